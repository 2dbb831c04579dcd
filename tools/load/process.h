/* Starting other programs. No word ever passes through a shell. */
#ifndef LOAD_PROCESS_H
#define LOAD_PROCESS_H

#include "formats/problem.h"

#include <stddef.h>
#include <sys/types.h>

/* A list of strings that it owns, with a NULL after the last. It starts zeroed. */
typedef struct word_list {
    char **items;
    size_t count;
    bool out_of_memory; /* some word is missing */
} word_list;

void words_add(word_list *words, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Adds each string up to a NULL. */
void words_add_all(word_list *words, const char *const *more);
/* Adds the words of a variable such as CFLAGS. Blanks part them, unless quotes or a backslash keep them. */
void words_split(word_list *words, const char *text);
void words_free(word_list *words);

/* Starts a program with no input, and with these descriptors as its output and its errors. */
bool process_start(const word_list *command, int out, int err, pid_t *child, problem *fault);
/* The status that waitpid gives, or -1. */
int process_wait(pid_t child);
/* Where the search path leads for this name, as a string to free; NULL if nowhere. */
char *process_find(const char *program);

/* All of a file from its start, terminated, to free. NULL on failure. `length` may be NULL. */
char *read_whole(FILE *file, size_t *length);
/* Likewise, by name, and only for a regular file. */
char *read_named(const char *path, size_t *length);

#endif
