/* A checkpoint may lie after any step, also within an instant. */
#include "app/trace_file.h"
#include "load/registry.h"

#include <pdevs/checkpoint.h>

#include <criterion/criterion.h>

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CAPACITY = 1 << 16 };

static char folder[] = "/tmp/pdevs-trace-XXXXXX";

static void enter_folder(void) {
    cr_assert(mkdtemp(folder) && chdir(folder) == 0);
}

static void remove_folder(void) {
    unlink("trace");
    unlink("saved");
    rmdir(folder);
}

/* Saves after `steps`, and runs on to the end. Returns the counts there. */
static pdevs_stats run_job(const char *resumed, uint64_t steps, char *text) {
    problem fault = {0};
    model_run run;
    trace_file log = {.rows.run = &run};
    pdevs_sim_def def = {
        .struct_size = sizeof def, .threads = 1, .observe = trace_file_observe, .observe_user = &log};
    pdevs_stats stats = {.struct_size = sizeof stats};
    cr_assert(model_parse(&run, 1, (const char *[]){"asd"}, NULL, &fault) && model_build(&run) &&
                  model_start(&run, &def, resumed) && !pdevs_sim_stats(run.app.sim, &stats) &&
                  trace_file_open(&log, "trace", resumed, &stats) && model_advance(&run, 9, steps, NULL) &&
                  trace_file_sync(&log) && !pdevs_sim_save(run.app.sim, "saved") &&
                  model_advance(&run, 9, UINT64_MAX, NULL) && trace_file_sync(&log) &&
                  !pdevs_sim_stats(run.app.sim, &stats),
              "%s", fault.text);
    trace_file_release(&log);
    model_close(&run);
    FILE *file = fopen("trace", "r");
    cr_assert_not_null(file);
    text[fread(text, 1, CAPACITY - 1, file)] = '\0';
    cr_assert(feof(file) && fclose(file) == 0);
    return stats;
}

Test(trace_file, goes_on_after_any_step, .init = enter_folder, .fini = remove_folder) {
    static char whole[CAPACITY];
    static char resumed[CAPACITY];
    pdevs_stats stats = run_job(NULL, 0, whole);
    cr_assert_gt(stats.steps, 5 * stats.instants);
    for (uint64_t step = 0; step <= stats.steps + 1; step++) {
        run_job("saved", 1, resumed);
        cr_assert_eq(strcmp(resumed, whole), 0, "from step %d", (int)step);
    }
}
