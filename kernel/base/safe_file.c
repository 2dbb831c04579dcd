#include "base/safe_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MOST_ATTEMPTS 1000

static void fail(struct safe_file *file, int number) {
    if (!file->error->status)
        pdevs__error_set(file->error, PDEVS_ERROR_IO, "cannot write %s: %s", file->path,
                         pdevs__errno_text(number).text);
}

void pdevs__safe_file_open(struct safe_file *file, const char *path, struct error *error) {
    *file = (struct safe_file){.descriptor = -1, .path = path, .error = error};
    struct stat old;
    bool replaces = stat(path, &old) == 0;
    if (replaces && !S_ISREG(old.st_mode))
        pdevs__error_set(error, PDEVS_ERROR_IO, "cannot write %s: it exists and is not a regular file", path);
    for (int attempt = 0; !error->status && file->descriptor < 0; attempt++) {
        if (snprintf(file->temporary, sizeof file->temporary, "%s.%ld-%d.tmp", path, (long)getpid(),
                     attempt) >= (int)sizeof file->temporary) {
            fail(file, ENAMETOOLONG);
            return;
        }
        file->descriptor = open(file->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                                replaces ? old.st_mode & 0777 : 0666);
        if (file->descriptor < 0 && (errno != EEXIST || attempt == MOST_ATTEMPTS)) fail(file, errno);
    }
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
static void sync_folder(char *path) {
    char *slash = strrchr(path, '/');
    if (slash) slash[1] = '\0';
    int folder = open(slash ? path : ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) return;
    (void)fsync(folder);
    close(folder);
}

void pdevs__safe_file_close(struct safe_file *file) {
    if (file->descriptor < 0) return;
    if (!file->error->status && fsync(file->descriptor)) fail(file, errno);
    if (close(file->descriptor)) fail(file, errno);
    if (!file->error->status && rename(file->temporary, file->path)) fail(file, errno);
    if (file->error->status) {
        unlink(file->temporary);
    } else {
        sync_folder(file->temporary);
    }
}
