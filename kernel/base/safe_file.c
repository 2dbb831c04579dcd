#include "base/safe_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MOST_ATTEMPTS 1000

static void fail(struct safe_file *file, int number) {
    if (!file->error->status)
        pdevs__error_set(file->error, PDEVS_ERROR_IO, "cannot write %s: %s", file->path,
                         pdevs__errno_text(number).text);
}

static int open_folder(const struct safe_file *file, int flags) {
    char folder[PATH_MAX];
    const char *slash = strrchr(file->target, '/');
    (void)snprintf(folder, sizeof folder, "%.*s.", slash ? (int)(slash + 1 - file->target) : 0, file->target);
    return open(folder, flags | O_CLOEXEC, file->mode);
}

/* Creates the temporary file, or names the open one, under a name that nothing else has. */
static void take_temporary_name(struct safe_file *file) {
    char own[32];
    (void)snprintf(own, sizeof own, "/proc/self/fd/%d", file->descriptor);
    for (int attempt = 0; !file->error->status && !file->named; attempt++) {
        (void)snprintf(file->temporary, sizeof file->temporary, "%s.%ld-%d.tmp", file->target, (long)getpid(),
                       attempt);
        if (file->descriptor >= 0) {
            file->named = linkat(AT_FDCWD, own, AT_FDCWD, file->temporary, AT_SYMLINK_FOLLOW) == 0;
        } else {
            file->descriptor = open(file->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, file->mode);
            file->named = file->descriptor >= 0;
        }
        if (!file->named && (errno != EEXIST || attempt == MOST_ATTEMPTS)) fail(file, errno);
    }
}

void pdevs__safe_file_open(struct safe_file *file, const char *path, struct error *error) {
    *file = (struct safe_file){.descriptor = -1, .path = path, .mode = 0666, .error = error};
    struct stat old;
    if (stat(path, &old) == 0) {
        file->mode = old.st_mode & 0777;
        if (!S_ISREG(old.st_mode))
            pdevs__error_set(error, PDEVS_ERROR_IO, "cannot write %s: it exists and is not a regular file",
                             path);
    }
    /* Through a link to the file itself, which may be on another disk. */
    if (!realpath(path, file->target) && snprintf(file->target, sizeof file->target, "%s", path) >= PATH_MAX)
        fail(file, ENAMETOOLONG);
    if (error->status) return;
    /* A file without a name vanishes if the process is killed. Not every file system has them. */
    if (access("/proc/self/fd", X_OK) == 0) file->descriptor = open_folder(file, O_WRONLY | O_TMPFILE);
    if (file->descriptor < 0) take_temporary_name(file);
}

void pdevs__safe_file_write(struct safe_file *file, uint64_t offset, const void *bytes, size_t size) {
    for (size_t done = 0; done < size && !file->error->status;) {
        ssize_t written =
            pwrite(file->descriptor, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (written > 0) {
            done += (size_t)written;
        } else if (written == 0 || errno != EINTR) {
            fail(file, written ? errno : ENOSPC);
        }
    }
}

/* Makes the rename itself last. Not every file system can, and the file is whole either way. */
static void sync_folder(const struct safe_file *file) {
    int folder = open_folder(file, O_RDONLY | O_DIRECTORY);
    if (folder < 0) return;
    (void)fsync(folder);
    close(folder);
}

void pdevs__safe_file_close(struct safe_file *file) {
    if (file->descriptor < 0) return;
    if (!file->error->status && fsync(file->descriptor)) fail(file, errno);
    take_temporary_name(file);
    if (close(file->descriptor)) fail(file, errno);
    if (!file->error->status && rename(file->temporary, file->target)) fail(file, errno);
    if (!file->error->status) {
        sync_folder(file);
    } else if (file->named) {
        unlink(file->temporary);
    }
}
