/* What the fuzzer of checkpoints found: sound files whose states hold bytes that no run would write. */
#include "load/registry.h"

#include <pdevs/checkpoint.h>

#include <criterion/criterion.h>
#include <stdlib.h>
#include <unistd.h>

enum { SIDE = 12 };

/* Saves a run in which `truth` stands for each 1 in a flag of the cells, and resumes from that file. */
static model_report resume_with(const char *model, size_t flag_offset, uint8_t truth) {
    const char *words[] = {model, "--size", "12", "--form", "multipdevs"};
    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1};
    problem fault = {0};
    model_run run;
    cr_assert(model_parse(&run, 5, words, NULL, &fault) && model_build(&run) &&
                  model_start(&run, &def, NULL) && model_advance(&run, 3, UINT64_MAX, NULL),
              "%s", fault.text);

    uint8_t flags[SIDE * SIDE];
    pdevs_view view = {sizeof view, {{0}, {SIDE, SIDE}}, .offset = flag_offset, .size = 1, .data = flags};
    cr_assert_eq(pdevs_sim_read(run.app.sim, run.space.node, &view), PDEVS_OK);
    size_t set = 0;
    for (size_t i = 0; i < sizeof flags; i++) {
        cr_assert_leq(flags[i], 1, "the flag has moved");
        set += flags[i];
        flags[i] *= truth;
    }
    cr_assert_gt(set, 0, "the flag has moved");
    cr_assert_eq(pdevs_sim_write(run.app.sim, run.space.node, &view), PDEVS_OK);

    char path[] = "/tmp/pdevs-finding-XXXXXX";
    cr_assert_eq(close(mkstemp(path)), 0);
    model_report report;
    bool resumed = model_check(&run, pdevs_sim_save(run.app.sim, path)) && model_start(&run, &def, path);
    unlink(path);
    cr_assert(resumed && model_advance(&run, 10, UINT64_MAX, NULL) && model_summarise(&run, true, &report),
              "%s", fault.text);
    model_close(&run);
    return report;
}

/* Only a neighbour's lowest bit may count: a sum of whole bytes is too great a shift for the rule's bits. */
Test(findings, a_live_cell_of_life_may_hold_any_odd_byte) {
    cr_expect_eq(resume_with("life", 0, 0xff).stats.transitions, resume_with("life", 0, 3).stats.transitions);
}

/* Read as a bool it is undefined, which only UndefinedBehaviorSanitizer is sure to show. */
Test(findings, fire_may_hold_any_byte_for_having_published) {
    const size_t has_published = 3 * sizeof(double) + 1;
    cr_expect_eq(resume_with("fire", has_published, 0xfe).digest,
                 resume_with("fire", has_published, 1).digest);
}
