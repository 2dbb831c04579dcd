#include "cli/remarks.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The headers have loops of their own, which say nothing of the rule. */
#define PRIVATE_HEADERS "pdevs/private/"

typedef struct excerpt {
    const char *start;
    size_t length;
} excerpt;

#define KEEP(text, part) (void)snprintf(text, sizeof(text), "%.*s", (int)(part).length, (part).start)

static excerpt line_at(const char *text) {
    return (excerpt){text, strcspn(text, "\n")};
}

static const char *after(excerpt line) {
    return line.start + line.length + (line.start[line.length] != '\0');
}

static const char *find(excerpt within, const char *text) {
    return within.length ? memmem(within.start, within.length, text, strlen(text)) : NULL;
}

/* What follows `key`, up to a character of `stops` or the end; empty without the key. */
static excerpt value_of(excerpt within, const char *key, const char *stops) {
    const char *start = find(within, key), *end = within.start + within.length;
    if (!start) return (excerpt){end, 0};
    start += strlen(key);
    while (start < end && *start == ' ') start++;
    size_t length = strcspn(start, stops);
    return (excerpt){start, length < (size_t)(end - start) ? length : (size_t)(end - start)};
}

static bool same(excerpt a, excerpt b) {
    return a.length == b.length && (!a.length || !memcmp(a.start, b.start, a.length));
}

/* Whether the symbol is RULE__VERSION_loops. C++ puts the length of that name before it. */
static bool name_version(excerpt symbol, rule_remarks *found) {
    static const char *const endings[] = {[PDEVS_SIMD_PORTABLE] = "__portable_loops",
                                          [PDEVS_SIMD_AVX2] = "__avx2_loops",
                                          [PDEVS_SIMD_AVX512] = "__avx512_loops"};
    for (pdevs_simd version = PDEVS_SIMD_PORTABLE; version <= PDEVS_SIMD_AVX512; version++) {
        const char *ending = find(symbol, endings[version]), *start = symbol.start;
        if (!ending || find(symbol, ".cold")) continue;
        for (const char *digit = symbol.start; !strncmp(symbol.start, "_Z", 2) && digit < ending; digit++) {
            char *name = NULL;
            if (!isdigit((unsigned char)*digit)) continue;
            if (strtoul(digit, &name, 10) != (size_t)(ending - name) + strlen(endings[version])) continue;
            start = name;
            break;
        }
        KEEP(found->rule, ((excerpt){start, (size_t)(ending - start)}));
        found->version = version;
        return true;
    }
    return false;
}

static bool is_one_of(excerpt word, const char *list) {
    char padded[32];
    int length = snprintf(padded, sizeof padded, " %.*s ", (int)word.length, word.start);
    return word.length && length < (int)sizeof padded && strstr(list, padded);
}

/* clang calls a loop vectorised even if it calls a function or divides for each lane in turn, so the code is
 * searched too, as x86 and ARM have it. The header itself calls only the library, memset and try_cell. */
static void read_instruction(excerpt line, rule_remarks *found) {
    const char *start = line.start + strspn(line.start, " \t");
    excerpt word = {start, strcspn(start, " \t\n")};
    found->divides |= is_one_of(word, " divb divw divl divq idivb idivw idivl idivq sdiv udiv ");
    if (*found->call || !is_one_of(word, " call callq bl blr ")) return;
    start += word.length + strspn(start + word.length, " \t*");
    excerpt name = {start, strcspn(start, "@( \t\n")};
    if (!strncmp(start, "pdevs_", 6) || !strncmp(start, "__", 2) || find(name, "__try_cell") ||
        is_one_of(name, " memset memcpy "))
        return;
    if (is_one_of(word, " blr ") || (!isalpha((unsigned char)*start) && *start != '_'))
        name = line_at("a pointer");
    KEEP(found->call, name);
}

/* `place` is FILE:LINE:COLUMN. */
static void note_inner_loop(excerpt place, rule_remarks *found) {
    const char *column = memrchr(place.start, ':', place.length);
    if (!*found->inner_loop && column)
        KEEP(found->inner_loop, ((excerpt){place.start, (size_t)(column - place.start)}));
}

/* gcc places every loop of the macro where the rule is, and starts with the outermost. The reasons for a loop
 * come before its verdict, one for each width that was tried. */
static void read_gcc(const char *record, excerpt symbol, rule_remarks *found) {
    excerpt own = {0}, reason = {0};
    bool within = false;
    for (excerpt line = line_at(record); *line.start; line = line_at(after(line))) {
        if (!strncmp(line.start, ";; Function ", 12))
            within = memmem(line.start, line.length, symbol.start, symbol.length);
        if (!within) continue;
        found->has_switch |= !strncmp(line.start, "  switch (", 10);
        if (!reason.length) reason = value_of(line, " not vectorized:", "\n");
        const char *success = find(line, ": optimized: loop vectorized");
        const char *verdict = success ? success : find(line, ": missed: couldn't vectorize loop");
        if (!verdict) continue;
        excerpt place = {line.start, (size_t)(verdict - line.start)};
        if (!own.length && !find(place, PRIVATE_HEADERS)) own = place;
        if (!same(place, own)) {
            if (!find(place, PRIVATE_HEADERS)) note_inner_loop(place, found);
        } else if (success) {
            found->vectorised++;
        } else if (!find(reason, "loop nest") && !find(reason, "nested loops") && !found->refused++) {
            KEEP(found->reason, reason);
        }
        reason.length = 0;
    }
    if (own.length && !found->vectorised && !found->refused) found->refused++;
}

/* The next document of a record in YAML that is about the function. */
static bool next_entry(const char **rest, excerpt symbol, excerpt *entry) {
    for (const char *end; (end = strstr(*rest, "\n..."));) {
        *entry = (excerpt){*rest, (size_t)(end - *rest)};
        *rest = end + 4;
        if (same(value_of(*entry, "\nFunction:", "\n"), symbol)) return true;
    }
    return false;
}

static excerpt place_of(excerpt entry, char place[512]) {
    excerpt file = value_of(entry, "{ File:", ",\n"), line = value_of(entry, " Line:", ",\n");
    excerpt column = value_of(entry, " Column:", " }\n");
    if (file.length > 2 && *file.start == '\'') file = (excerpt){file.start + 1, file.length - 2};
    (void)snprintf(place, 512, "%.*s:%.*s:%.*s", (int)file.length, file.start, (int)line.length, line.start,
                   (int)column.length, column.start);
    return line_at(place);
}

/* clang records a failure for each loop that it was told to vectorise and did not, which are the rule's. */
static void read_clang(const char *record, excerpt symbol, rule_remarks *found) {
    char own_text[512], text[512];
    excerpt own = {0}, reason = {0}, entry;
    for (const char *rest = record; next_entry(&rest, symbol, &entry);)
        if (find(entry, " FailedRequestedVectorization\n") && !found->refused++)
            own = place_of(entry, own_text);
    for (const char *rest = record; next_entry(&rest, symbol, &entry);) {
        const char *strings = find(entry, "'loop not vectorized: '");
        if (strings && !reason.length)
            reason =
                value_of((excerpt){strings, entry.length - (size_t)(strings - entry.start)}, "String:", "\n");
        bool success = find(entry, " Vectorized\n");
        if (!success && !find(entry, " MissedDetails\n") && !find(entry, " VectorizationNotBeneficial\n"))
            continue;
        excerpt place = place_of(entry, text);
        if (!find(place, PRIVATE_HEADERS) && found->refused && !same(place, own)) {
            note_inner_loop(place, found);
        } else if (!find(place, PRIVATE_HEADERS)) {
            found->vectorised += success;
            if (!*found->reason && reason.length) KEEP(found->reason, reason);
        }
        reason.length = 0;
    }
    found->has_switch = strstr(found->reason, "switch");
}

bool remarks_next(const char **assembly, const char *record, rule_remarks *found) {
    *found = (rule_remarks){0};
    excerpt line = line_at(*assembly), symbol = {0};
    for (; *line.start; line = line_at(after(line))) {
        symbol = (excerpt){line.start, strcspn(line.start, ": \t\n")};
        if (*line.start != '.' && line.start[symbol.length] == ':' && name_version(symbol, found)) break;
    }
    if (!*line.start) return false;
    for (; *line.start && !find(line, "\t.size\t"); line = line_at(after(line)))
        read_instruction(line, found);
    *assembly = line.start;
    (strncmp(record, "--- ", 4) ? read_gcc : read_clang)(record, symbol, found);
    return true;
}
