#include "formats/csv.h"

#include "formats/csv_days.h"
#include "formats/number.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define LISTED_LINES 10
#define NUMBER_CAPACITY 400
#define UNICODE_MINUS "\xe2\x88\x92"

/* The use of '.' or ','. In "1,234" it may be a decimal mark or may separate thousands. */
typedef struct mark_use {
    csv_sighting decimal, doubtful;
} mark_use;

/* The values of one column that get one warning. */
typedef struct oddities {
    csv_sighting first;
    uint64_t count;
    char later_lines[LISTED_LINES * 24];
} oddities;

typedef struct parser {
    csv_source source;
    const csv_schema *schema;
    csv_table table;
    size_t capacity;
    csv_days days;
    csv_header header;
    size_t first_row_fields;
    uint64_t line; /* on which the current row starts */
    mark_use point, comma;
    oddities raised[CSV_MAX_COLUMNS], unusual[CSV_MAX_COLUMNS];
    csv_record record;
} parser;

static void note_mark(parser *in, const char *field, const char *number) {
    char mark = number[strspn(number, "+-" DIGITS)];
    if (mark != '.' && mark != ',') return;
    mark_use *use = mark == '.' ? &in->point : &in->comma;
    csv_sight(number_may_group_thousands(number, mark) ? &use->doubtful : &use->decimal, in->line, field);
}

static void note_oddity(const parser *in, oddities *seen, const char *field) {
    csv_sight(&seen->first, in->line, field);
    size_t used = strlen(seen->later_lines);
    if (++seen->count > 1 && seen->count <= LISTED_LINES)
        (void)snprintf(seen->later_lines + used, sizeof seen->later_lines - used, "%s%" PRIu64,
                       used ? ", " : ". Likewise line ", in->line);
}

static void warn_of(const parser *in, const csv_column *column, const oddities *seen, const char *before,
                    double limit, const char *after) {
    char rest[48] = "";
    if (seen->count > LISTED_LINES)
        (void)snprintf(rest, sizeof rest, " and %" PRIu64 " more", seen->count - LISTED_LINES);
    if (seen->count)
        problem_warn(in->source.fault, "%s, line %" PRIu64 ": %.*s is %s, %s %s%s%s%s", in->source.name,
                     seen->first.line, CSV_NAME(column), seen->first.text, before, number_format(limit).text,
                     after, seen->later_lines, rest);
}

/* The bytes at `text` that can only separate thousands: a space, a no-break one or an apostrophe. */
static size_t group_mark_size(const char *text) {
    static const char *const marks[] = {" ", "'", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x99"};
    for (size_t i = 0; i < sizeof marks / sizeof marks[0]; i++) {
        size_t size = strlen(marks[i]);
        if (strncmp(text, marks[i], size) == 0 && strspn(text + size, DIGITS) == 3) return size;
    }
    return 0;
}

static void join_thousands(char *number) {
    number += *number == '-' || *number == '+';
    size_t lead = strspn(number, DIGITS);
    if (lead < 1 || lead > 3 || *number == '0') return;
    number += lead;
    for (size_t size; *number && (size = group_mark_size(number)); number += 3)
        memmove(number, number + size, strlen(number + size) + 1);
}

static bool read_number(parser *in, size_t index, const char *field, double *value) {
    const csv_column *column = &in->schema->columns[index];
    char number[NUMBER_CAPACITY];
    bool minus = strncmp(field, UNICODE_MINUS, strlen(UNICODE_MINUS)) == 0;
    int length = snprintf(number, sizeof number, "%s%s", minus ? "-" : "",
                          field + (minus ? strlen(UNICODE_MINUS) : 0));
    join_thousands(number);
    note_mark(in, field, number);
    char *comma = strchr(number, ',');
    if (comma) *comma = '.';
    if (length >= NUMBER_CAPACITY || !number_parse(number, value) || !isfinite(*value))
        return csv_fail(&in->source, in->line, "%.*s is '%.40s', which is not a plain number",
                        CSV_NAME(column), field);
    if (*value<column->min && * value> column->min - column->slack) {
        note_oddity(in, &in->raised[index], field);
        *value = column->min;
    }
    if (column->unusual > 0 && fabs(*value) > column->unusual) note_oddity(in, &in->unusual[index], field);
    if (*value >= column->min && *value <= column->max) return true;
    return csv_fail(&in->source, in->line, "%.*s is %.40s, but must be from %s to %s; is it a missing value?",
                    CSV_NAME(column), field, number_format(column->min).text,
                    number_format(column->max).text);
}

static bool make_room(parser *in) {
    if (in->table.rows < in->capacity) return true;
    if (in->capacity == CSV_MAX_ROWS)
        return text_fail(in->source.reader, "there are more than %d rows", CSV_MAX_ROWS);
    in->capacity = in->capacity < CSV_MAX_ROWS / 4 ? 2 * in->capacity + 256 : CSV_MAX_ROWS;
    double *values = realloc(in->table.values, in->capacity * in->schema->column_count * sizeof *values);
    if (values) in->table.values = values;
    dated_row *dates = realloc(in->days.rows, in->capacity * sizeof *dates);
    if (dates) in->days.rows = dates;
    return (values && dates) || text_fail(in->source.reader, "out of memory");
}

/* A value too many or too few shifts the others into the wrong columns. An empty field beyond the header's
 * is the sign of such a shift only if the last column may be empty. */
static bool check_width(parser *in) {
    const csv_header *header = &in->header;
    const csv_record *record = &in->record;
    if (!in->first_row_fields) in->first_row_fields = record->count;
    bool last_is_needed = false;
    for (size_t i = 0; i < in->schema->column_count; i++)
        last_is_needed |= header->field_of[i] + 1 == header->filled;
    for (size_t i = 0; i < header->date_field_count; i++)
        last_is_needed |= header->date_fields[i] + 1 == header->filled;
    bool grown = record->count > header->count && record->count > in->first_row_fields && !last_is_needed;
    if (record->count < header->filled)
        return csv_fail(&in->source, in->line, "a value is missing: the row has %zu fields, the header %zu",
                        record->count, header->filled);
    if (record->filled <= header->filled && !grown) return true;
    return csv_fail(
        &in->source, in->line, "the row has %zu fields, the header %zu%s", record->count, header->filled,
        header->separator == ',' ? "; a decimal comma needs quotes, or semicolons between fields" : "");
}

static bool read_row(parser *in) {
    const csv_schema *schema = in->schema;
    const csv_column *wrong = NULL;
    if (in->table.rows == 0 && csv_is_units(&in->record, schema, &in->header, &wrong))
        return !wrong ||
               csv_fail(&in->source, in->line, "%.*s is in '%.40s', a unit other than %.*s", CSV_NAME(wrong),
                        in->record.fields[in->header.field_of[wrong - schema->columns]], CSV_UNIT(wrong));
    if (!check_width(in) || !make_room(in)) return false;
    if (schema->daily && !csv_days_add(&in->days, &in->header, &in->record, in->line)) return false;
    for (size_t i = 0; i < schema->column_count; i++) {
        const char *field = in->record.fields[in->header.field_of[i]];
        if (csv_is_missing(field))
            return csv_fail(&in->source, in->line, "the value of %.*s is missing",
                            CSV_NAME(&schema->columns[i]));
        if (!read_number(in, i, field, &in->table.values[in->table.rows * schema->column_count + i]))
            return false;
    }
    in->table.rows++;
    return true;
}

/* A comment, but not a row that starts with a spreadsheet's #N/A; a Markdown fence; or the end-of-file mark
 * of old Windows programs. */
static bool is_not_data(const char *line) {
    if (line[0] == '#') return !line[1] || line[1] == ' ' || line[1] == '#';
    return strcmp(line, "```") == 0 || strcmp(line, "\x1a") == 0;
}

static bool read_rows(parser *in) {
    uint64_t header_line = text_line_number(in->source.reader);
    for (const char *line; (line = text_line(in->source.reader));) {
        in->line = text_line_number(in->source.reader);
        if (is_not_data(line)) continue;
        const char *wrong = csv_split(&in->record, line, in->header.separator, in->source.reader);
        if (wrong) return csv_fail(&in->source, in->line, "%s", wrong);
        if (in->record.filled && !read_row(in)) return false;
    }
    if (text_failed(in->source.reader)) return false;
    return in->table.rows || csv_fail(&in->source, header_line, "no rows follow the header");
}

static bool check_mark(parser *in, const mark_use *use, const mark_use *other, bool customary) {
    bool settled = (customary || use->decimal.line) && !other->decimal.line && !other->doubtful.line;
    if (!use->doubtful.line || settled) return true;
    return csv_fail(
        &in->source, use->doubtful.line,
        "'%s' may have decimals or thousands; use one decimal mark, and write thousands without any",
        use->doubtful.text);
}

static void reverse_rows(csv_table *table, size_t columns) {
    for (size_t low = 0, high = table->rows - 1; low < high; low++, high--) {
        for (size_t i = 0; i < columns; i++) {
            double kept = table->values[low * columns + i];
            table->values[low * columns + i] = table->values[high * columns + i];
            table->values[high * columns + i] = kept;
        }
    }
}

static bool parse(parser *in) {
    const csv_schema *schema = in->schema;
    assert(schema->column_count >= 1 && schema->column_count <= CSV_MAX_COLUMNS);
    if (!csv_find_header(&in->source, &in->record, schema, &in->header) || !read_rows(in) ||
        !check_mark(in, &in->comma, &in->point, false) ||
        !check_mark(in, &in->point, &in->comma, in->header.separator != ';') ||
        (schema->daily && !csv_days_check(&in->days, &in->table.first_date)))
        return false;
    if (in->days.newest_first) reverse_rows(&in->table, schema->column_count);
    for (size_t i = 0; i < schema->column_count; i++) {
        const csv_column *column = &schema->columns[i];
        warn_of(in, column, &in->raised[i], "which is taken as", column->min, "");
        warn_of(in, column, &in->unusual[i], "which is used, but beyond", column->unusual,
                " may stand for a missing value");
    }
    return true;
}

static bool read_and_close(csv_source source, const csv_schema *schema, csv_table *table) {
    *table = (csv_table){0};
    if (!source.reader) return false;
    parser *in = calloc(1, sizeof *in);
    bool ok = false;
    if (in) {
        in->source = source;
        in->schema = schema;
        in->days = (csv_days){.source = &in->source, .schema = schema};
        ok = parse(in);
        if (ok) {
            *table = in->table;
        } else {
            free(in->table.values);
        }
        free(in->days.rows);
    } else {
        text_fail(source.reader, "out of memory");
    }
    free(in);
    text_close(source.reader);
    return ok;
}

bool csv_read_file(const char *path, const csv_schema *schema, csv_table *table, problem *fault) {
    return read_and_close((csv_source){text_open(path, fault), path, fault}, schema, table);
}

bool csv_read_memory(const char *name, const void *bytes, size_t size, const csv_schema *schema,
                     csv_table *table, problem *fault) {
    return read_and_close((csv_source){text_open_memory(name, bytes, size, fault), name, fault}, schema,
                          table);
}
