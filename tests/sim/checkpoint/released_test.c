/* Every later release must continue the checkpoints of this one. If this fails, mend the code: never the
 * file or its model. */
#include "base/hash.h"
#include "sim/checkpoint/everything.h"
#include "support/allocator.h"

#include <pdevs/checkpoint.h>

#include <criterion/criterion.h>

static int note_event(void *hash, const pdevs_event *event) {
    const uint64_t words[] = {event->step, event->node, event->index, event->kind};
    pdevs__hash_add(hash, words, sizeof words);
    pdevs__hash_add(hash, &event->time, sizeof event->time);
    pdevs__hash_add(hash, event->data, event->size);
    return 0;
}

static void note_outputs_and_counts(struct hash *hash, pdevs_sim *sim) {
    size_t count;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    uint32_t heard = 0;
    for (size_t i = 0; i < count; i++) {
        heard |= 1U << outputs[i].message.port;
        pdevs__hash_add(hash, outputs[i].message.data, sizeof(double));
    }
    cr_assert_eq(heard, (1U << EVERYTHING_PARTS) - 1, "only the parts %#x are alive", heard);
    pdevs_stats stats = {.struct_size = sizeof stats};
    cr_assert_eq(pdevs_sim_stats(sim, &stats), PDEVS_OK);
    const uint64_t counts[] = {stats.steps,     stats.instants,  stats.internal, stats.external,
                               stats.confluent, stats.reactions, stats.messages, stats.tallies[2]};
    pdevs__hash_add(hash, counts, sizeof counts);
}

/* Of all that happens after the point of saving. A NULL path gets there by running. */
static uint64_t sequel(const char *path, pdevs_sim_def def) {
    struct hash hash;
    pdevs__hash_start(&hash);
    def.struct_size = sizeof def;
    def.observe = note_event;
    def.observe_user = &hash;
    pdevs_model *model = everything_model(NULL);
    pdevs_sim *sim;
    bool ready = path ? !pdevs_sim_restore(model, &def, path, &sim)
                      : !pdevs_sim_create(model, &def, &sim) && !everything_lead_in(sim);
    pdevs__hash_start(&hash);
    cr_assert(ready && !pdevs_sim_run(sim, 16, NULL), "%s", pdevs_sim_error(sim));
    note_outputs_and_counts(&hash, sim);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return pdevs__hash_value(&hash);
}

Test(released, version_1_continues_like_an_unbroken_run) {
    const uint64_t unbroken = sequel(NULL, (pdevs_sim_def){.threads = 1, .seed = EVERYTHING_SEED});
    const pdevs_sim_def ways[] = {{.threads = 1},
                                  {.threads = 3, .force_parallel = true},
                                  {.simulator = PDEVS_FLAT},
                                  {.simulator = PDEVS_HIERARCHICAL}};
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++)
        cr_expect_eq(sequel(RELEASED_CHECKPOINTS "/version-1.ckpt", ways[i]), unbroken, "way %zu", i);
}

static pdevs_status restore_and_step(void *user, const pdevs_allocator *allocator) {
    (void)user;
    pdevs_model *model = everything_model(allocator);
    pdevs_sim *sim;
    pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1};
    pdevs_status status = pdevs_sim_restore(model, &def, RELEASED_CHECKPOINTS "/version-1.ckpt", &sim);
    if (!status) status = pdevs_sim_run(sim, 6, NULL);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status;
}

Test(released, every_allocation_of_a_restore_may_fail) {
    cr_assert_gt(fail_each_allocation(restore_and_step, NULL), 100);
}
