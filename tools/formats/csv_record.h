/* Splitting CSV into fields, and reporting on them. */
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

/* The first value of some kind, for a message that can only be given at the end. */
typedef struct csv_sighting {
    uint64_t line; /* 0 if there was none */
    char text[48];
} csv_sighting;

void csv_sight(csv_sighting *seen, uint64_t line, const char *text);
bool csv_is_missing(const char *field);

typedef struct csv_record {
    char *fields[CSV_MAX_FIELDS]; /* without quotes and padding; they point into `text` */
    size_t count;
    size_t filled; /* the count without the empty fields at the end */
    char text[CSV_MAX_RECORD_BYTES];
} csv_record;

/* Returns NULL, or what is wrong. A quoted field may go on in further lines of `more`, which may be NULL.
 * The separator ' ' stands for any run of blanks. */
const char *csv_split(csv_record *record, const char *line, char separator, text_reader *more);

#endif
