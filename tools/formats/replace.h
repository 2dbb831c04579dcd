/* Writing a file under a temporary name and renaming it, so that a reader never sees half of it. A pipe or a
 * device is written directly. */
#ifndef FORMATS_REPLACE_H
#define FORMATS_REPLACE_H

#include "formats/problem.h"

#include <limits.h>
#include <stdio.h>
#include <sys/types.h>

typedef struct file_name {
    char text[PATH_MAX + 32];
} file_name;

typedef struct replacement {
    FILE *file; /* write here; replace_commit checks for errors */
    char *path;
    struct safe_file *temporary; /* NULL once the file is in place, and for a pipe or a device */
    bool in_place;
    off_t synced_length; /* of a file in place: what a failure leaves of it */
} replacement;

bool replace_begin(replacement *out, const char *path, problem *fault);
/* Opens an existing regular file at its end, to read it and go on writing it in place. */
bool replace_extend(replacement *out, const char *path, problem *fault);
/* Cuts a file that is in place, and moves to its new end. */
bool replace_cut(replacement *out, off_t length, problem *fault);
/* Puts what has been written so far in place and on the disk. Writing may go on. A failure ends it. */
bool replace_sync(replacement *out, problem *fault);
/* Both end the replacement. A failure leaves the previous file as it was, or as it was last synced. */
bool replace_commit(replacement *out, problem *fault);
void replace_abandon(replacement *out);

/* Whether `path` could be written now. Changes nothing. */
bool replace_probe(const char *path, problem *fault);
/* Whether it is a pipe or a device. */
bool replace_is_stream(const char *path);
/* Whether the two names lead to one file, which need not exist yet. Either may be NULL. */
bool replace_is_same_file(const char *first, const char *second);
/* The name, without its folder, to which symbolic links lead; empty if there is none. */
file_name replace_final_name(const char *path);

#endif
