/* The dates of a CSV file with one row a day. Their order and calendar show only once all are read. */
#ifndef FORMATS_CSV_DAYS_H
#define FORMATS_CSV_DAYS_H

#include "formats/csv_header.h"

typedef struct dated_row {
    date_readings readings;
    uint64_t line;
} dated_row;

typedef struct csv_days {
    const csv_source *source;
    const csv_schema *schema;
    dated_row *rows; /* the caller keeps room for one more */
    size_t count;
    csv_sighting only_day_first, only_month_first, either_order;
    bool month_first, newest_first; /* set by csv_days_check */
} csv_days;

bool csv_days_add(csv_days *days, const csv_header *header, const csv_record *record, uint64_t line);
/* Fails unless each day from `*first` on has one row. */
bool csv_days_check(csv_days *days, int32_t *first);

#endif
