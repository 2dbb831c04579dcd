#include "formats/problem.h"

#include <stdarg.h>
#include <string.h>

__attribute__((format(printf, 3, 0))) static void record(problem *fault, bool usage, const char *format,
                                                         va_list arguments) {
    if (problem_is_set(fault)) return;
    fault->usage = usage;
    (void)vsnprintf(fault->text, sizeof fault->text, format, arguments);
    /* Messages quote files, whose control characters must not reach a terminal. */
    for (char *c = fault->text; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7f) *c = *c == '\t' ? ' ' : '?';
}

bool problem_set(problem *fault, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    record(fault, false, format, arguments);
    va_end(arguments);
    return false;
}

bool problem_usage(problem *fault, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    record(fault, true, format, arguments);
    va_end(arguments);
    return false;
}

void problem_warn(problem *fault, const char *format, ...) {
    problem warning = {0};
    va_list arguments;
    va_start(arguments, format);
    record(&warning, false, format, arguments);
    va_end(arguments);
    char *end = fault->warnings + strlen(fault->warnings);
    size_t space = sizeof fault->warnings - (size_t)(end - fault->warnings);
    if ((size_t)snprintf(end, space, "%s\n", warning.text) >= space) *end = '\0';
}

void problem_print_warnings(problem *fault, FILE *file) {
    for (char *rest = fault->warnings; *rest;)
        (void)fprintf(file, "pdevs: warning: %s\n", strsep(&rest, "\n"));
    fault->warnings[0] = '\0';
}
