#include "base/safe_file.h"

#include <criterion/criterion.h>

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static char folder[] = "/tmp/pdevs-safe-file-XXXXXX";

static void enter_folder(void) {
    cr_assert(mkdtemp(folder) && chdir(folder) == 0);
}

static int count_files(bool removing) {
    DIR *listing = opendir(folder);
    int count = -2;
    for (const struct dirent *entry; listing && (entry = readdir(listing)); count++)
        if (removing) (void)remove(entry->d_name);
    if (listing) closedir(listing);
    return count;
}

static void remove_folder(void) {
    count_files(true);
    rmdir(folder);
}

static int put(const char *path, const char *text) {
    struct safe_file file;
    int cause = pdevs__safe_file_open(&file, path);
    if (!cause) cause = pdevs__safe_file_write(&file, 0, text, strlen(text));
    if (!cause) cause = pdevs__safe_file_commit(&file);
    pdevs__safe_file_close(&file);
    return cause;
}

static struct stat status_of(const char *path) {
    struct stat status;
    cr_assert_eq(lstat(path, &status), 0, "%s", path);
    return status;
}

TestSuite(safe_file, .init = enter_folder, .fini = remove_folder);

Test(safe_file, follows_links_to_a_file_that_does_not_exist_yet) {
    cr_assert(!mkdir("inner", 0700) && !symlink("inner/second", "first") &&
              !symlink("../file", "inner/second"));
    cr_expect_eq(put("first", "abc"), 0);
    cr_expect(S_ISLNK(status_of("first").st_mode) && S_ISLNK(status_of("inner/second").st_mode));
    cr_expect_eq(status_of("file").st_size, 3);
    unlink("inner/second");
}

Test(safe_file, keeps_the_mode_whatever_the_umask) {
    umask(077);
    cr_assert_eq(put("file", "a"), 0);
    cr_expect_eq(status_of("file").st_mode & 0777, 0600);
    cr_assert(!chmod("file", 0664) && !put("file", "ab"));
    cr_expect_eq(status_of("file").st_mode & 0777, 0664);
}

Test(safe_file, takes_the_longest_name) {
    char name[NAME_MAX + 2] = "";
    memset(name, 'x', NAME_MAX);
    cr_expect_eq(put(name, "a"), 0);
    name[NAME_MAX] = 'x';
    cr_expect_eq(put(name, "a"), ENAMETOOLONG);
    cr_expect_eq(count_files(false), 1);
}

Test(safe_file, refuses_what_is_no_file) {
    cr_assert(!mkfifo("pipe", 0600) && !symlink("loop", "loop") && !symlink("absent/file", "astray"));
    cr_expect_eq(put("pipe", "a"), ESPIPE);
    cr_expect_eq(put(".", "a"), EISDIR);
    cr_expect_eq(put("loop", "a"), ELOOP);
    cr_expect_eq(put("astray", "a"), ENOENT);
    cr_expect_eq(put("", "a"), ENOENT);
    cr_expect_eq(count_files(false), 3);
}

Test(safe_file, removes_a_killed_writers_file_but_not_a_live_ones) {
    int other = open(".file.pdevs-0.tmp", O_WRONLY | O_CREAT, 0600);
    cr_assert(other >= 0 && !flock(other, LOCK_EX));
    cr_expect(!put("file", "a") && count_files(false) == 2);
    close(other);
    cr_expect(!put("file", "a") && count_files(false) == 1);
}
