/* Writing a file so that its old content survives any failure: a temporary file, synced, then renamed. */
#ifndef PDEVS_BASE_SAFE_FILE_H
#define PDEVS_BASE_SAFE_FILE_H

#include "base/error.h"

#include <limits.h>

struct safe_file {
    int descriptor;
    const char *path;
    char target[PATH_MAX], temporary[PATH_MAX + 48];
    unsigned mode;
    bool named;          /* `temporary` exists */
    struct error *error; /* once it is set, all but pdevs__safe_file_close do nothing */
};

void pdevs__safe_file_open(struct safe_file *file, const char *path, struct error *error);
void pdevs__safe_file_write(struct safe_file *file, uint64_t offset, const void *bytes, size_t size);
/* Puts the file in place, or removes it if there was an error. */
void pdevs__safe_file_close(struct safe_file *file);

#endif
