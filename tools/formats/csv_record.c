#include "formats/csv_record.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define MAX_TITLE_LINES 1000
#define NAME_CAPACITY 80

bool csv_fail(const csv_source *source, uint64_t line, const char *format, ...) {
    char cause[sizeof source->fault->text];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return problem_set(source->fault, "%s, line %" PRIu64 ": %s", source->name, line, cause);
}

typedef struct splitter {
    const char *in;
    char *out, *end;
    char separator;
} splitter;

static const char *const too_long = "the row is longer than a megabyte; is a closing quote missing?";

static bool put(splitter *at, char byte) {
    if (at->out == at->end) return false;
    *at->out++ = byte;
    return true;
}

static bool at_separator(const splitter *at) {
    return !*at->in || *at->in == at->separator || (at->separator == ' ' && *at->in == '\t');
}

static void skip_padding(splitter *at) {
    at->in += strspn(at->in, at->separator == '\t' ? " " : " \t");
}

static const char *copy_quoted(splitter *at, text_reader *more) {
    for (at->in++; at->in[0] != '"' || at->in[1] == '"';) {
        if (!put(at, (char)(*at->in ? *at->in : '\n'))) return too_long;
        if (*at->in) {
            at->in += *at->in == '"' ? 2 : 1;
        } else {
            at->in = more ? text_line(more) : NULL;
            if (!at->in) return "a quote is never closed";
        }
    }
    at->in++;
    if (at->separator != ' ') skip_padding(at);
    return at_separator(at) ? NULL : "text follows a closing quote";
}

const char *csv_split(csv_record *record, const char *line, char separator, text_reader *more) {
    splitter at = {line, record->text, record->text + sizeof record->text, separator};
    record->count = record->filled = 0;
    do {
        if (record->count == CSV_MAX_FIELDS) return "the row has more than 16384 fields";
        char *field = at.out;
        skip_padding(&at);
        const char *wrong = *at.in == '"' ? copy_quoted(&at, more) : NULL;
        if (wrong) return wrong;
        for (; !at_separator(&at); at.in++)
            if (!put(&at, *at.in)) return too_long;
        if (!put(&at, '\0')) return too_long;
        field = record->fields[record->count++] = text_trim(field);
        if (*field) record->filled = record->count;
    } while (*at.in++);
    return NULL;
}

/* "Air_Temp (K)" becomes "airtemp(k". */
static void simplify(const char *field, char name[NAME_CAPACITY]) {
    size_t length = 0;
    for (; *field && length + 1 < NAME_CAPACITY; field++) {
        if (field[0] == '\xc2' && field[1] == '\xa0') {
            field++;
        } else if (!strchr(" \t_-.#*:)]", *field)) {
            int lower = *field >= 'A' && *field <= 'Z' ? *field - 'A' + 'a' : *field;
            name[length++] = (char)(lower == '[' ? '(' : lower);
        }
    }
    name[length] = '\0';
}

static bool in_list(const char *list, const char *word) {
    for (size_t length = 0; list && *list; list += length + (list[length] == '|')) {
        length = strcspn(list, "|");
        if (strlen(word) == length && strncmp(word, list, length) == 0) return true;
    }
    return false;
}

typedef enum match { NO_MATCH, OTHER_UNIT, OTHER_NAME, FIRST_NAME } match;

static match match_field(const csv_column *column, const char *field) {
    char name[NAME_CAPACITY];
    simplify(field, name);
    match best = NO_MATCH;
    size_t length = 0;
    for (const char *list = column->names; *list; list += length + (list[length] == '|')) {
        length = strcspn(list, "|");
        if (strncmp(name, list, length) != 0) continue;
        const char *unit = name + length;
        bool bracketed = *unit == '(';
        if (!*unit || in_list(column->units, unit + bracketed))
            return list == column->names ? FIRST_NAME : OTHER_NAME;
        if (bracketed) best = OTHER_UNIT;
    }
    return best;
}

/* How far a line gets towards being the header. */
typedef struct attempt {
    size_t found;
    char complaint[256];
} attempt;

static void find_column(const csv_record *record, const csv_column *column, size_t *field, attempt *result) {
    match best = NO_MATCH;
    size_t rival = 0;
    for (size_t i = 0; i < record->filled; i++) {
        match quality = match_field(column, record->fields[i]);
        if (quality == best) rival = i;
        if (quality <= best) continue;
        best = quality;
        *field = rival = i;
    }
    result->found += best != NO_MATCH;
    char *text = result->complaint;
    if (*text) return;
    if (best == NO_MATCH) {
        (void)snprintf(text, sizeof result->complaint, "the header has no column named %.*s",
                       CSV_NAME(column));
    } else if (best == OTHER_UNIT) {
        (void)snprintf(text, sizeof result->complaint, "the column '%.60s' has a unit other than %.*s",
                       record->fields[*field], (int)strcspn(column->units, "|"), column->units);
    } else if (rival != *field) {
        (void)snprintf(text, sizeof result->complaint,
                       "the columns '%.60s' and '%.60s' could both be %.*s; rename one",
                       record->fields[*field], record->fields[rival], CSV_NAME(column));
    }
}

static bool refuse_file(const csv_source *source, const csv_column *columns, size_t count) {
    char names[CSV_MAX_COLUMNS * NAME_CAPACITY] = "";
    for (size_t i = 0, length = 0; i < count && length < sizeof names; i++)
        length += (size_t)snprintf(names + length, sizeof names - length, "%s%.*s", i ? "," : "",
                                   CSV_NAME(&columns[i]));
    return csv_fail(source, 1, "found no header; it should read %s", names);
}

bool csv_find_header(const csv_source *source, csv_record *record, const csv_column *columns, size_t count,
                     csv_header *header) {
    text_reader *reader = source->reader;
    attempt best = {0};
    uint64_t best_line = 0;
    for (const char *line; text_line_number(reader) < MAX_TITLE_LINES && (line = text_line(reader));) {
        for (const char *separator = ",;\t| "; *separator; separator++) {
            if (csv_split(record, line, *separator, NULL)) continue;
            /* A title in plain words may well mention every column. */
            if (*separator == ' ' && record->filled != count) continue;
            attempt this = {0};
            *header = (csv_header){.separator = *separator, .count = record->count, .filled = record->filled};
            for (size_t i = 0; i < count; i++) find_column(record, &columns[i], &header->field_of[i], &this);
            if (!*this.complaint) return true;
            if (this.found <= best.found) continue;
            best = this;
            best_line = text_line_number(reader);
        }
    }
    return best.found ? csv_fail(source, best_line, "%s", best.complaint)
                      : refuse_file(source, columns, count);
}
