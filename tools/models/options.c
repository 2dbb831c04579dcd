#include "models/options.h"

#include "formats/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { HELP_COLUMN = 24 };

static bool check_range(const option_def *option, const char *text, double value, problem *fault) {
    if (value < option->min)
        return problem_usage(fault, "--%s must be at least %s, not %s", option->name,
                             number_format(option->min).text, text);
    if (option->max != 0 && value > option->max)
        return problem_usage(fault, "--%s must be at most %s, not %s", option->name,
                             number_format(option->max).text, text);
    return true;
}

static bool store_count(const option_def *option, const char *text, uint64_t *field, problem *fault) {
    if (number_parse_count(text, field)) return check_range(option, text, (double)*field, fault);
    if (number_may_group_thousands(text, '.') || number_may_group_thousands(text, ','))
        return problem_usage(fault,
                             "--%s %s is ambiguous: the mark may be for decimals or thousands; write the "
                             "whole number without it",
                             option->name, text);
    double real = 0;
    if (number_parse(text, &real) && real == floor(real)) {
        if (!check_range(option, text, real, fault)) return false;
        if (real > 0x1p53) return problem_usage(fault, "--%s %s is too large", option->name, text);
        *field = (uint64_t)real;
        return true;
    }
    return problem_usage(fault, "--%s needs a whole number, not '%s'", option->name, text);
}

static bool store_real(const option_def *option, const char *text, double *field, problem *fault) {
    if (number_parse(text, field) && isfinite(*field)) return check_range(option, text, *field, fault);
    return problem_usage(fault, "--%s needs a finite number%s, not '%s'", option->name,
                         strchr(text, ',') ? " with a decimal point" : "", text);
}

/* In any case, and with -ize for -ise. */
static bool spells(const char *text, const char *choice, size_t length) {
    for (size_t i = 0; i < length; i++) {
        bool american = i > 0 && strncmp(choice + i - 1, "ise", 3) == 0 && (text[i] == 'z' || text[i] == 'Z');
        if (!american && strncasecmp(text + i, choice + i, 1) != 0) return false;
    }
    return !text[length];
}

static bool store_choice(const option_def *option, const char *text, int *field, problem *fault) {
    const char *choice = option->value;
    for (*field = 0;; ++*field) {
        size_t length = strcspn(choice, "|");
        if (spells(text, choice, length)) return true;
        if (!choice[length]) break;
        choice += length + 1;
    }
    return problem_usage(fault, "--%s must be one of %s, not '%s'", option->name, option->value, text);
}

static bool store_item(const option_def *option, const char *text, option_list *list, problem *fault) {
    if (list->count == OPTION_LIST_CAPACITY)
        return problem_usage(fault, "--%s may be given at most %d times", option->name, OPTION_LIST_CAPACITY);
    list->items[list->count++] = text;
    return true;
}

static bool store(const option_def *option, const char *text, void *fields, problem *fault) {
    void *field = (char *)fields + option->offset;
    switch (option->kind) {
    case OPTION_COUNT:
        return store_count(option, text, field, fault);
    case OPTION_REAL:
        return store_real(option, text, field, fault);
    case OPTION_CHOICE:
    case OPTION_TUNING:
        return store_choice(option, text, field, fault);
    case OPTION_LIST:
        return store_item(option, text, field, fault);
    case OPTION_FLAG:
        *(bool *)field = true;
        break;
    case OPTION_TEXT:
        *(const char **)field = text;
        break;
    }
    return true;
}

static const option_def *find(const option_def *table, const char *name, size_t length) {
    for (const option_def *option = table; option && option->name; option++)
        if (strlen(option->name) == length && strncmp(option->name, name, length) == 0) return option;
    return NULL;
}

static bool store_fallbacks(const option_set *set, problem *fault) {
    for (const option_def *option = set->table; option && option->name; option++)
        if (option->fallback && !store(option, option->fallback, set->fields, fault)) return false;
    return true;
}

/* Returns how many words it took, or 0 on failure. */
static int parse_one(option_set *sets, size_t set_count, const char *word, const char *next, problem *fault) {
    if (strncmp(word, "--", 2) != 0) return problem_usage(fault, "unexpected argument '%s'", word);
    const char *name = word + 2;
    size_t length = strcspn(name, "=");
    for (option_set *set = sets; set < sets + set_count; set++) {
        const option_def *option = find(set->table, name, length);
        if (!option) continue;
        set->given |= UINT64_C(1) << (option - set->table);
        bool flag = option->kind == OPTION_FLAG;
        if (flag && name[length]) return problem_usage(fault, "--%s takes no value", option->name);
        if (flag) return store(option, "", set->fields, fault);
        if (name[length]) return store(option, name + length + 1, set->fields, fault);
        if (!next || strncmp(next, "--", 2) == 0) return problem_usage(fault, "--%s needs a value", name);
        return store(option, next, set->fields, fault) ? 2 : 0;
    }
    return problem_usage(fault, "unknown option '--%.*s'", (int)length, name);
}

bool options_parse(option_set *sets, size_t set_count, int argc, const char *const *argv, problem *fault) {
    for (size_t i = 0; i < set_count; i++)
        if (!store_fallbacks(&sets[i], fault)) return false;
    for (int at = 0; at < argc;) {
        int taken = parse_one(sets, set_count, argv[at], at + 1 < argc ? argv[at + 1] : NULL, fault);
        if (taken == 0) return false;
        at += taken;
    }
    return true;
}

bool options_given(const option_set *set, const char *name) {
    const option_def *option = find(set->table, name, strlen(name));
    return option && (set->given >> (option - set->table) & 1);
}

void options_print_help(const option_def *table, FILE *file) {
    for (const option_def *option = table; option && option->name; option++) {
        int used = fprintf(file, "  --%s %s", option->name, option->value ? option->value : "");
        if (used >= HELP_COLUMN) {
            (void)fputc('\n', file);
            used = 0;
        }
        (void)fprintf(file, "%*s%s", HELP_COLUMN - used, "", option->help);
        if (option->fallback) (void)fprintf(file, " (default %s)", option->fallback);
        (void)fputc('\n', file);
    }
}
