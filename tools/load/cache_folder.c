#include "load/cache_folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { KEPT_SECONDS = 30 * 24 * 3600 };

static const char *absolute_variable(const char *name) {
    const char *value = getenv(name);
    return value && *value == '/' && strlen(value) < PATH_MAX - 64 ? value : NULL;
}

static bool make_folders(char *path) {
    for (char *slash = path; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        (void)mkdir(path, S_IRWXU);
        *slash = '/';
    }
    return mkdir(path, S_IRWXU) == 0 || errno == EEXIST;
}

/* Anyone can plant a link in the folder for temporary files, so there none is followed. */
static bool check_private(const char *folder, bool follow, problem *fault) {
    struct stat status;
    if ((follow ? stat : lstat)(folder, &status) != 0)
        return problem_set(fault, "cannot use %s for compiled models: %s", folder, strerror(errno));
    const char *wrong = !S_ISDIR(status.st_mode)               ? "is not a folder"
                        : status.st_uid != geteuid()           ? "belongs to another user"
                        : status.st_mode & (S_IWGRP | S_IWOTH) ? "can be written by others"
                                                               : NULL;
    if (wrong)
        return problem_set(fault, "%s, the cache of compiled models, %s. Remove it, or set XDG_CACHE_HOME",
                           folder, wrong);
    if (status.st_mode & (S_IRWXG | S_IRWXO)) (void)chmod(folder, status.st_mode & S_IRWXU);
    return true;
}

bool cache_folder_open(file_name *folder, problem *fault) {
    const char *caches = absolute_variable("XDG_CACHE_HOME"), *home = absolute_variable("HOME");
    if (caches || home) {
        (void)snprintf(folder->text, sizeof folder->text, "%s%s/pdevs", caches ? caches : home,
                       caches ? "" : "/.cache");
        /* A compute node may have no home folder, or one that it cannot write. */
        if (make_folders(folder->text) && access(folder->text, W_OK) == 0)
            return check_private(folder->text, true, fault);
    }
    const char *temporary = absolute_variable("TMPDIR");
    (void)snprintf(folder->text, sizeof folder->text, "%s/pdevs-%u", temporary ? temporary : "/tmp",
                   geteuid());
    if (mkdir(folder->text, S_IRWXU) != 0 && errno != EEXIST)
        return problem_set(fault, "cannot make %s for compiled models: %s", folder->text, strerror(errno));
    return check_private(folder->text, false, fault);
}

void cache_folder_prune(const char *folder) {
    DIR *listing = opendir(folder);
    if (!listing) return;
    time_t oldest = time(NULL) - KEPT_SECONDS;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        struct stat status;
        bool ours = strspn(entry->d_name, "0123456789abcdef") == 16 && entry->d_name[16] == '.';
        if (ours && fstatat(dirfd(listing), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
            status.st_mtime < oldest)
            (void)unlinkat(dirfd(listing), entry->d_name, 0);
    }
    (void)closedir(listing);
}
