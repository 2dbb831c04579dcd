/* A classic network with a Select function, which feeds a process, on a counting allocator. */
#include "fixtures/story.h"
#include "support/allocator.h"

#include <pdevs/worldviews.h>

struct watcher {
    pdevs_control control;
    uint64_t wakes;
};

static size_t last_one(pdevs_context *context, const uint64_t *imminent, size_t count) {
    (void)context, (void)imminent;
    return count - 1;
}

static int copy_word(void *user, const void *in, void *out) {
    (void)user;
    memcpy(out, in, sizeof(uint64_t));
    return 0;
}

static void add_network(pdevs_model *model, const pdevs_model_def *options) {
    static const double period = 1;
    pdevs_classic_def def = {.struct_size = sizeof def, .select = last_one};
    pdevs_model_create(options, &def.network);
    pdevs_add_coupled(def.network, PDEVS_NONE, NULL,
                      &(pdevs_coupled_def){sizeof(pdevs_coupled_def), story_port, story_port}, NULL);
    for (pdevs_id i = 1; i <= 3; i++) {
        pdevs_add_atomic(def.network, 0, NULL, story_counter(def.network, &period), NULL, NULL);
        pdevs_connect(def.network, i - 1, 0, i, 0);
        pdevs_connect_translated(def.network, i, 0, 0, 0, copy_word, NULL);
    }
    pdevs_add_classic(model, 0, NULL, &def, NULL);
    pdevs_model_destroy(def.network);
}

static void count_wake(pdevs_context *context, void *state) {
    (void)context;
    ((struct watcher *)state)->wakes++;
}

static void wake(pdevs_context *context, const void *state, double elapsed, const pdevs_message *input) {
    (void)state, (void)elapsed, (void)input;
    pdevs_wait(context, 0.5, 0);
}

static void add_watchers(pdevs_model *model) {
    pdevs_multidevs_def def = {.struct_size = sizeof def, .inputs = story_port, .select = last_one};
    pdevs_add_multidevs(model, 0, NULL, &def, NULL);
    pdevs_process_def process = {.struct_size = sizeof process,
                                 .state_size = sizeof(struct watcher),
                                 .body = count_wake,
                                 .external = wake};
    pdevs_type type = 0;
    pdevs_define_process(model, &process, &type);
    pdevs_multidevs_member_def member = {.struct_size = sizeof member,
                                         .name = "watcher",
                                         .influencers = (uint64_t[]){1, 0},
                                         .influencer_count = 2};
    for (size_t i = 0; i < 2; i++) pdevs_multidevs_add(model, 2, type, &member, NULL);
}

static pdevs_status warm_up(const pdevs_allocator *allocator, pdevs_sim **sim) {
    pdevs_model_def options = {sizeof options, allocator};
    pdevs_model *model = NULL;
    pdevs_model_create(&options, &model);
    pdevs_add_coupled(model, PDEVS_NONE, NULL, NULL, NULL);
    add_network(model, &options);
    add_watchers(model);
    pdevs_connect(model, 1, 0, 2, 0);
    pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1, .checked = true};
    pdevs_status status = pdevs_sim_create(model, &def, sim);
    pdevs_model_destroy(model);
    return status ? status : pdevs_sim_run(*sim, 10, NULL);
}

static pdevs_status scenario(void *user, const pdevs_allocator *allocator) {
    (void)user;
    pdevs_sim *sim = NULL;
    pdevs_status status = warm_up(allocator, &sim);
    if (!status) cr_expect_eq(story_read(sim, 2, 1, offsetof(struct watcher, wakes)), 10);
    pdevs_sim_destroy(sim);
    return status;
}

Test(sequential, survives_the_failure_of_any_allocation) {
    fail_each_allocation(scenario, NULL);
}

Test(sequential, allocates_nothing_once_warm) {
    struct counting_allocator counter;
    counting_allocator_init(&counter);
    pdevs_sim *sim = NULL;
    cr_assert_eq(warm_up(&counter.allocator, &sim), PDEVS_OK);
    uint64_t calls = counter.calls;
    cr_assert_eq(pdevs_sim_run(sim, 5000, NULL), PDEVS_OK);
    cr_expect_eq(counter.calls, calls);
    pdevs_sim_destroy(sim);
}
