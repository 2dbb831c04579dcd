#include "formats/csv_header.h"

#include <stdio.h>
#include <string.h>

#define MAX_TITLE_LINES 1000
#define NAME_CAPACITY 80

static const csv_column date_column = {.names = "date|dates|datesr|datetime|timestamp|time|day|datum|fecha",
                                       .units = "yyyymmdd|yyyy/mm/dd|iso|utc"};

/* "Air_Temp (K)" becomes "airtemp(k". Powers lose their sign, and superscripts become plain digits. */
static void simplify(const char *field, char name[NAME_CAPACITY]) {
    size_t length = 0;
    for (; *field && length + 1 < NAME_CAPACITY; field++) {
        if (strncmp(field, "\xe2\x81\xbb", 3) == 0) {
            field += 2;
        } else if (field[0] == '\xc2' && (field[1] == '\xa0' || field[1] == '\xb7')) {
            field++;
        } else if (field[0] == '\xc2' && field[1] && strchr("\xb9\xb2\xb3", field[1])) {
            field++;
            name[length++] = (char)(*field == '\xb9' ? '1' : *field - '\xb0' + '0');
        } else if (!strchr(" \t_-.#*^:)]", *field)) {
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
                       record->fields[*field], CSV_UNIT(column));
    } else if (rival != *field) {
        (void)snprintf(text, sizeof result->complaint,
                       "the columns '%.60s' and '%.60s' could both be %.*s; rename one",
                       record->fields[*field], record->fields[rival], CSV_NAME(column));
    }
}

static bool find_date_parts(const csv_record *record, const csv_column *parts, size_t count,
                            csv_header *header) {
    attempt search = {0};
    size_t fields[3] = {0};
    for (size_t i = 0; i < count; i++) find_column(record, &parts[i], &fields[i], &search);
    if (*search.complaint) return false;
    memcpy(header->date_fields, fields, sizeof fields);
    header->date_field_count = count;
    return true;
}

static void find_date(const csv_record *record, csv_header *header, attempt *result) {
    static const csv_column year = {.names = "year|yr|yyyy|y|annee|ann\303\251e|jahr|a\303\261o",
                                    .units = "yyyy"};
    static const csv_column month = {.names = "month|mon|mo|mnth|mm|m|mois|monat|mes", .units = "mm"};
    static const csv_column day = {.names = "day|dy|dd|d|jour|tag|dia|d\303\255a", .units = "dd"};
    static const csv_column day_of_year = {.names = "doy|yday|dayofyear|julianday|jday", .units = "ddd"};
    static const csv_column pandas_index = {.names = "index|unnamed0"};
    attempt whole = {0};
    size_t *field = header->date_fields;
    find_column(record, &date_column, field, &whole);
    header->date_field_count = 1;
    /* A column "day" holds the whole date, unless there are also a year and a month. */
    bool named = !*whole.complaint;
    if (!named || match_field(&day, record->fields[*field]) != NO_MATCH)
        named |= find_date_parts(record, (csv_column[]){year, month, day}, 3, header);
    if (!named) named = find_date_parts(record, (csv_column[]){year, day_of_year}, 2, header);
    /* pandas and R write their index first, and give it no name. */
    if (!named && !whole.found && !*result->complaint) {
        *field = 0;
        named = !*record->fields[0] || match_field(&pandas_index, record->fields[0]) != NO_MATCH;
    }
    result->found += named || whole.found;
    if (!named) memcpy(result->complaint, whole.complaint, sizeof whole.complaint);
}

static bool refuse_file(const csv_source *source, const csv_schema *schema) {
    char names[CSV_MAX_COLUMNS * NAME_CAPACITY] = "";
    for (size_t i = 0, length = 0; i < schema->column_count && length < sizeof names; i++)
        length += (size_t)snprintf(names + length, sizeof names - length, "%s%.*s", i ? "," : "",
                                   CSV_NAME(&schema->columns[i]));
    return csv_fail(source, 1, "found no header; it should read %s%s", schema->daily ? "date," : "", names);
}

bool csv_find_header(const csv_source *source, csv_record *record, const csv_schema *schema,
                     csv_header *header) {
    text_reader *reader = source->reader;
    attempt best = {0};
    uint64_t best_line = 0;
    for (const char *line; text_line_number(reader) < MAX_TITLE_LINES && (line = text_line(reader));) {
        for (const char *separator = ",;\t| "; *separator; separator++) {
            if (csv_split(record, line, *separator, NULL)) continue;
            attempt this = {0};
            *header = (csv_header){.separator = *separator, .count = record->count, .filled = record->filled};
            for (size_t i = 0; i < schema->column_count; i++)
                find_column(record, &schema->columns[i], &header->field_of[i], &this);
            if (schema->daily) find_date(record, header, &this);
            /* A title in plain words may well mention every column. */
            if (*separator == ' ' && record->filled != schema->column_count + header->date_field_count)
                continue;
            if (!*this.complaint) return true;
            if (this.found <= best.found) continue;
            best = this;
            best_line = text_line_number(reader);
        }
    }
    return best.found ? csv_fail(source, best_line, "%s", best.complaint) : refuse_file(source, schema);
}

/* Blank, or a dash for "no unit". */
static bool says_nothing(const char *field) {
    return !field[strspn(field, " -:()[]")];
}

static const char *field_at(const csv_record *record, size_t index) {
    return index < record->count ? record->fields[index] : "";
}

bool csv_is_units(const csv_record *record, const csv_schema *schema, const csv_header *header,
                  const csv_column **wrong) {
    *wrong = NULL;
    /* Between spaces, a blank leaves no trace of its column. */
    if (header->separator == ' ' && record->filled != header->filled) return false;
    for (size_t i = 0; i < header->date_field_count; i++)
        if (strpbrk(field_at(record, header->date_fields[i]), "0123456789")) return false;
    bool has_unit = false;
    for (size_t i = 0; i < schema->column_count; i++) {
        const char *field = field_at(record, header->field_of[i]);
        if (says_nothing(field)) continue;
        char name[NAME_CAPACITY];
        simplify(field, name);
        const char *unit = name + (*name == '(');
        has_unit = true;
        if (!schema->columns[i].units || csv_is_missing(field)) return false;
        if (in_list(schema->columns[i].units, unit)) continue;
        if (!unit[strspn(unit, "0123456789,+ed")]) return false;
        if (!*wrong) *wrong = &schema->columns[i];
    }
    /* With a label and only dashes, it is a row whose values are missing. */
    for (size_t i = 0; i < record->filled && !has_unit && !schema->daily; i++)
        if (!says_nothing(record->fields[i])) return false;
    return true;
}
