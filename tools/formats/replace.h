/* Writing a file under a temporary name and renaming it, so that a reader never sees half of it. */
#ifndef FORMATS_REPLACE_H
#define FORMATS_REPLACE_H

#include "formats/problem.h"

#include <stdio.h>

typedef struct replacement {
    FILE *file;      /* write here; replace_commit checks for errors */
    char *path;      /* with symbolic links resolved */
    char *temporary; /* NULL for a pipe or a device, which is written directly */
} replacement;

bool replace_begin(replacement *out, const char *path, problem *fault);
/* Both end the replacement. A failure leaves the previous file as it was. */
bool replace_commit(replacement *out, problem *fault);
void replace_abandon(replacement *out);

/* Whether `path` could be written now. Changes nothing. */
bool replace_probe(const char *path, problem *fault);

#endif
