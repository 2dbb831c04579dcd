/* Finding the columns of a CSV file in its header, and checking their units. */
#ifndef FORMATS_CSV_HEADER_H
#define FORMATS_CSV_HEADER_H

#include "formats/csv_record.h"

typedef struct csv_header {
    char separator;
    size_t count, filled;
    size_t field_of[CSV_MAX_COLUMNS]; /* for each column of the schema */
    /* None; the date; the year and the day of the year; or the year, the month and the day. */
    size_t date_fields[3];
    size_t date_field_count;
} csv_header;

/* Reads up to the first line that names all the columns. */
bool csv_find_header(const csv_source *source, csv_record *record, const csv_schema *schema,
                     csv_header *header);

/* Whether the record gives units in place of values. If so, `*wrong` is the first column whose unit is not
 * one of its own, or NULL. */
bool csv_is_units(const csv_record *record, const csv_schema *schema, const csv_header *header,
                  const csv_column **wrong);

static inline int csv_name_length(const csv_column *column) {
    int length = 0;
    while (column->names[length] && column->names[length] != '|') length++;
    return length;
}

/* The arguments of "%.*s" for a column's name. */
#define CSV_NAME(column) csv_name_length(column), (column)->names

/* Likewise for its unit. */
#define CSV_UNIT(column) (int)strcspn((column)->units, "|"), (column)->units

#endif
