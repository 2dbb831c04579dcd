#include "base/cgroup.h"

#include <fcntl.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TEXT_CAPACITY 4096

static bool read_text(const char *folder, const char *name, char *text, size_t capacity) {
    char path[TEXT_CAPACITY];
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path) return false;
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return false;
    ssize_t size = read(file, text, capacity - 1);
    close(file);
    if (size <= 0) return false;
    text[size] = '\0';
    return true;
}

/* The file's number at `position`; "max", -1 and a missing file are no limit. */
static double read_limit(const char *folder, const char *name, int position) {
    char text[64];
    if (!read_text(folder, name, text, sizeof text)) return INFINITY;
    char *rest = text;
    long long value = 0;
    for (int i = 0; i <= position; i++) value = strtoll(rest, &rest, 10);
    return value > 0 ? (double)value : INFINITY;
}

static double cpus_in(const char *folder, bool unified) {
    double quota = read_limit(folder, unified ? "cpu.max" : "cpu.cfs_quota_us", 0);
    if (isinf(quota)) return INFINITY;
    double period = unified ? read_limit(folder, "cpu.max", 1) : read_limit(folder, "cpu.cfs_period_us", 0);
    return isinf(period) ? INFINITY : quota / period;
}

static double memory_in(const char *folder, bool unified) {
    return read_limit(folder, unified ? "memory.max" : "memory.limit_in_bytes", 0);
}

typedef double limit_fn(const char *folder, bool unified);

/* A container sees the host's path but has its own group at the mount point, so go all the way up. */
static double least_upwards(const char *root, const char *mount, char *group, limit_fn *limit) {
    double least = INFINITY;
    for (;;) {
        char folder[TEXT_CAPACITY];
        if (snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, mount, group) < (int)sizeof folder)
            least = fmin(least, limit(folder, !*mount));
        char *slash = strrchr(group, '/');
        if (!slash) return least;
        *slash = '\0';
    }
}

static bool lists(char *controllers, const char *wanted) {
    char *rest = NULL;
    for (char *name = strtok_r(controllers, ",", &rest); name; name = strtok_r(NULL, ",", &rest))
        if (strcmp(name, wanted) == 0) return true;
    return false;
}

static double least_limit(const char *root, const char *controller, limit_fn *limit) {
    char text[TEXT_CAPACITY];
    if (!read_text(root, "proc/self/cgroup", text, sizeof text)) return INFINITY;
    double least = INFINITY;
    char *rest = NULL;
    for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        char *controllers = strchr(line, ':');
        char *group = controllers ? strchr(++controllers, ':') : NULL;
        if (!group) continue;
        *group++ = '\0';
        if (!*controllers) {
            least = fmin(least, least_upwards(root, "", group, limit));
        } else if (lists(controllers, controller)) {
            least = fmin(least, least_upwards(root, controller, group, limit));
        }
    }
    return least;
}

double pdevs__cgroup_cpus(const char *root) {
    return least_limit(root, "cpu", cpus_in);
}

double pdevs__cgroup_memory(const char *root) {
    return least_limit(root, "memory", memory_in);
}
