/* Each application model against an independent result, under every simulator. */
#include "formats/csv.h"
#include "load/registry.h"

#include <criterion/criterion.h>
#include <pdevs/checkpoint.h>

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static const char weather[] = DATA_FOLDER "/applications/synthetic.csv";
static const char asd_cases[] = DATA_FOLDER "/applications/asd-cases.csv";

static const pdevs_sim_def simulators[] = {
    {.struct_size = sizeof(pdevs_sim_def), .threads = 1},
    {.struct_size = sizeof(pdevs_sim_def), .simulator = PDEVS_FLAT, .checked = true},
    {.struct_size = sizeof(pdevs_sim_def), .simulator = PDEVS_HIERARCHICAL},
    {.struct_size = sizeof(pdevs_sim_def), .threads = 2, .force_parallel = true},
};
enum { SEQUENTIAL = 3 };

typedef struct outcome {
    problem fault;
    model_run run;
    model_report report;
} outcome;

static bool attempt(outcome *out, const char *const *words, const pdevs_sim_def *def,
                    const char *checkpoint) {
    int count = 0;
    while (words[count]) count++;
    out->fault = (problem){0};
    model_run *run = &out->run;
    return model_parse(run, count, words, NULL, &out->fault) && model_build(run) &&
           model_start(run, def, checkpoint) && model_advance(run, run->app.until, UINT64_MAX, NULL) &&
           model_summarise(run, true, &out->report);
}

static void simulate(outcome *out, const char *const *words, const pdevs_sim_def *def) {
    cr_assert(attempt(out, words, def, NULL), "%s", out->fault.text);
}

static double figure(const outcome *out, const char *name) {
    for (const model_figure *at = out->report.figures; at < out->report.figures + out->report.figure_count;
         at++)
        if (strcmp(at->name, name) == 0) return at->is_count ? (double)at->count : at->real;
    return NAN;
}

/* The model's own output file, read back. */
static csv_table written(outcome *out, const csv_schema *schema) {
    char *text = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);
    cr_assert(out->run.def.write(&out->run.app, out->run.def.outputs, file));
    cr_assert_eq(fclose(file), 0);
    csv_table table;
    cr_assert(csv_read_memory("output", text, size, schema, &table, &out->fault), "%s", out->fault.text);
    free(text);
    return table;
}

static csv_table stored(const char *path, const csv_schema *schema) {
    problem fault = {0};
    csv_table table;
    cr_assert(csv_read_file(path, schema, &table, &fault), "%s", fault.text);
    return table;
}

static void check_devstone(const char *type, uint64_t width, uint64_t depth, const pdevs_sim_def *def) {
    uint64_t a = width - 1, d = depth - 1, r = a * (a + 3) / 2, k = d + a * d * (d - 1) / 2;
    uint64_t atomics = 1 + a * d, calls = strcmp(type, "li") == 0 ? atomics : 1 + d * a * (a + 1) / 2,
             events = calls;
    if (strcmp(type, "homod") == 0 && d > 0) {
        atomics = 1 + d * r;
        calls = 1 + d * a * a + k * r;
        events = 1 + 2 * a + 2 * a * a * (k - 1) + k * a * (3 * a - 1) / 2;
    }
    char text[2][24];
    (void)snprintf(text[0], sizeof text[0], "%" PRIu64, width);
    (void)snprintf(text[1], sizeof text[1], "%" PRIu64, depth);
    outcome out;
    simulate(&out, WORDS("devstone", "--type", type, "--width", text[0], "--depth", text[1], "--work", "2"),
             def);
    cr_expect(figure(&out, "atomics") == (double)atomics && out.report.stats.internal == calls &&
                  out.report.stats.external == calls && figure(&out, "events") == (double)events,
              "%s %s x %s: %" PRIu64 " calls, %g events", type, text[0], text[1], out.report.stats.internal,
              figure(&out, "events"));
    model_close(&out.run);
}

Test(devstone, counts_follow_the_closed_forms) {
    static const char *const types[] = {"li", "hi", "ho", "homod"};
    static const uint64_t sizes[][2] = {{1, 1}, {5, 1}, {1, 4}, {2, 2}, {4, 3}, {7, 5}, {3, 12}};
    for (size_t s = 0; s < COUNT(simulators); s++)
        for (size_t t = 0; t < COUNT(types); t++)
            for (size_t i = 0; i < COUNT(sizes); i++)
                check_devstone(types[t], sizes[i][0], sizes[i][1], &simulators[s]);
}

Test(devstone, ten_thousand_levels_work) {
    for (size_t s = 0; s < COUNT(simulators); s++) check_devstone("ho", 3, 10000, &simulators[s]);
}

typedef struct log_of_light {
    const model_run *run;
    char text[1024];
} log_of_light;

static int note_colour(void *user, const pdevs_event *event) {
    log_of_light *seen = user;
    char word[32] = "";
    seen->run->def.describe(&seen->run->app, event, word, sizeof word);
    size_t length = strlen(seen->text);
    if (strncmp(word, "show_", 5) == 0)
        (void)snprintf(seen->text + length, sizeof seen->text - length, "%g %s,", event->time, word + 5);
    return 0;
}

Test(traffic, the_policeman_turns_the_light_off_and_on) {
    for (size_t s = 0; s < COUNT(simulators); s++) {
        outcome out;
        log_of_light seen = {&out.run, ""};
        pdevs_sim_def def = simulators[s];
        def.observe = note_colour;
        def.observe_user = &seen;
        simulate(&out, WORDS("traffic", "--until", "420"), &def);
        cr_expect_str_eq(
            seen.text,
            "57 yellow,60 red,120 green,177 yellow,180 red,200 black,300 red,360 green,417 yellow,420 red,");
        model_close(&out.run);
    }
}

/* With exponential service a time slice changes who waits, but not the mean. */
Test(cpu, the_mean_wait_is_that_of_mm1) {
    static const char *const quanta[] = {"0", "1"};
    for (size_t i = 0; i < COUNT(quanta); i++) {
        outcome out;
        simulate(
            &out,
            WORDS("cpu", "--arrival", "4", "--service", "2", "--until", "400000", "--quantum", quanta[i]),
            simulators);
        cr_expect_float_eq(figure(&out, "mean_wait"), 2, 0.1, "%g", figure(&out, "mean_wait"));
        cr_expect_float_eq(figure(&out, "utilisation"), 0.5, 0.01);
        cr_expect_eq(figure(&out, "mm1_mean_wait"), 2);
        model_close(&out.run);
    }
}

Test(cpu, a_full_system_loses_jobs) {
    outcome out;
    simulate(&out,
             WORDS("cpu", "--times", "fixed", "--arrival", "2", "--service", "3", "--capacity", "1",
                   "--until", "39"),
             simulators);
    cr_expect(figure(&out, "finished") == 10 && figure(&out, "lost") == 10 && figure(&out, "mean_wait") == 0);
    model_close(&out.run);
}

static uint64_t digest_of(const char *const *words, const pdevs_sim_def *def) {
    outcome out;
    simulate(&out, words, def);
    model_close(&out.run);
    return out.report.digest;
}

Test(cpu, the_seed_and_not_the_simulator_decides_the_run) {
    uint64_t first = digest_of(WORDS("cpu", "--until", "100", "--quantum", "0.5"), simulators);
    for (size_t s = 1; s < COUNT(simulators); s++)
        cr_expect_eq(digest_of(WORDS("cpu", "--until", "100", "--quantum", "0.5"), &simulators[s]), first);
    cr_expect_neq(digest_of(WORDS("cpu", "--until", "100", "--quantum", "0.5", "--seed", "2"), simulators),
                  first);
}

Test(gr4j, the_flow_is_that_of_airgr) {
    static const csv_column flow = {"flow", .max = 1000};
    const csv_schema schema = {&flow, 1, .daily = true};
    csv_table expected = stored(DATA_FOLDER "/applications/synthetic-flow.csv", &schema);
    for (size_t s = 0; s < COUNT(simulators); s++) {
        outcome out;
        simulate(&out,
                 WORDS("gr4j", "--input", weather, "--x1", "350", "--x2", "-1.5", "--x3", "60", "--x4", "1.7",
                       "--until", s < SEQUENTIAL ? "1000" : "40"),
                 &simulators[s]);
        csv_table flows = written(&out, &schema);
        cr_assert(flows.rows == (s < SEQUENTIAL ? expected.rows : 40) &&
                  flows.first_date == expected.first_date);
        for (size_t day = 0; day < flows.rows; day++)
            cr_assert_float_eq(flows.values[day], expected.values[day], 1e-6, "day %zu", day);
        free(flows.values);
        model_close(&out.run);
    }
    free(expected.values);
}

Test(gr4j, a_resumed_run_has_the_flow_of_every_day) {
    char path[] = "/tmp/pdevs-gr4j-XXXXXX";
    cr_assert_eq(close(mkstemp(path)), 0);
    outcome out;
    simulate(&out, WORDS("gr4j", "--input", weather, "--until", "100"), simulators);
    cr_assert_eq(pdevs_sim_save(out.run.app.sim, path), PDEVS_OK);
    model_close(&out.run);
    cr_expect(attempt(&out, WORDS("gr4j", "--input", weather), &simulators[2], path), "%s", out.fault.text);
    cr_expect_eq(out.report.digest, digest_of(WORDS("gr4j", "--input", weather), simulators));
    model_close(&out.run);
    unlink(path);
}

Test(asd, every_quantity_is_that_of_the_reference_cases) {
    /* Names are matched in any case, so r0 and R0 cannot be asked for; R, which needs both, stands for them.
     */
    static const char *const lengths[][3] = {{"11b", "l|lbyram", "asd|asdbyram"},
                                             {"11a", "l|lbalbi", "asd|asdbalbi"}};
    for (size_t i = 0; i < COUNT(lengths) * COUNT(simulators); i++) {
        const char *const *length = lengths[i % 2];
        const char *const names[] = {"t", "u0", "a", "gammadeg", "r", "h", length[1], length[2]};
        csv_column columns[COUNT(names)];
        for (size_t c = 0; c < COUNT(names); c++)
            columns[c] = (csv_column){names[c], .min = -1e9, .max = 1e9};
        const csv_schema schema = {.columns = columns, .column_count = COUNT(columns)};
        csv_table expected = stored(asd_cases, &schema);
        outcome out;
        simulate(&out, WORDS("asd", "--input", asd_cases, "--flame-length", length[0]), &simulators[i / 2]);
        csv_table results = written(&out, &schema);
        cr_assert(results.rows == 5 && expected.rows == 5);
        for (size_t at = 0; at < results.rows * COUNT(columns); at++)
            cr_expect_leq(fabs(results.values[at] - expected.values[at]), 1e-8 * fabs(expected.values[at]),
                          "%s", names[at % COUNT(names)]);
        free(results.values);
        free(expected.values);
        model_close(&out.run);
    }
}

Test(asd, the_options_give_one_case_whose_loop_takes_many_rounds) {
    outcome out;
    simulate(&out,
             WORDS("asd", "--depth", "0.4", "--load", "0.5", "--sav", "9000", "--density", "450",
                   "--moisture", "0.06", "--air-temp", "305", "--wind", "5"),
             simulators);
    cr_expect_float_eq(figure(&out, "asd"), 12.21339185, 1e-7);
    cr_expect_float_eq(figure(&out, "R0"), 0.03922090331, 1e-10);
    cr_expect_eq(figure(&out, "rounds"), 29);
    model_close(&out.run);
}

Test(applications, what_cannot_run_says_why) {
    const struct {
        const char *const *words;
        const char *message;
    } cases[] = {
        {WORDS("gr4j"), "needs --input"},
        {WORDS("asd", "--input", asd_cases, "--wind", "3"), "--wind cannot be given with --input"},
        {WORDS("asd", "--flame-length", "11a", "--wind", "90", "--slope", "-30"),
         "formula for L does not hold"},
        {WORDS("devstone", "--type", "homod", "--width", "1000000", "--depth", "10000000"), "too many"},
        {WORDS("fire", "--form", "celldevs", "--size", "65536", "--until", "1"), "do not fit"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        outcome out;
        cr_expect_not(attempt(&out, cases[i].words, simulators, NULL));
        cr_expect(strstr(out.fault.text, cases[i].message), "%s", out.fault.text);
        model_close(&out.run);
    }
}

/* With the last quantum a cell that burns out publishes the value that its neighbours already hold. */
Test(fire, the_celldevs_form_agrees_with_the_sweep) {
    static const char *const settings[][3] = {{"12", "1", "150"}, {"9", "0", "30"}, {"8", "2000", "3000"}};
    for (size_t i = 0; i < COUNT(settings) * COUNT(simulators); i++) {
        const char *const *given = settings[i / COUNT(simulators)];
        outcome out[2];
        for (size_t form = 0; form < 2; form++) {
            simulate(&out[form],
                     WORDS("fire", "--size", given[0], "--quantum", given[1], "--until", given[2], "--form",
                           form ? "celldevs" : "sweep"),
                     &simulators[form ? i % COUNT(simulators) : 0]);
            model_close(&out[form].run);
        }
        cr_expect_eq(out[1].report.digest, out[0].report.digest);
        cr_expect_eq(out[1].report.stats.transitions, out[0].report.stats.transitions);
        cr_expect_eq(figure(&out[1], "inactive"), figure(&out[0], "inactive"));
        cr_expect_eq(figure(&out[1], "burned"), figure(&out[0], "burned"));
    }
}
