/* Messages in flight. Neither in-flight.ckpt nor its model may change. */
#include "base/hash.h"
#include "sim/checkpoint/format.h"

#include <pdevs/pdevs.h>

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define STORED RELEASED_CHECKPOINTS "/in-flight.ckpt"
#define PEERS 3

enum { WORD, PAGE };

struct page {
    uint64_t words[20];
};

static void pass_on(pdevs_context *context, void *state) {
    uint64_t *sum = state;
    *sum = *sum * 31 + context->node;
    pdevs_send(context, WORD, 1 + (pdevs_id)(*sum % PEERS), 0.5 * (double)(1 + *sum % 4), sum);
    pdevs_emit_after(context, PAGE, 2, &(struct page){{[0] = *sum, [19] = ~*sum}});
}

static void hear(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    for (size_t i = 0; i < input.count; i++) {
        *(uint64_t *)state += *(const uint64_t *)input.messages[i].data + input.messages[i].sender;
        pass_on(context, state);
    }
}

/* Without `latency` nothing is ever sent. */
static pdevs_model *peers(double latency, double least_advance) {
    const pdevs_port_def ports[] = {{"word", sizeof(uint64_t)}, {"page", sizeof(struct page)}};
    const pdevs_atomic_def def = {.struct_size = sizeof def,
                                  .name = "peer",
                                  .state_size = sizeof(uint64_t),
                                  .inputs = {ports, 1},
                                  .outputs = {ports, 2},
                                  .start = latency > 0 ? pass_on : NULL,
                                  .external = hear,
                                  .least_advance = least_advance};
    pdevs_model *model = NULL;
    pdevs_type type = 0;
    pdevs_group group = 0;
    pdevs_model_create(NULL, &model);
    pdevs_add_coupled(model, PDEVS_NONE, NULL,
                      &(pdevs_coupled_def){sizeof(pdevs_coupled_def), {ports, 1}, {ports, 2}}, NULL);
    pdevs_define_atomic(model, &def, &type);
    pdevs_define_group(model, NULL, 0.5, &group);
    for (pdevs_id peer = 1; peer <= PEERS; peer++) {
        pdevs_add_atomic(model, 0, NULL, type, NULL, NULL);
        pdevs_join_group(model, group, peer, WORD);
        pdevs_connect_group(model, peer, WORD, group);
        pdevs_connect_delayed(model, peer, PAGE, 0, PAGE, latency);
    }
    pdevs_connect_delayed(model, 0, WORD, 2, WORD, 3);
    return model;
}

/* Of what leaves the root after time 4. A NULL path gets there by running. */
static uint64_t sequel(const char *path, pdevs_sim_def def) {
    def.struct_size = sizeof def;
    pdevs_model *model = peers(1, 0);
    pdevs_sim *sim = NULL;
    bool ready = path
                     ? !pdevs_sim_restore(model, &def, path, &sim)
                     : !pdevs_sim_create(model, &def, &sim) &&
                           !pdevs_sim_inject(sim, 2, WORD, &(uint64_t){7}, 8) && !pdevs_sim_run(sim, 4, NULL);
    cr_assert(ready && !pdevs_sim_run(sim, 12, NULL), "%s", pdevs_sim_error(sim));
    struct hash hash;
    pdevs__hash_start(&hash);
    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    cr_assert_gt(count, 20);
    for (size_t i = 0; i < count; i++) {
        pdevs__hash_add(&hash, &outputs[i].time, sizeof(double));
        pdevs__hash_add(&hash, outputs[i].message.data, sizeof(struct page));
    }
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return pdevs__hash_value(&hash);
}

Test(in_flight, the_stored_file_continues_like_an_unbroken_run) {
    const uint64_t unbroken = sequel(NULL, (pdevs_sim_def){.threads = 1});
    cr_expect_eq(sequel(STORED, (pdevs_sim_def){.threads = 1}), unbroken);
    cr_expect_eq(sequel(STORED, (pdevs_sim_def){.threads = 3, .force_parallel = true}), unbroken);
    cr_expect_eq(sequel(STORED, (pdevs_sim_def){.simulator = PDEVS_HIERARCHICAL}), unbroken);
}

/* Destroys the model. */
static pdevs_status restore(pdevs_model *model, const char *path, const char *text) {
    pdevs_sim *sim = NULL;
    pdevs_status status = pdevs_sim_restore(model, NULL, path, &sim);
    cr_expect_not_null(strstr(pdevs_sim_error(sim), text), "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status;
}

Test(in_flight, the_fingerprint_has_latencies_but_no_least_advance) {
    cr_expect_eq(restore(peers(2, 0), STORED, "another model"), PDEVS_ERROR_CHECKPOINT);
    cr_expect_eq(restore(peers(1, 5), STORED, ""), PDEVS_OK);
}

static size_t read_file(const char *path, unsigned char *bytes, size_t capacity) {
    FILE *file = fopen(path, "rb");
    cr_assert_not_null(file);
    size_t size = fread(bytes, 1, capacity, file);
    cr_assert_eq(fclose(file), 0);
    return size;
}

Test(in_flight, only_a_file_that_needs_it_is_of_version_2) {
    for (int sends = 0; sends < 2; sends++) {
        char path[] = "/tmp/pdevs-test-XXXXXX";
        close(mkstemp(path));
        pdevs_model *model = peers(sends, 1);
        pdevs_sim *sim = NULL;
        cr_assert(!pdevs_sim_create(model, NULL, &sim) && !pdevs_sim_save(sim, path));
        struct checkpoint_header header;
        read_file(path, (unsigned char *)&header, sizeof header);
        cr_expect_eq(header.version, 1 + (uint64_t)sends);
        unlink(path);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}

Test(in_flight, a_message_for_no_port_is_refused) {
    const struct checkpoint_message forgeries[] = {{PEERS + 1, 0}, {0, 0}, {1, 1}, {PDEVS_NONE, 2}};
    const size_t first = sizeof(struct checkpoint_header) + sizeof(struct checkpoint_run) +
                         sizeof(struct checkpoint_record) + sizeof(uint64_t);
    for (size_t i = 0; i < sizeof forgeries / sizeof *forgeries; i++) {
        unsigned char bytes[8192];
        size_t size = read_file(STORED, bytes, sizeof bytes);
        memcpy(bytes + first, &forgeries[i], sizeof *forgeries);
        uint64_t checksum =
            pdevs__hash_of(bytes + sizeof(struct checkpoint_header), size - sizeof(struct checkpoint_header));
        memcpy(bytes + offsetof(struct checkpoint_header, checksum), &checksum, sizeof checksum);
        char path[] = "/tmp/pdevs-test-XXXXXX";
        int file = mkstemp(path);
        cr_assert(write(file, bytes, size) == (ssize_t)size && close(file) == 0);
        cr_expect_eq(restore(peers(1, 0), path, "a message is impossible"), PDEVS_ERROR_CHECKPOINT);
        unlink(path);
    }
}
