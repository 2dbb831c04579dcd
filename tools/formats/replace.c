#include "formats/replace.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool cannot_write(const char *path, int cause, problem *fault) {
    return problem_set(fault, "cannot write %s: %s", path, strerror(cause));
}

static bool is_stream(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode);
}

/* Returns 0 or an errno. A rename would succeed over a read-only file, and fail only late over a folder. */
static int check_existing(const char *path) {
    struct stat status;
    if (stat(path, &status) != 0) return errno == ENOENT && *path ? 0 : errno;
    if (S_ISDIR(status.st_mode)) return EISDIR;
    return access(path, W_OK) == 0 ? 0 : errno;
}

static int open_temporary(replacement *out) {
    const char *slash = strrchr(out->path, '/');
    int folder_length = slash ? (int)(slash + 1 - out->path) : 0;
    for (unsigned attempt = 0;; attempt++) {
        char *name = NULL;
        if (asprintf(&name, "%.*s.pdevs-%d-%u.tmp", folder_length, out->path, (int)getpid(), attempt) < 0)
            return ENOMEM;
        out->file = fopen(name, "wxe");
        if (out->file) {
            out->temporary = name;
            struct stat previous;
            if (stat(out->path, &previous) == 0) (void)fchmod(fileno(out->file), previous.st_mode & 0777U);
            return 0;
        }
        int cause = errno;
        free(name);
        if (cause != EEXIST) return cause;
    }
}

static int open_replacement(replacement *out, const char *path) {
    bool direct = is_stream(path);
    out->path = direct ? NULL : realpath(path, NULL);
    if (!out->path) out->path = strdup(path);
    if (!out->path) return ENOMEM;
    if (!direct) return open_temporary(out);
    out->file = fopen(path, "we");
    return out->file ? 0 : errno;
}

bool replace_begin(replacement *out, const char *path, problem *fault) {
    *out = (replacement){0};
    int cause = check_existing(path);
    if (!cause) cause = open_replacement(out, path);
    if (!cause) return true;
    replace_abandon(out);
    return cannot_write(path, cause, fault);
}

void replace_abandon(replacement *out) {
    if (out->file) (void)fclose(out->file);
    if (out->temporary) (void)unlink(out->temporary);
    free(out->temporary);
    free(out->path);
    *out = (replacement){0};
}

static int close_checked(FILE *file) {
    int cause = fflush(file) == 0 ? 0 : errno;
    if (!cause && ferror(file)) {
        /* The stream has forgotten why an earlier write failed; another one finds out. */
        cause = write(fileno(file), "\n", 1) < 0 ? errno : EIO;
    }
    if (fclose(file) != 0 && !cause) cause = errno;
    return cause;
}

bool replace_commit(replacement *out, problem *fault) {
    int cause = close_checked(out->file);
    out->file = NULL;
    if (!cause && out->temporary && rename(out->temporary, out->path) != 0) cause = errno;
    if (cause) {
        cannot_write(out->path, cause, fault);
    } else {
        free(out->temporary);
        out->temporary = NULL;
    }
    replace_abandon(out);
    return !cause;
}

bool replace_probe(const char *path, problem *fault) {
    /* Opening and closing a pipe would end its reader. */
    if (is_stream(path)) return access(path, W_OK) == 0 || cannot_write(path, errno, fault);
    replacement trial;
    if (!replace_begin(&trial, path, fault)) return false;
    int cause = write(fileno(trial.file), "\n", 1) < 0 ? errno : 0;
    replace_abandon(&trial);
    return !cause || cannot_write(path, cause, fault);
}
