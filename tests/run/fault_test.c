#include <pdevs/atomic.h>
#include <pdevs/sim.h>

#include <criterion/criterion.h>
#include <math.h>
#include <string.h>

enum vice {
    NONE,
    NEGATIVE,
    NOT_A_NUMBER,
    TINY,
    ENDLESS,
    FAILS,
    FAILS_PLAINLY,
    BAD_PORT,
    NO_DATA,
    EMITS_LATE,
    BAD_TALLY,
    OUTPUT_WRITES,
    ADVANCE_WRITES,
    UNTRANSLATABLE,
    TOO_OLD,
    UNWATCHABLE
};

/* From time 1.5 on, every third atomic from the fifth has the vice. */
static enum vice vice_of(const pdevs_context *context) {
    return context->time >= 1.5 && context->node >= 5 && context->node % 3 == 2
               ? *(const enum vice *)context->user
               : NONE;
}

static double time_advance(pdevs_context *context, const void *state) {
    enum vice vice = vice_of(context);
    if (vice == ADVANCE_WRITES) ++*(int *)state;
    return vice == NEGATIVE       ? -0.25
           : vice == NOT_A_NUMBER ? NAN
           : vice == TINY         ? 1e-20
           : vice == ENDLESS      ? 0
                                  : 1.5;
}

static void output(pdevs_context *context, const void *state) {
    enum vice vice = vice_of(context);
    int value = vice == UNTRANSLATABLE;
    if (vice == OUTPUT_WRITES) ++*(int *)state;
    pdevs_emit(context, vice == BAD_PORT, vice == NO_DATA ? NULL : &value);
}

static void internal(pdevs_context *context, void *state) {
    enum vice vice = vice_of(context);
    if (vice == FAILS) pdevs_fail(context, "number %u gave up", context->node);
    if (vice == FAILS_PLAINLY) pdevs_fail_text(context, "100 %sure");
    if (vice == EMITS_LATE) pdevs_emit(context, 0, state);
    if (vice == BAD_TALLY) pdevs_tally(context, PDEVS_TALLIES, 1);
}

static int translate(void *user, const void *in, void *out) {
    (void)user, (void)out;
    return *(const int *)in;
}

static int observe(void *user, const pdevs_event *event) {
    (void)user;
    return event->node >= 5;
}

static pdevs_model *build(enum vice *vice) {
    static const pdevs_port_def ports[] = {{"value", sizeof(int)}};
    pdevs_model *model;
    pdevs_type type;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model,
                        &(pdevs_atomic_def){sizeof(pdevs_atomic_def),
                                            "part",
                                            sizeof(int),
                                            {ports, 1},
                                            {ports, 1},
                                            time_advance,
                                            output,
                                            internal,
                                            .user = vice},
                        &type);
    pdevs_add_coupled(model, PDEVS_NONE, "root", NULL, NULL);
    for (int i = 0; i < 30; i++) pdevs_add_atomic(model, 0, NULL, type, NULL, NULL);
    for (pdevs_id node = 30; node > 1; node--) {
        pdevs_connect_translated(model, node, 0, 1, 0, translate, NULL);
        pdevs_set_elapsed(model, node, *vice == TOO_OLD && node >= 5 ? 1.75 : 0);
    }
    return model;
}

static void assert_fails(enum vice vice, pdevs_status status, const char *message) {
    static const pdevs_sim_def ways[] = {{.threads = 1},
                                         {.threads = 2, .force_parallel = true},
                                         {.threads = 7, .force_parallel = true},
                                         {.simulator = PDEVS_FLAT},
                                         {.simulator = PDEVS_HIERARCHICAL}};
    pdevs_model *model = build(&vice);
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
        pdevs_sim_def def = ways[i];
        def.struct_size = sizeof def;
        def.max_steps_per_time = 50;
        def.checked = vice == OUTPUT_WRITES || vice == ADVANCE_WRITES;
        def.observe = vice == UNWATCHABLE ? observe : NULL;
        pdevs_sim *sim;
        pdevs_end end;
        cr_assert_eq(pdevs_sim_create(model, &def, &sim), vice == TOO_OLD ? status : PDEVS_OK);
        for (int again = 0; again < 2; again++) {
            cr_assert_eq(pdevs_sim_run(sim, 10, &end), status, "%s", message);
            cr_assert_eq(end, PDEVS_END_ERROR);
            cr_assert_str_eq(pdevs_sim_error(sim), message);
        }
        pdevs_sim_destroy(sim);
    }
    pdevs_model_destroy(model);
}

#define CULPRIT "root/part#5 at time 1.5: "

Test(fault, bad_times_name_the_same_component_however_it_runs) {
    assert_fails(NEGATIVE, PDEVS_ERROR_TIME, CULPRIT "its time advance is negative: -0.25");
    assert_fails(NOT_A_NUMBER, PDEVS_ERROR_TIME, CULPRIT "its time advance is NaN");
    assert_fails(TINY, PDEVS_ERROR_TIME,
                 CULPRIT "its time advance of 1e-20 is lost to rounding at this time");
    assert_fails(ENDLESS, PDEVS_ERROR_LOOP,
                 CULPRIT "a zero-time cycle: this instant has not ended after 50 steps (max_steps_per_time)");
    assert_fails(TOO_OLD, PDEVS_ERROR_TIME,
                 "root/part#5 at time 0: its initial elapsed time, 1.75, is more than its time advance, 1.5");
}

Test(fault, callbacks_can_fail_the_run) {
    assert_fails(FAILS, PDEVS_ERROR_CALLBACK, CULPRIT "number 5 gave up");
    assert_fails(FAILS_PLAINLY, PDEVS_ERROR_CALLBACK, CULPRIT "100 %sure");
    assert_fails(UNTRANSLATABLE, PDEVS_ERROR_CALLBACK, CULPRIT "a translation function refused its message");
    assert_fails(UNWATCHABLE, PDEVS_ERROR_CALLBACK, CULPRIT "the observer failed the run");
}

Test(fault, broken_rules_are_named) {
    assert_fails(BAD_PORT, PDEVS_ERROR_MODEL, CULPRIT "unknown port: it emitted on output 1, but has 1");
    assert_fails(NO_DATA, PDEVS_ERROR_MODEL, CULPRIT "it emitted NULL on output 0, which carries 4 bytes");
    assert_fails(EMITS_LATE, PDEVS_ERROR_MODEL, CULPRIT "it emitted on port 0 outside its output function");
    assert_fails(BAD_TALLY, PDEVS_ERROR_MODEL, CULPRIT "there is no tally 8: they count from 0 to 7");
}

Test(fault, the_checked_mode_sees_writes_to_what_is_read_only) {
    assert_fails(OUTPUT_WRITES, PDEVS_ERROR_MODEL,
                 CULPRIT "its output function wrote the state, which it may only read");
    assert_fails(ADVANCE_WRITES, PDEVS_ERROR_MODEL,
                 CULPRIT "its time advance wrote the state, which it may only read");
}
