/* The limits of the process's control group, version 1 or 2, and of those above it. */
#ifndef PDEVS_BASE_CGROUP_H
#define PDEVS_BASE_CGROUP_H

/* `root` is put before /proc and /sys: "" outside tests. Both give INFINITY if there is no limit. */
double pdevs__cgroup_cpus(const char *root);
double pdevs__cgroup_memory(const char *root);

#endif
