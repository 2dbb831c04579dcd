/* Command-line options, described by a table and stored in a struct. */
#ifndef APP_OPTIONS_H
#define APP_OPTIONS_H

#include "formats/problem.h"

#include <pdevs/app.h>

#define OPTIONS_CAPACITY 64
#define OPTION_LIST_CAPACITY 32

/* The type of an option_list. Only the commands' own options may be repeated. */
enum { OPTION_LIST = 128 };

typedef struct option_list {
    const char *items[OPTION_LIST_CAPACITY];
    size_t count;
} option_list;

typedef struct option_set {
    pdevs_options table;
    void *fields;
    uint64_t given; /* a bit for each entry of the table */
} option_set;

/* Applies the defaults, then "--name value" and "--name=value", looking in each set in turn. */
bool options_parse(option_set *sets, size_t set_count, int argc, const char *const *argv, problem *fault);
/* `fields` is the struct that the option's offset is into. */
bool options_store(const pdevs_option *option, const char *text, void *fields, problem *fault);
/* NULL if the table has no such option. */
const pdevs_option *options_find(pdevs_options table, const char *name);
bool options_given(const option_set *set, const char *name);
/* Of the option's member; 0 for a type that a model cannot have. */
size_t options_size(const pdevs_option *option);
void options_print_help(pdevs_options table, FILE *file);

#endif
