#include "formats/csv.h"

#include "formats/csv_record.h"
#include "formats/number.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define NUMBER_CAPACITY 400
#define UNICODE_MINUS "\xe2\x88\x92"

static const csv_column date_column = {"date|dates|datesr|datetime|timestamp|time|day|datum|fecha",
                                       "yyyymmdd|yyyy/mm/dd|iso|utc", 0, 0};

/* The first value of some kind, for a message that can only be given at the end. */
typedef struct sighting {
    uint64_t line; /* 0 if there was none */
    char text[48];
} sighting;

/* The use of '.' or ','. In "1,234" it may be a decimal mark or may separate thousands. */
typedef struct mark_use {
    sighting decimal, doubtful;
} mark_use;

typedef struct dated_row {
    date_readings readings;
    uint64_t line;
} dated_row;

typedef struct parser {
    csv_source source;
    const csv_schema *schema;
    csv_table table;
    size_t capacity;
    dated_row *dates;
    csv_header header;
    size_t first_row_fields;
    uint64_t line; /* on which the current row starts */
    mark_use point, comma;
    sighting only_day_first, only_month_first, either_order;
    csv_record record;
} parser;

static void sight(const parser *in, sighting *seen, const char *text) {
    if (seen->line) return;
    seen->line = in->line;
    (void)snprintf(seen->text, sizeof seen->text, "%.40s", text);
}

static bool is_missing(const char *field) {
    static const char *const spellings[] = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"};
    for (size_t i = 0; i < sizeof spellings / sizeof spellings[0]; i++)
        if (strcasecmp(field, spellings[i]) == 0) return true;
    return false;
}

static void note_mark(parser *in, const char *field, const char *number) {
    number += *number == '-' || *number == '+';
    size_t whole = strspn(number, DIGITS);
    const char *mark = number + whole;
    if (*mark != '.' && *mark != ',') return;
    bool doubtful = whole >= 1 && whole <= 3 && *number != '0' && strspn(mark + 1, DIGITS) == 3 && !mark[4];
    mark_use *use = *mark == '.' ? &in->point : &in->comma;
    sight(in, doubtful ? &use->doubtful : &use->decimal, field);
}

static bool read_number(parser *in, const csv_column *column, const char *field, double *value) {
    char number[NUMBER_CAPACITY];
    bool minus = strncmp(field, UNICODE_MINUS, strlen(UNICODE_MINUS)) == 0;
    int length = snprintf(number, sizeof number, "%s%s", minus ? "-" : "",
                          field + (minus ? strlen(UNICODE_MINUS) : 0));
    note_mark(in, field, number);
    char *comma = strchr(number, ',');
    if (comma) *comma = '.';
    if (length >= NUMBER_CAPACITY || !number_parse(number, value) || !isfinite(*value))
        return csv_fail(&in->source, in->line, "%.*s is '%.40s', which is not a plain number",
                        CSV_NAME(column), field);
    if (*value >= column->min && *value <= column->max) return true;
    return csv_fail(&in->source, in->line, "%.*s is %.40s, but must be from %s to %s; is it a missing value?",
                    CSV_NAME(column), field, number_format(column->min).text,
                    number_format(column->max).text);
}

static bool read_date(parser *in, const char *field) {
    dated_row *row = &in->dates[in->table.rows];
    row->line = in->line;
    if (is_missing(field)) return csv_fail(&in->source, in->line, "the date is missing");
    const char *wrong = date_parse(field, &row->readings);
    if (wrong) return csv_fail(&in->source, in->line, "'%.40s' %s", field, wrong);
    if (row->readings.month_first == DATE_NONE) {
        sight(in, &in->only_day_first, field);
    } else if (row->readings.day_first == DATE_NONE) {
        sight(in, &in->only_month_first, field);
    } else if (row->readings.day_first != row->readings.month_first) {
        sight(in, &in->either_order, field);
    }
    return true;
}

static bool make_room(parser *in) {
    if (in->table.rows < in->capacity) return true;
    if (in->capacity == CSV_MAX_ROWS)
        return text_fail(in->source.reader, "there are more than %d rows", CSV_MAX_ROWS);
    in->capacity = in->capacity < CSV_MAX_ROWS / 4 ? 2 * in->capacity + 256 : CSV_MAX_ROWS;
    double *values = realloc(in->table.values, in->capacity * in->schema->column_count * sizeof *values);
    if (values) in->table.values = values;
    dated_row *dates = realloc(in->dates, in->capacity * sizeof *dates);
    if (dates) in->dates = dates;
    return (values && dates) || text_fail(in->source.reader, "out of memory");
}

/* A value too many or too few shifts the others into the wrong columns. An empty field beyond the header's
 * is the sign of such a shift only if the last column may be empty. */
static bool check_width(parser *in) {
    const csv_header *header = &in->header;
    const csv_record *record = &in->record;
    if (!in->first_row_fields) in->first_row_fields = record->count;
    bool last_is_needed = false;
    for (size_t i = 0; i < in->schema->column_count + in->schema->daily; i++)
        last_is_needed |= header->field_of[i] + 1 == header->filled;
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
    if (!check_width(in) || !make_room(in)) return false;
    if (schema->daily && !read_date(in, in->record.fields[in->header.field_of[0]])) return false;
    for (size_t i = 0; i < schema->column_count; i++) {
        const char *field = in->record.fields[in->header.field_of[schema->daily + i]];
        if (is_missing(field))
            return csv_fail(&in->source, in->line, "the value of %.*s is missing",
                            CSV_NAME(&schema->columns[i]));
        if (!read_number(in, &schema->columns[i], field,
                         &in->table.values[in->table.rows * schema->column_count + i]))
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

static bool settle_order(parser *in, bool *month_first) {
    const sighting *days = &in->only_day_first;
    const sighting *months = &in->only_month_first;
    date_order given = in->schema->order;
    if (days->line && months->line)
        return csv_fail(&in->source, days->line > months->line ? days->line : months->line,
                        "'%s' has the day first, but '%s' the month", days->text, months->text);
    const sighting *contrary = given == DATE_DAY_FIRST ? months : days;
    if (given && contrary->line)
        return csv_fail(&in->source, contrary->line, "'%s' is not in the order that --date-order gives",
                        contrary->text);
    *month_first = months->line || given == DATE_MONTH_FIRST;
    if (given || days->line || months->line || !in->either_order.line) return true;
    return csv_fail(&in->source, in->either_order.line,
                    "'%s' may have the day or the month first; give --date-order, or write it as 2003-01-31",
                    in->either_order.text);
}

static int32_t day_at(const parser *in, size_t row, bool month_first) {
    return month_first ? in->dates[row].readings.month_first : in->dates[row].readings.day_first;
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

static bool check_days(parser *in) {
    bool month_first = false;
    if (!settle_order(in, &month_first)) return false;
    size_t last = in->table.rows - 1;
    bool newest_first = last > 0 && day_at(in, 1, month_first) < day_at(in, 0, month_first) &&
                        day_at(in, last, month_first) < day_at(in, 0, month_first);
    int32_t direction = newest_first ? -1 : 1;
    for (size_t row = 1; row <= last; row++) {
        int32_t before = day_at(in, row - 1, month_first);
        int32_t day = day_at(in, row, month_first);
        int32_t stride = (day - before) * direction;
        if (stride == 1) continue;
        const char *what = stride ? "the dates are out of order" : "a date is repeated";
        return csv_fail(&in->source, in->dates[row].line, "%s: %s follows %s, and each day needs one row",
                        stride > 1 ? "there is a gap" : what, date_format(day).text,
                        date_format(before).text);
    }
    in->table.first_day = day_at(in, newest_first ? last : 0, month_first);
    if (newest_first) reverse_rows(&in->table, in->schema->column_count);
    return true;
}

static bool parse(parser *in) {
    const csv_schema *schema = in->schema;
    assert(schema->column_count >= 1 && schema->column_count <= CSV_MAX_COLUMNS);
    csv_column columns[CSV_MAX_COLUMNS + 1] = {date_column};
    memcpy(columns + schema->daily, schema->columns, schema->column_count * sizeof columns[0]);
    return csv_find_header(&in->source, &in->record, columns, schema->column_count + schema->daily,
                           &in->header) &&
           read_rows(in) && check_mark(in, &in->comma, &in->point, false) &&
           check_mark(in, &in->point, &in->comma, in->header.separator != ';') &&
           (!schema->daily || check_days(in));
}

static bool read_and_close(csv_source source, const csv_schema *schema, csv_table *table) {
    *table = (csv_table){0};
    if (!source.reader) return false;
    parser *in = calloc(1, sizeof *in);
    bool ok = false;
    if (in) {
        in->source = source;
        in->schema = schema;
        ok = parse(in);
        if (ok) {
            *table = in->table;
        } else {
            free(in->table.values);
        }
        free(in->dates);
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
