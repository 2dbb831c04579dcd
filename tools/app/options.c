#include "app/options.h"

#include "app/scalar.h"

#include <strings.h>

enum { HELP_COLUMN = 24 };

typedef struct typed_name {
    char text[64];
} typed_name;

static typed_name name_of(const pdevs_option *option) {
    typed_name name;
    (void)snprintf(name.text, sizeof name.text, "%s", option->name);
    for (char *c = name.text; (c = strchr(c, '_'));) *c = '-';
    return name;
}

#define REFUSE(option, format, ...) problem_usage(fault, "--%s " format, name_of(option).text, __VA_ARGS__)

/* The ends of a 64-bit type are no doubles, so its caller checks those. */
static bool check_range(const pdevs_option *option, const char *text, double value, problem *fault) {
    scalar_range range = scalar_range_of((pdevs_scalar)option->type);
    double min = fmax(option->min, range.min);
    double max = options_size(option) == sizeof(uint64_t) ? INFINITY : range.max;
    if (option->max > option->min) max = fmin(max, option->max);
    if (value < min) return REFUSE(option, "must be at least %s, not %s", number_format(min).text, text);
    return value <= max || REFUSE(option, "must be at most %s, not %s", number_format(max).text, text);
}

static bool store_whole(const pdevs_option *option, const char *text, void *field, problem *fault) {
    uint64_t magnitude = 0;
    bool negative = *text == '-';
    if (number_parse_count(text + negative, &magnitude)) {
        if (!check_range(option, text, negative ? -(double)magnitude : (double)magnitude, fault))
            return false;
        if (option->type == PDEVS_SCALAR_INT64 && magnitude > (uint64_t)INT64_MAX + negative)
            return REFUSE(option, "%s is too large", text);
        memcpy(field, &(uint64_t){negative ? -magnitude : magnitude}, options_size(option));
        return true;
    }
    if (number_may_group_thousands(text, '.') || number_may_group_thousands(text, ','))
        return REFUSE(option,
                      "%s is ambiguous: the mark may be for decimals or thousands; write the whole number "
                      "without it",
                      text);
    double real = 0;
    if (!number_parse(text, &real) || real != floor(real))
        return REFUSE(option, "needs a whole number, not '%s'", text);
    if (!check_range(option, text, real, fault)) return false;
    if (fabs(real) > 0x1p53) return REFUSE(option, "%s is too large", text);
    scalar_from_double((pdevs_scalar)option->type, real, field);
    return true;
}

static bool store_real(const pdevs_option *option, const char *text, void *field, problem *fault) {
    double real = 0;
    if (!number_parse(text, &real) || !isfinite(real))
        return REFUSE(option, "needs a finite number%s, not '%s'",
                      strchr(text, ',') ? " with a decimal point" : "", text);
    if (!check_range(option, text, real, fault)) return false;
    scalar_from_double((pdevs_scalar)option->type, real, field);
    return true;
}

/* In any case, and with -ize for -ise. */
static bool spells(const char *text, const char *choice, size_t length) {
    for (size_t i = 0; i < length; i++) {
        bool american = i > 0 && strncmp(choice + i - 1, "ise", 3) == 0 && (text[i] == 'z' || text[i] == 'Z');
        if (!american && strncasecmp(text + i, choice + i, 1) != 0) return false;
    }
    return !text[length];
}

static bool store_choice(const pdevs_option *option, const char *text, int *field, problem *fault) {
    const char *choice = option->value;
    for (*field = 0;; ++*field) {
        size_t length = strcspn(choice, "|");
        if (spells(text, choice, length)) return true;
        if (!choice[length]) break;
        choice += length + 1;
    }
    return REFUSE(option, "must be one of %s, not '%s'", option->value, text);
}

static bool store_item(const pdevs_option *option, const char *text, option_list *list, problem *fault) {
    if (list->count == OPTION_LIST_CAPACITY)
        return REFUSE(option, "may be given at most %d times", OPTION_LIST_CAPACITY);
    list->items[list->count++] = text;
    return true;
}

bool options_store(const pdevs_option *option, const char *text, void *fields, problem *fault) {
    void *field = (char *)fields + option->offset;
    switch (option->type) {
    case PDEVS_SCALAR_FLOAT:
    case PDEVS_SCALAR_DOUBLE:
        return store_real(option, text, field, fault);
    case PDEVS_OPTION_CHOICE:
    case PDEVS_OPTION_TUNING:
        return store_choice(option, text, field, fault);
    case OPTION_LIST:
        return store_item(option, text, field, fault);
    case PDEVS_SCALAR_BOOL:
        *(bool *)field = true;
        return true;
    case PDEVS_OPTION_TEXT:
        *(const char **)field = text;
        return true;
    default:
        return store_whole(option, text, field, fault);
    }
}

size_t options_size(const pdevs_option *option) {
    if (option->type == PDEVS_OPTION_TEXT) return sizeof(const char *);
    if (option->type == PDEVS_OPTION_CHOICE || option->type == PDEVS_OPTION_TUNING) return sizeof(int);
    return pdevs_scalar_size((pdevs_scalar)option->type);
}

static const pdevs_option *find(pdevs_options table, const char *name, size_t length) {
    for (size_t i = 0; i < table.count; i++) {
        const char *own = table.items[i].name;
        size_t same = 0;
        while (same < length && (own[same] == name[same] || (own[same] == '_' && name[same] == '-'))) same++;
        if (same == length && !own[same]) return &table.items[i];
    }
    return NULL;
}

const pdevs_option *options_find(pdevs_options table, const char *name) {
    return find(table, name, strlen(name));
}

static bool store_fallbacks(const option_set *set, problem *fault) {
    for (size_t i = 0; i < set->table.count; i++) {
        const pdevs_option *option = &set->table.items[i];
        problem wrong = {0};
        if (option->fallback && !options_store(option, option->fallback, set->fields, &wrong))
            return problem_set(fault, "the model's own default is wrong: %s", wrong.text);
    }
    return true;
}

/* Returns how many words it took, or 0 on failure. */
static int parse_one(option_set *sets, size_t set_count, const char *word, const char *next, problem *fault) {
    if (strncmp(word, "--", 2) != 0) return problem_usage(fault, "unexpected argument '%s'", word);
    const char *name = word + 2;
    size_t length = strcspn(name, "=");
    for (option_set *set = sets; set < sets + set_count; set++) {
        const pdevs_option *option = find(set->table, name, length);
        if (!option) continue;
        set->given |= UINT64_C(1) << (option - set->table.items);
        bool flag = option->type == PDEVS_SCALAR_BOOL;
        if (flag && name[length]) return REFUSE(option, "%s", "takes no value");
        if (flag) return options_store(option, "", set->fields, fault);
        if (name[length]) return options_store(option, name + length + 1, set->fields, fault);
        if (!next || strncmp(next, "--", 2) == 0) return problem_usage(fault, "--%s needs a value", name);
        return options_store(option, next, set->fields, fault) ? 2 : 0;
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
    const pdevs_option *option = options_find(set->table, name);
    return option && (set->given >> (option - set->table.items) & 1);
}

static const char *value_name(const pdevs_option *option) {
    if (option->value) return option->value;
    if (option->type == PDEVS_SCALAR_BOOL) return "";
    if (option->type == PDEVS_OPTION_TEXT) return "TEXT";
    return option->type == PDEVS_SCALAR_FLOAT || option->type == PDEVS_SCALAR_DOUBLE ? "X" : "N";
}

void options_print_help(pdevs_options table, FILE *file) {
    for (size_t i = 0; i < table.count; i++) {
        const pdevs_option *option = &table.items[i];
        int used = fprintf(file, "  --%s %s", name_of(option).text, value_name(option));
        if (used >= HELP_COLUMN) {
            (void)fputc('\n', file);
            used = 0;
        }
        (void)fprintf(file, "%*s%s", HELP_COLUMN - used, "", option->help ? option->help : "");
        if (option->fallback) (void)fprintf(file, " (default %s)", option->fallback);
        (void)fputc('\n', file);
    }
}
