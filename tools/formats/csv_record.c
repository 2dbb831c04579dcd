#include "formats/csv_record.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

bool csv_fail(const csv_source *source, uint64_t line, const char *format, ...) {
    char cause[sizeof source->fault->text];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return problem_set(source->fault, "%s, line %" PRIu64 ": %s", source->name, line, cause);
}

void csv_sight(csv_sighting *seen, uint64_t line, const char *text) {
    if (seen->line) return;
    seen->line = line;
    (void)snprintf(seen->text, sizeof seen->text, "%.40s", text);
}

bool csv_is_missing(const char *field) {
    static const char *const spellings[] = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"};
    for (size_t i = 0; i < sizeof spellings / sizeof spellings[0]; i++)
        if (strcasecmp(field, spellings[i]) == 0) return true;
    return false;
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
