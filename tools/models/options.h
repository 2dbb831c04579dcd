/* Command-line options, described by a table and stored in a struct. */
#ifndef MODELS_OPTIONS_H
#define MODELS_OPTIONS_H

#include "formats/problem.h"

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

typedef enum option_kind {
    OPTION_COUNT,  /* uint64_t */
    OPTION_REAL,   /* a finite double */
    OPTION_CHOICE, /* int: the position in `value`, which reads "first|second" */
    OPTION_TUNING, /* a choice that changes no result, so that a resumed run may make another */
    OPTION_FLAG,   /* bool */
    OPTION_TEXT,   /* const char * */
    OPTION_LIST    /* option_list: the option may be repeated */
} option_kind;

#define OPTION_LIST_CAPACITY 32

typedef struct option_list {
    const char *items[OPTION_LIST_CAPACITY];
    size_t count;
} option_list;

/* A table ends with an entry whose name is NULL, and has at most 64 others. */
typedef struct option_def {
    const char *name; /* without the dashes */
    option_kind kind;
    size_t offset;        /* of its field */
    const char *value;    /* what the help calls its value: "N" */
    const char *fallback; /* the default, as a user would type it; NULL leaves the field zero */
    const char *help;
    double min, max; /* of a number, inclusive; a `max` of 0 means no limit */
} option_def;

typedef struct option_set {
    const option_def *table; /* may be NULL */
    void *fields;
    uint64_t given; /* a bit for each entry of the table */
} option_set;

/* Applies the defaults, then "--name value" and "--name=value", looking in each set in turn. */
bool options_parse(option_set *sets, size_t set_count, int argc, const char *const *argv, problem *fault);
bool options_given(const option_set *set, const char *name);
void options_print_help(const option_def *table, FILE *file);

#endif
