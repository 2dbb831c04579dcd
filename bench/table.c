/* The tables on the terminal. */
#include "report.h"
#include "targets.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define NAME_WIDTH 28

description describe_workload(const workload *load) {
    command_line line = {0};
    workload_arguments(load, &line);
    description out = {""};
    size_t length = 0;
    for (int i = 0; i < line.count && length < sizeof out.text; i++)
        length += (size_t)snprintf(out.text + length, sizeof out.text - length, "%s%s", i ? " " : "",
                                   line.words[i]);
    if (load->lit && length < sizeof out.text)
        (void)snprintf(out.text + length, sizeof out.text - length,
                       " (size %" PRIu64 ", spacing %" PRIu64 ", sparks in a corner of %" PRIu64 ")",
                       load->size, load->spacing, load->lit);
    return out;
}

void print_machine(const results *all, FILE *out) {
    const machine *host = all->host;
    (void)fprintf(out, "pdevs %s, %s, %s\n%s, %s vectors, %u of its CPUs usable\n%s\n", pdevs_version(),
                  host->compiler, host->flags, host->processor, host->vectors, host->usable.default_threads,
                  host->topology);
}

typedef struct column {
    const char *title;
    metric figure;
    double scale;
    int decimals;
} column;

static int width_of(const column *at) {
    return strlen(at->title) > 6 ? (int)strlen(at->title) : 6;
}

static void print_titles(const char *title, const column *columns, FILE *out) {
    (void)fprintf(out, "\n%-*s", NAME_WIDTH, title);
    for (const column *at = columns; at->title; at++) (void)fprintf(out, "  %*s", width_of(at), at->title);
    (void)fputc('\n', out);
}

static void print_row(const plan *suite, const job *task, const char *name, const column *columns,
                      FILE *out) {
    (void)fprintf(out, "  %-*s", NAME_WIDTH - 2, name);
    for (const column *at = columns; at->title && !task->failed; at++) {
        double value = metric_of(suite, task, at->figure) * at->scale;
        if (isfinite(value)) {
            (void)fprintf(out, "  %*.*f", width_of(at), at->decimals, value);
        } else {
            (void)fprintf(out, "  %*s", width_of(at), "-");
        }
    }
    (void)fputs(task->failed ? "  FAILED\n" : "\n", out);
}

static void print_times(const plan *suite, FILE *out) {
    static const column columns[] = {{"set-up ms", SETUP_SECONDS, 1e3, 1},
                                     {"  run ms", RUN_SECONDS, 1e3, 1},
                                     {"spread%", SPREAD, 100, 0},
                                     {"million/s", RATE, 1e-6, 1},
                                     {"speed-up", SPEED_UP, 1, 2},
                                     {"effic%", EFFICIENCY, 100, 0},
                                     {"B/comp", BYTES_PER_COMPONENT, 1, 0},
                                     {"coll%", COLLECT_SHARE, 100, 0},
                                     {"trans%", TRANSITION_SHARE, 100, 0},
                                     {"wait%", WAITING_SHARE, 100, 0},
                                     {0}};
    bool titled = false;
    for (const job *task = suite->jobs; task < suite->jobs + suite->count; task++) {
        if (workload_is_overhead(&task->load) || task->runner == RUN_CENSUS) continue;
        if (!titled) print_titles("Times (medians)", columns, out);
        titled = true;
        if (task == task->reference)
            (void)fprintf(out, "%s: %s\n", task->case_name, describe_workload(&task->load).text);
        print_row(suite, task, task->variant, columns, out);
    }
}

static void print_overheads(const plan *suite, FILE *out) {
    bool titled = false;
    for (const job *task = suite->jobs; task < suite->jobs + suite->count; task++) {
        if (!workload_is_overhead(&task->load) || task->failed) continue;
        if (!titled) (void)fputs("\nFixed costs\n", out);
        titled = true;
        (void)fprintf(out, "  %-32s %8.0f ns\n", task->name, 1e9 / metric_of(suite, task, RATE));
    }
}

static void print_census(const plan *suite, FILE *out) {
    static const column columns[] = {{"serial%", SERIAL_FRACTION, 100, 2},
                                     {"imbalance", IMBALANCE, 1, 2},
                                     {"work over 1 thread", WORK_GROWTH, 1, 2},
                                     {"speed-up bound", SPEED_UP_BOUND, 1, 1},
                                     {0}};
    bool titled = false;
    for (const job *task = suite->jobs; task < suite->jobs + suite->count; task++) {
        if (task->runner != RUN_CENSUS) continue;
        if (!titled) print_titles("Work of 64 workers, counted", columns, out);
        titled = true;
        print_row(suite, task, task->case_name, columns, out);
    }
}

static void print_targets(const results *all, FILE *out) {
    bool titled = false;
    for (size_t i = 0; target_at(i); i++) {
        const target *goal = target_at(i);
        double value = target_value(all->suite, goal);
        if (!isfinite(value)) continue;
        if (!titled)
            (void)fputs(all->options->quick ? "\nTargets (not judged: they are for the full sizes)\n"
                                            : "\nTargets\n",
                        out);
        titled = true;
        (void)fprintf(out, "  %-48s %8.2f", goal->label, value);
        if (goal->kind != REPORTED)
            (void)fprintf(out, "  %-8s %-5g %s", goal->kind == AT_MOST ? "at most" : "at least", goal->limit,
                          target_verdict(goal, value, all->options));
        (void)fputc('\n', out);
    }
}

void print_tables(const results *all, FILE *out) {
    print_times(all->suite, out);
    print_overheads(all->suite, out);
    print_census(all->suite, out);
    print_targets(all, out);
}
