/* The command's models of RPDEVS, discrete time and differential equations. */
#include "load/registry.h"

#include <criterion/criterion.h>

#include <inttypes.h>
#include <math.h>
#include <string.h>

struct outcome {
    model_report report;
    problem fault;
};

/* `words` end with NULL. */
static struct outcome run_words(const char *const *words) {
    pdevs_sim_def def = {.struct_size = sizeof def, .threads = 2, .force_parallel = true};
    struct outcome outcome = {0};
    int count = 0;
    while (words[count]) count++;
    model_run run;
    if (model_parse(&run, count, words, NULL, &outcome.fault) && model_build(&run) &&
        model_start(&run, &def, NULL) && model_advance(&run, run.app.until, UINT64_MAX, NULL))
        model_summarise(&run, true, &outcome.report);
    model_close(&run);
    return outcome;
}

#define RUN(...) run_words((const char *const[]){__VA_ARGS__, NULL})

static model_figure figure(struct outcome outcome, const char *name) {
    cr_assert_str_empty(outcome.fault.text, "%s", outcome.fault.text);
    for (size_t i = 0; i < outcome.report.figure_count; i++)
        if (strcmp(outcome.report.figures[i].name, name) == 0) return outcome.report.figures[i];
    cr_assert_fail("no figure %s", name);
    return (model_figure){0};
}

struct numeral {
    char text[24];
};

static struct numeral numeral(uint64_t value) {
    struct numeral result;
    (void)snprintf(result.text, sizeof result.text, "%" PRIu64, value);
    return result;
}

Test(logic, the_adder_agrees_with_integer_addition) {
    for (uint64_t i = 0; i < 8; i++) {
        uint64_t a = pdevs_mix(i);
        uint64_t b = pdevs_mix(a);
        struct outcome outcome = RUN("logic", "--bits", "64", "--a", numeral(a).text, "--b", numeral(b).text);
        cr_expect_eq(figure(outcome, "sum").count, a + b);
        cr_expect_eq(figure(outcome, "carry").count, a + b < a);
    }
}

Test(logic, an_addition_takes_one_step_at_any_width) {
    const char *widths[] = {"1", "63", "128", "1500"};
    for (size_t i = 0; i < 4; i++) {
        struct outcome outcome = RUN("logic", "--bits", widths[i], "--until", "12");
        cr_expect_eq(figure(outcome, "additions").count, 12);
        cr_expect_eq(outcome.report.stats.steps, 12);
    }
}

Test(logic, the_flip_flop_remembers) {
    const struct {
        const char *pattern;
        uint64_t q, not_q;
    } cases[] = {{"n", 0, 1}, {"s", 1, 0}, {"snn", 1, 0}, {"srn", 0, 1}, {"sb", 0, 0}, {"bsn", 1, 0}};
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        struct outcome outcome = RUN("logic", "--circuit", "flip-flop", "--pattern", cases[i].pattern);
        cr_expect_eq(figure(outcome, "q").count, cases[i].q, "%s", cases[i].pattern);
        cr_expect_eq(figure(outcome, "not_q").count, cases[i].not_q, "%s", cases[i].pattern);
        cr_expect_eq(outcome.report.stats.steps, strlen(cases[i].pattern));
    }
}

Test(logic, a_race_in_the_flip_flop_is_an_error) {
    struct outcome outcome = RUN("logic", "--circuit", "flip-flop", "--pattern", "bn");
    cr_expect_not_null(strstr(outcome.fault.text, "rounds: logic/q, logic/not_q"), "%s", outcome.fault.text);
}

Test(shift_register, has_its_known_period) {
    for (uint64_t bits = 2; bits <= 11; bits++) {
        struct outcome network = RUN("shift-register", "--bits", numeral(bits).text, "--seed", "3");
        struct outcome multi =
            RUN("shift-register", "--bits", numeral(bits).text, "--seed", "3", "--form", "multi");
        cr_expect_eq(figure(network, "period").count, ((uint64_t)1 << bits) - 1);
        cr_expect_eq(figure(multi, "period").count, ((uint64_t)1 << bits) - 1);
        cr_expect_eq(network.report.digest, multi.report.digest);
    }
}

Test(shift_register, agrees_with_integer_shifts) {
    uint32_t contents = 1;
    for (int tick = 0; tick < 200; tick++)
        contents = contents << 1 | ((contents >> 31 ^ contents >> 21 ^ contents >> 1 ^ contents) & 1);
    cr_expect_eq(figure(RUN("shift-register", "--bits", "32", "--until", "200"), "contents").count, contents);
}

static double order(struct outcome coarse, struct outcome fine) {
    return log2(figure(coarse, "error").real / figure(fine, "error").real);
}

Test(oscillator, converges_at_any_damping) {
    const char *dampings[] = {"0", "0.3", "1", "2"};
    for (size_t i = 0; i < 8; i++) {
        const char *method = i < 4 ? "rk4" : "euler";
        const char *damping = dampings[i % 4];
        cr_expect_float_eq(order(RUN("oscillator", "--damping", damping, "--method", method, "--until", "1",
                                     "--step", "0.02"),
                                 RUN("oscillator", "--damping", damping, "--method", method, "--until", "1",
                                     "--step", "0.01")),
                           i < 4 ? 4 : 1, 0.1, "%s at %s", method, damping);
    }
}

Test(advection, converges_with_order_two_in_space) {
    const char *forms[] = {"grid", "graph"};
    struct outcome fine[2];
    for (size_t i = 0; i < 2; i++) {
        fine[i] = RUN("advection", "--form", forms[i], "--velocity", "-0.7", "--size", "64");
        cr_expect_float_eq(
            order(RUN("advection", "--form", forms[i], "--velocity", "-0.7", "--size", "32"), fine[i]), 2,
            0.02);
    }
    cr_expect_eq(fine[0].report.digest, fine[1].report.digest);
}

Test(advection, euler_amplifies_the_wave_and_rk4_does_not) {
    cr_expect_gt(figure(RUN("advection", "--size", "32", "--method", "euler"), "amplitude").real, 1.3);
    cr_expect_float_eq(figure(RUN("advection", "--size", "32"), "amplitude").real, 1, 0.01);
}
