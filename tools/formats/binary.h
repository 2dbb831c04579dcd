/* The binary files that get mistaken for an input. */
#ifndef FORMATS_BINARY_H
#define FORMATS_BINARY_H

#include <stddef.h>

/* What a file that starts with these bytes is, and what to do with it; NULL if that is not known. */
const char *binary_describe(const void *bytes, size_t size);

#endif
