/* The message of a failure, and warnings, on their way to the user. */
#ifndef FORMATS_PROBLEM_H
#define FORMATS_PROBLEM_H

#include <stdbool.h>
#include <stdio.h>

typedef struct problem {
    char text[1024];     /* empty while all is well; the first failure stays */
    bool usage;          /* the command line is at fault, not a file or the run */
    char warnings[2048]; /* whole lines; those that do not fit are dropped */
} problem;

/* Both return false, so that a function can end with `return problem_set(...)`. */
bool problem_set(problem *fault, const char *format, ...) __attribute__((format(printf, 2, 3)));
bool problem_usage(problem *fault, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* For input that is taken, but may not be what the user meant. */
void problem_warn(problem *fault, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Prints the warnings so far, and forgets them. */
void problem_print_warnings(problem *fault, FILE *file);

static inline bool problem_is_set(const problem *fault) {
    return fault->text[0] != '\0';
}

#endif
