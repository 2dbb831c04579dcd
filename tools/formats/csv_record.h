/* Splitting CSV into fields, and finding the columns in its header. */
#ifndef FORMATS_CSV_RECORD_H
#define FORMATS_CSV_RECORD_H

#include "formats/csv.h"
#include "formats/text.h"

#define CSV_MAX_FIELDS 16384
#define CSV_MAX_RECORD_BYTES (1 << 20)

typedef struct csv_source {
    text_reader *reader;
    const char *name;
    problem *fault;
} csv_source;

/* As text_fail, but for any line: some faults show only at the end of the file. */
bool csv_fail(const csv_source *source, uint64_t line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

typedef struct csv_record {
    char *fields[CSV_MAX_FIELDS]; /* without quotes and padding; they point into `text` */
    size_t count;
    size_t filled; /* the count without the empty fields at the end */
    char text[CSV_MAX_RECORD_BYTES];
} csv_record;

/* Returns NULL, or what is wrong. A quoted field may go on in further lines of `more`, which may be NULL.
 * The separator ' ' stands for any run of blanks. */
const char *csv_split(csv_record *record, const char *line, char separator, text_reader *more);

typedef struct csv_header {
    char separator;
    size_t count, filled;
    size_t field_of[CSV_MAX_COLUMNS + 1]; /* for each column that was asked for */
} csv_header;

/* Reads up to the first line that names all the columns. */
bool csv_find_header(const csv_source *source, csv_record *record, const csv_column *columns, size_t count,
                     csv_header *header);

static inline int csv_name_length(const csv_column *column) {
    int length = 0;
    while (column->names[length] && column->names[length] != '|') length++;
    return length;
}

/* The arguments of "%.*s" for a column's name. */
#define CSV_NAME(column) csv_name_length(column), (column)->names

#endif
