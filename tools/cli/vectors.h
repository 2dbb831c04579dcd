/* Whether the rules of a model's file are vectorised, and if not, what to change. */
#ifndef CLI_VECTORS_H
#define CLI_VECTORS_H

#include "formats/problem.h"

typedef enum vectors_verdict {
    VECTORS_ALL,    /* on this processor */
    VECTORS_SLOW,   /* the advice is in `notes` */
    VECTORS_UNKNOWN /* or the file has no rule */
} vectors_verdict;

/* Compiles the file again, and asks the compiler. `summary` always gets a line. */
vectors_verdict vectors_find(const char *source, FILE *notes, problem *summary);

#endif
