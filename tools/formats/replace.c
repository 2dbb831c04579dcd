#include "formats/replace.h"

#include "base/safe_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool cannot_write(const char *path, int cause, problem *fault) {
    return problem_set(fault, "cannot write %s: %s", path,
                       cause == EWOULDBLOCK ? "another run is writing it" : strerror(cause));
}

static bool fail(replacement *out, const char *path, int cause, problem *fault) {
    cannot_write(path, cause, fault);
    replace_abandon(out);
    return false;
}

bool replace_is_stream(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode);
}

/* These return 0 or an errno. */

static int open_temporary(replacement *out) {
    /* A rename would succeed over a read-only file. */
    if (access(out->path, W_OK) != 0 && errno != ENOENT) return errno;
    out->temporary = malloc(sizeof *out->temporary);
    if (!out->temporary) return ENOMEM;
    int cause = pdevs__safe_file_open(out->temporary, out->path);
    if (cause) return cause;
    int copy = fcntl(out->temporary->descriptor, F_DUPFD_CLOEXEC, 0);
    if (copy < 0) return errno;
    out->file = fdopen(copy, "w");
    if (!out->file) close(copy);
    return out->file ? 0 : ENOMEM;
}

static int open_stream(replacement *out) {
    out->file = fopen(out->path, "we");
    return out->file ? 0 : errno;
}

static int open_in_place(replacement *out) {
    out->file = fopen(out->path, "r+e");
    if (!out->file) return errno;
    if (flock(fileno(out->file), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) return errno;
    if (fseeko(out->file, 0, SEEK_END) != 0) return errno;
    out->synced_length = ftello(out->file);
    out->in_place = true;
    return 0;
}

static int flush_checked(FILE *file) {
    if (fflush(file) != 0) return errno;
    if (!ferror(file)) return 0;
    /* The stream has forgotten why an earlier write failed; another one finds out. */
    return write(fileno(file), "\n", 1) < 0 ? errno : EIO;
}

static bool open_with(int (*open_file)(replacement *), replacement *out, const char *path, problem *fault) {
    *out = (replacement){.path = strdup(path)};
    int cause = out->path ? open_file(out) : ENOMEM;
    return !cause || fail(out, path, cause, fault);
}

bool replace_begin(replacement *out, const char *path, problem *fault) {
    return open_with(replace_is_stream(path) ? open_stream : open_temporary, out, path, fault);
}

bool replace_extend(replacement *out, const char *path, problem *fault) {
    return open_with(open_in_place, out, path, fault);
}

bool replace_cut(replacement *out, off_t length, problem *fault) {
    if (fflush(out->file) != 0 || ftruncate(fileno(out->file), length) != 0)
        return cannot_write(out->path, errno, fault);
    out->synced_length = length;
    return fseeko(out->file, length, SEEK_SET) == 0 || cannot_write(out->path, errno, fault);
}

static void close_temporary(replacement *out) {
    if (out->temporary) pdevs__safe_file_close(out->temporary);
    free(out->temporary);
    out->temporary = NULL;
}

bool replace_sync(replacement *out, problem *fault) {
    int cause = flush_checked(out->file);
    if (!cause && out->in_place && fsync(fileno(out->file)) != 0) cause = errno;
    if (!cause && out->temporary) cause = pdevs__safe_file_commit(out->temporary);
    if (cause) return fail(out, out->path, cause, fault);
    if (out->temporary) out->in_place = true;
    close_temporary(out);
    out->synced_length = ftello(out->file);
    return true;
}

bool replace_commit(replacement *out, problem *fault) {
    if (!replace_sync(out, fault)) return false;
    out->in_place = false;
    replace_abandon(out);
    return true;
}

void replace_abandon(replacement *out) {
    if (out->in_place) {
        problem ignored = {0};
        __fpurge(out->file);
        replace_cut(out, out->synced_length, &ignored);
    }
    if (out->file) (void)fclose(out->file);
    close_temporary(out);
    free(out->path);
    *out = (replacement){0};
}

bool replace_probe(const char *path, problem *fault) {
    /* Opening and closing a pipe would end its reader. */
    if (replace_is_stream(path)) return access(path, W_OK) == 0 || cannot_write(path, errno, fault);
    replacement trial;
    if (!replace_begin(&trial, path, fault)) return false;
    int cause = write(fileno(trial.file), "\n", 1) < 0 ? errno : 0;
    replace_abandon(&trial);
    return !cause || cannot_write(path, cause, fault);
}

static bool is_same_inode(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool replace_is_same_file(const char *first, const char *second) {
    if (!first || !second) return false;
    if (strcmp(first, second) == 0) return true;
    struct stat a;
    struct stat b;
    if (stat(first, &a) == 0 && stat(second, &b) == 0) return is_same_inode(&a, &b);
    struct safe_file one = SAFE_FILE_CLOSED;
    struct safe_file other = SAFE_FILE_CLOSED;
    bool same = !pdevs__safe_file_locate(&one, first) && !pdevs__safe_file_locate(&other, second) &&
                strcmp(one.name, other.name) == 0 && fstat(one.folder, &a) == 0 &&
                fstat(other.folder, &b) == 0 && is_same_inode(&a, &b);
    pdevs__safe_file_close(&one);
    pdevs__safe_file_close(&other);
    return same;
}

file_name replace_final_name(const char *path) {
    struct safe_file place;
    file_name name = {""};
    if (!pdevs__safe_file_locate(&place, path)) memcpy(name.text, place.name, sizeof place.name);
    pdevs__safe_file_close(&place);
    return name;
}
