/* The command line that compiles a model's file. */
#ifndef LOAD_COMPILER_H
#define LOAD_COMPILER_H

#include "load/process.h"

typedef enum product {
    PRODUCT_LIBRARY,   /* to load into this process */
    PRODUCT_SANITIZED, /* a program under ThreadSanitizer */
    PRODUCT_ASSEMBLY   /* of the library */
} product;

typedef struct compilation {
    const char *source; /* as the user named it */
    word_list words;    /* without the name of the output */
    size_t source_at;   /* in `words` */
} compilation;

/* Whether the name is that of a C or C++ file. */
bool compiler_takes(const char *name);
/* Free `words` even after a failure. */
bool compiler_prepare(compilation *job, const char *source, product wanted, problem *fault);
/* Runs it with the words of `more` added, up to a NULL. All that the compiler prints goes to `messages`. */
bool compiler_run(const compilation *job, const char *const *more, int messages, problem *fault);

#endif
