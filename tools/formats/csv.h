/* Reading named columns of numbers from CSV as people save it: with commas, semicolons, tabs, bars or spaces;
 * a decimal point or comma; any case and order of columns, and extra ones; a title, a row of units, comments,
 * empty rows. What could be read in two ways is refused, with the line. */
#ifndef FORMATS_CSV_H
#define FORMATS_CSV_H

#include "formats/date.h"
#include "formats/problem.h"

#include <stddef.h>

#define CSV_MAX_COLUMNS 16
#define CSV_MAX_ROWS 10000000

/* Lists read "first|second", in lower case without spaces or underscores. */
typedef struct csv_column {
    const char *names; /* the first is the one that messages use, and wins over the others */
    const char *units; /* those that a header may add, as in "Rain (mm)" */
    double min, max;   /* inclusive */
    double slack;      /* a value that is below `min` by less than this is taken as `min`, with a warning */
    double unusual;    /* a greater magnitude gets a warning; 0 for none */
} csv_column;

typedef struct csv_schema {
    const csv_column *columns;
    size_t column_count;
    bool daily;       /* the rows also have dates, with one row for each day, in either direction */
    date_order order; /* of dates such as 01/02/2003, for when the file does not show it */
    date_calendar calendar;
} csv_schema;

typedef struct csv_table {
    double *values; /* row by row, in the order of the schema's columns; the caller frees it */
    size_t rows;    /* at least 1 */
    int32_t first_date;
} csv_table;

/* A failure leaves the table empty. */
bool csv_read_file(const char *path, const csv_schema *schema, csv_table *table, problem *fault);
bool csv_read_memory(const char *name, const void *bytes, size_t size, const csv_schema *schema,
                     csv_table *table, problem *fault);

#endif
