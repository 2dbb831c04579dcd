/* Names stay text in traces and graphs. */
#include "app/graph.h"
#include "app/trace.h"

#include <pdevs/atomic.h>

#include <criterion/criterion.h>

#include <string.h>

static double each_second(pdevs_context *context, const void *state) {
    (void)context;
    (void)state;
    return 1;
}

static void emit_state(pdevs_context *context, const void *state) {
    pdevs_emit(context, 0, state);
}

static bool build(pdevs_app *app) {
    static const pdevs_port_def ports[] = {{"@a,b", 1}};
    pdevs_atomic_def def = {.struct_size = sizeof def,
                            .name = "clock",
                            .state_size = 1,
                            .outputs = PDEVS_PORTS(ports),
                            .time_advance = each_second,
                            .output = emit_state};
    pdevs_type type = 0;
    pdevs_define_atomic(app->model, &def, &type);
    return pdevs_app_check(app,
                           pdevs_add_atomic(app->model, PDEVS_NONE, "=SUM(\"x\")\\N&", type, "\x2a", NULL));
}

static const pdevs_app_def awkward = {sizeof awkward, "awkward", .build = build};

Test(names, stay_text_in_a_trace) {
    problem fault = {0};
    model_run run;
    cr_assert(model_open(&run, &awkward, 0, NULL, NULL, &fault), "%s", fault.text);
    trace log = {.run = &run};
    char written[512] = "";
    FILE *file = fmemopen(written, sizeof written, "w");
    trace_begin(&log, file);
    pdevs_sim_def def = {
        .struct_size = sizeof def, .threads = 1, .observe = trace_observe, .observe_user = &log};
    cr_assert(model_build(&run) && model_start(&run, &def, NULL) && model_advance(&run, 1, UINT64_MAX, NULL),
              "%s", fault.text);
    (void)fclose(file);
    cr_expect_str_eq(written, "1,0,\"'=SUM(\"\"x\"\")\\N&\",output,\"'@a,b\",0x2a\n"
                              "1,0,\"'=SUM(\"\"x\"\")\\N&\",internal,,0x2a\n");
    trace_release(&log);
    model_close(&run);
}

Test(names, stay_text_in_a_graph) {
    problem fault = {0};
    model_run run;
    cr_assert(model_open(&run, &awkward, 0, NULL, NULL, &fault), "%s", fault.text);
    cr_assert(model_build(&run), "%s", fault.text);
    for (int flat = 0; flat < 2; flat++) {
        char written[512] = "";
        FILE *file = fmemopen(written, sizeof written, "w");
        cr_expect(graph_write(&run, flat, file));
        (void)fclose(file);
        cr_expect_not_null(strstr(written, "label=\"=SUM(\\\"x\\\")\\\\N&amp;\""), "%s", written);
    }
    model_close(&run);
}
