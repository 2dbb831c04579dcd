#include "load/process.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define BLANKS " \t\n"

void words_add(word_list *words, const char *format, ...) {
    char **items = realloc(words->items, (words->count + 2) * sizeof *items);
    if (items) words->items = items;
    va_list arguments;
    va_start(arguments, format);
    if (items && vasprintf(&items[words->count], format, arguments) >= 0)
        words->count++;
    else
        words->out_of_memory = true;
    va_end(arguments);
    if (items) items[words->count] = NULL;
}

void words_add_all(word_list *words, const char *const *more) {
    for (; more && *more; more++) words_add(words, "%s", *more);
}

void words_split(word_list *words, const char *text) {
    char *word = text ? malloc(strlen(text) + 1) : NULL;
    words->out_of_memory |= text && !word;
    while (word && *(text += strspn(text, BLANKS))) {
        int length = 0;
        for (char quote = 0; *text && (quote || !strchr(BLANKS, *text)); text++) {
            if (quote ? *text == quote : *text == '"' || *text == '\'') {
                quote = quote ? 0 : *text;
                continue;
            }
            if (*text == '\\' && quote != '\'' && text[1]) text++;
            word[length++] = *text;
        }
        words_add(words, "%.*s", length, word);
    }
    free(word);
}

void words_free(word_list *words) {
    for (size_t i = 0; i < words->count; i++) free(words->items[i]);
    free(words->items);
    *words = (word_list){0};
}

bool process_start(const word_list *command, int out, int err, pid_t *child, problem *fault) {
    if (command->out_of_memory) return problem_set(fault, "out of memory");
    (void)fflush(NULL);
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (!error) {
        error = posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
        if (!error) error = posix_spawn_file_actions_adddup2(&actions, out, STDOUT_FILENO);
        if (!error) error = posix_spawn_file_actions_adddup2(&actions, err, STDERR_FILENO);
        if (!error) error = posix_spawnp(child, command->items[0], &actions, NULL, command->items, environ);
        posix_spawn_file_actions_destroy(&actions);
    }
    return !error || problem_set(fault, "cannot start %s: %s", command->items[0], strerror(error));
}

int process_wait(pid_t child) {
    int status = 0;
    while (waitpid(child, &status, 0) != child)
        if (errno != EINTR) return -1;
    return status;
}

char *process_find(const char *program) {
    if (strchr(program, '/')) return access(program, X_OK) == 0 ? strdup(program) : NULL;
    size_t length = 0;
    for (const char *path = getenv("PATH"); path && *path; path += length + (path[length] == ':')) {
        length = strcspn(path, ":");
        char *found = NULL;
        if (asprintf(&found, "%.*s%s%s", (int)length, path, length ? "/" : "", program) < 0) return NULL;
        if (access(found, X_OK) == 0) return found;
        free(found);
    }
    return NULL;
}

char *read_whole(FILE *file, size_t *length) {
    struct stat status;
    if (fflush(file) != 0 || fstat(fileno(file), &status) != 0) return NULL;
    errno = S_ISDIR(status.st_mode) ? EISDIR : EINVAL;
    char *bytes = S_ISREG(status.st_mode) ? malloc((size_t)status.st_size + 1) : NULL;
    if (!bytes) return NULL;
    rewind(file);
    size_t got = fread(bytes, 1, (size_t)status.st_size, file);
    bytes[got] = '\0';
    if (length) *length = got;
    if (!ferror(file)) return bytes;
    free(bytes);
    return NULL;
}

char *read_named(const char *path, size_t *length) {
    /* Opening a pipe would wait for its writer. */
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "r");
    char *bytes = file ? read_whole(file, length) : NULL;
    int error = errno;
    if (file)
        (void)fclose(file);
    else if (descriptor >= 0)
        (void)close(descriptor);
    errno = error;
    return bytes;
}
