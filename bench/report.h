/* The results of the suite, for people and for programs. */
#ifndef BENCH_REPORT_H
#define BENCH_REPORT_H

#include "machine.h"
#include "plan.h"

typedef struct results {
    const settings *options;
    const machine *host;
    const plan *suite;
} results;

typedef struct description {
    char text[160];
} description;

/* The workload, in the words of workload_arguments. */
description describe_workload(const workload *load);

void print_machine(const results *all, FILE *out);
void print_tables(const results *all, FILE *out);

/* These return false when out of memory. The caller checks the file. */
bool write_csv(const results *all, FILE *out);
bool write_json(const results *all, FILE *out);
bool plot_strong(const results *all, FILE *out);
bool plot_weak(const results *all, FILE *out);
bool plot_growth(const results *all, FILE *out);

/* Reads what write_json wrote; NULL on failure. */
struct cJSON *compare_load(const char *path, problem *fault);
void compare_print(const results *all, const struct cJSON *old, FILE *out);

#endif
