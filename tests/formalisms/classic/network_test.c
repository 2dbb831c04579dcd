#include "fixtures/story.h"

#include <pdevs/classic.h>

static const double one = 1, never = INFINITY, at_once = 0, backwards = -1;

static pdevs_id add_coupled(pdevs_model *model, pdevs_id parent, const char *name) {
    pdevs_coupled_def def = {sizeof def, story_port, story_port};
    pdevs_id id = 0;
    pdevs_add_coupled(model, parent, name, &def, &id);
    return id;
}

static pdevs_id add_counter(pdevs_model *model, pdevs_id parent, const char *name, const double *period) {
    pdevs_id id = 0;
    pdevs_add_atomic(model, parent, name, story_counter(model, period), NULL, &id);
    return id;
}

/* Takes the network over. */
static pdevs_model *as_root(pdevs_classic_def def) {
    pdevs_model *model = story_model();
    def.struct_size = sizeof def;
    pdevs_add_classic(model, PDEVS_NONE, "n", &def, NULL);
    pdevs_model_destroy(def.network);
    return model;
}

static void expect_story(pdevs_model *model, const struct story_input *inputs, double until,
                         const char *text) {
    struct story story = story_everywhere(model, inputs, until);
    cr_expect_str_eq(story.text, text, "%s", story.text);
    pdevs_model_destroy(model);
}

/* in -> a -> b -> out */
static pdevs_model *chain(const double *period_of_a) {
    pdevs_model *network = story_model();
    add_coupled(network, PDEVS_NONE, "hidden");
    add_counter(network, 0, "a", period_of_a);
    add_counter(network, 0, "b", &one);
    for (pdevs_id i = 0; i < 3; i++) pdevs_connect(network, i, 0, (i + 1) % 3, 0);
    return network;
}

Test(classic, an_imminent_receiver_loses_its_event) {
    expect_story(as_root((pdevs_classic_def){.network = chain(&one)}), NULL, 1,
                 "1.0 Y n/a 1; 1.0 I n/a 1; 1.0 E n/b 1; ");
}

Test(classic, ranks_decide_who_goes_first) {
    expect_story(as_root((pdevs_classic_def){.network = chain(&one), .ranks = (int64_t[]){0, 5, -5}}), NULL,
                 1, "1.0 Y n 1; 1.0 Y n/b 1; 1.0 I n/b 1; 1.1 Y n/a 1; 1.1 I n/a 1; 1.1 E n/b 2; ");
}

Test(classic, each_input_of_the_root_is_a_step_before_the_imminent) {
    const struct story_input inputs[] = {{1, 10}, {1, 20}, {0, 0}};
    expect_story(as_root((pdevs_classic_def){.network = chain(&one)}), inputs, 1,
                 "1.0 E n/a 10; 1.1 E n/a 30; 1.2 Y n 1; 1.2 Y n/b 1; 1.2 I n/b 1; ");
}

Test(classic, is_a_child_of_a_parallel_coupled_model) {
    pdevs_model *model = story_model();
    add_coupled(model, PDEVS_NONE, "top");
    pdevs_classic_def def = {.struct_size = sizeof def, .network = chain(&never)};
    pdevs_id node = 0, clock = add_counter(model, 0, "clock", &one);
    pdevs_add_classic(model, 0, "n", &def, &node);
    pdevs_model_destroy(def.network);
    pdevs_connect(model, 0, 0, node, 0);
    pdevs_connect(model, clock, 0, node, 0);
    pdevs_connect(model, node, 0, add_counter(model, 0, "sink", &never), 0);
    const struct story_input inputs[] = {{1, 10}, {0, 0}};
    expect_story(model, inputs, 1,
                 "1.0 Y top/clock 1; 1.0 Y top/n 1; 1.0 Y top/n/b 1; 1.0 I top/clock 1; 1.0 E top/n/a 10; "
                 "1.0 E top/n/a 11; 1.0 I top/n/b 1; 1.0 E top/sink 1; ");
}

Test(classic, the_host_reads_and_writes_a_child) {
    pdevs_model *model = as_root((pdevs_classic_def){.network = chain(&never)});
    struct story story;
    pdevs_sim *sim = story_begin(model, NULL, &story);
    cr_assert_eq(pdevs_sim_run(sim, 2.5, NULL), PDEVS_OK);
    cr_expect_eq(story_read(sim, 0, 2, 0), 2);
    pdevs_view view = {.struct_size = sizeof view, .box = {{2}, {1}}, .size = 8, .data = &(uint64_t){70}};
    cr_assert_eq(pdevs_sim_write(sim, 0, &view), PDEVS_OK);
    cr_expect_eq(pdevs_sim_next_time(sim), 3.5);
    cr_assert_eq(pdevs_sim_step(sim, NULL), PDEVS_OK);
    cr_expect_eq(story_read(sim, 0, 2, 0), 71);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

static double random_advance(pdevs_context *context, const void *state) {
    (void)state;
    return (double)(1 + pdevs_random_bits(context) % 2);
}

static void send_state(pdevs_context *context, const void *state) {
    pdevs_emit(context, 0, state);
}

static void draw(pdevs_context *context, void *state) {
    *(uint64_t *)state = pdevs_random_bits(context);
}

static void draw_on_input(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    uint64_t drawn = pdevs_random_bits(context);
    if (input.count != 1 || drawn == *(uint64_t *)state) pdevs_fail(context, "a bag, or the same draw twice");
    *(uint64_t *)state = drawn + (uint64_t)elapsed;
}

static pdevs_type define_gambler(pdevs_model *model) {
    pdevs_atomic_def def = {.struct_size = sizeof def,
                            .state_size = sizeof(uint64_t),
                            .inputs = story_port,
                            .outputs = story_port,
                            .time_advance = random_advance,
                            .output = send_state,
                            .internal = draw,
                            .external = draw_on_input};
    pdevs_type type = 0;
    pdevs_define_atomic(model, &def, &type);
    return type;
}

enum { TREE_NODES = 40 };

static pdevs_model *random_tree(uint64_t seed) {
    pdevs_model *network = story_model();
    pdevs_type gambler = define_gambler(network);
    pdevs_id coupled[TREE_NODES] = {add_coupled(network, PDEVS_NONE, NULL)}, youngest[TREE_NODES] = {0};
    for (pdevs_id node = 1, count = 1; node < TREE_NODES; node++) {
        uint64_t bits = story_mix(seed * TREE_NODES + node);
        pdevs_id parent = coupled[(bits >> 8) % count];
        if (bits % 4) {
            pdevs_add_atomic(network, parent, NULL, gambler, NULL, NULL);
        } else {
            coupled[count++] = add_coupled(network, parent, NULL);
        }
        if (bits >> 62 == 0) pdevs_connect(network, node, 0, parent, 0);
        if (bits >> 63) pdevs_connect(network, youngest[parent] ? youngest[parent] : parent, 0, node, 0);
        youngest[parent] = node;
    }
    return network;
}

static size_t lowest_rank(pdevs_context *context, const uint64_t *imminent, size_t count) {
    const int64_t *ranks = context->user;
    size_t best = 0;
    for (size_t i = 1; i < count; i++)
        if (ranks[imminent[i]] < ranks[imminent[best]]) best = i;
    if (count < 2 || imminent[0] <= context->index) pdevs_fail(context, "Select was asked wrongly");
    return best;
}

Test(classic, a_select_function_at_each_level_equals_ranks) {
    for (uint64_t seed = 0; seed < 20; seed++) {
        int64_t ranks[TREE_NODES];
        for (size_t i = 0; i < TREE_NODES; i++) ranks[i] = (int64_t)(story_mix(~seed * 99 + i) % 5);
        pdevs_classic_def defs[] = {{.ranks = ranks}, {.select = lowest_rank, .user = ranks}, {0}};
        uint64_t digests[3];
        for (size_t i = 0; i < 3; i++) {
            defs[i].network = random_tree(seed);
            pdevs_model *model = as_root(defs[i]);
            struct story story;
            pdevs_sim *sim = story_begin(model, NULL, &story);
            cr_assert_eq(pdevs_sim_run(sim, 6, NULL), PDEVS_OK, "%s", pdevs_sim_error(sim));
            pdevs_sim_destroy(sim);
            digests[i] = story.digest;
            if (!seed) cr_expect_eq(story_everywhere(model, NULL, 6).digest, digests[i]);
            pdevs_model_destroy(model);
        }
        cr_expect_eq(digests[0], digests[1]);
        cr_expect_neq(digests[0], digests[2]);
    }
}

Test(classic, each_child_has_a_random_stream_that_goes_on_within_a_step) {
    pdevs_classic_def def = {.struct_size = sizeof def, .network = story_model()};
    pdevs_type gambler = define_gambler(def.network);
    add_coupled(def.network, PDEVS_NONE, NULL);
    for (pdevs_id id = 1; id <= 2; id++) {
        pdevs_add_atomic(def.network, 0, NULL, gambler, NULL, NULL);
        pdevs_connect(def.network, 0, 0, id, 0);
    }
    pdevs_model *model = story_model();
    add_coupled(model, PDEVS_NONE, NULL);
    pdevs_add_classic(model, 0, NULL, &def, NULL);
    pdevs_connect(model, 0, 0, 1, 0);
    struct story story;
    pdevs_sim *sim = story_begin(model, NULL, &story);
    for (uint64_t i = 0; i < 2; i++) pdevs_sim_inject(sim, 0, 0, &i, sizeof i);
    cr_assert_eq(pdevs_sim_step(sim, NULL), PDEVS_OK, "%s", pdevs_sim_error(sim));
    cr_expect_eq(story.events, 4);
    cr_expect_neq(story_read(sim, 1, 1, 0), story_read(sim, 1, 2, 0));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    pdevs_model_destroy(def.network);
}

static size_t last_of(pdevs_context *context, const uint64_t *imminent, size_t count) {
    (void)imminent;
    return context->user ? count : count - 1;
}

Test(classic, depth_needs_no_stack) {
    pdevs_model *network = story_model();
    pdevs_id deepest = PDEVS_NONE;
    for (size_t i = 0; i < 100000; i++) pdevs_add_coupled(network, deepest, NULL, NULL, &deepest);
    pdevs_id first = add_counter(network, deepest, "a", &one),
             second = add_counter(network, deepest, "b", &one);
    pdevs_model *model = as_root((pdevs_classic_def){.network = network, .select = last_of});
    pdevs_sim *sim = NULL;
    cr_assert_eq(pdevs_sim_create(model, NULL, &sim), PDEVS_OK);
    cr_assert_eq(pdevs_sim_run_steps(sim, 9, 3, NULL), PDEVS_OK);
    cr_expect_eq(story_read(sim, 0, first, 0), 1);
    cr_expect_eq(story_read(sim, 0, second, 0), 2);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

static int refuse_to_translate(void *user, const void *in, void *out) {
    (void)user;
    (void)in;
    (void)out;
    return 1;
}

Test(classic, faults_of_a_run_name_the_child) {
    pdevs_model *network = chain(&one);
    add_counter(network, add_coupled(network, 0, "inner"), "c", &backwards);
    story_fails(as_root((pdevs_classic_def){.network = network}), PDEVS_ERROR_TIME, "n/inner/c");
    story_fails(as_root((pdevs_classic_def){.network = chain(&at_once)}), PDEVS_ERROR_LOOP, "n/a");
    story_fails(as_root((pdevs_classic_def){.network = chain(&one), .select = last_of, .user = &network}),
                PDEVS_ERROR_MODEL, "Select chose position 2 of 2");

    network = chain(&one);
    pdevs_set_elapsed(network, 2, 1.5);
    story_fails(as_root((pdevs_classic_def){.network = network}), PDEVS_ERROR_TIME, "n/b");

    network = chain(&one);
    pdevs_connect_translated(network, 1, 0, 0, 0, refuse_to_translate, NULL);
    story_fails(as_root((pdevs_classic_def){.network = network}), PDEVS_ERROR_CALLBACK, "n/a");

    network = chain(&never);
    pdevs_atomic_def portless = {
        .struct_size = sizeof portless, .time_advance = random_advance, .output = send_state};
    pdevs_type type = 0;
    pdevs_define_atomic(network, &portless, &type);
    pdevs_add_atomic(network, 0, "mute", type, NULL, NULL);
    story_fails(as_root((pdevs_classic_def){.network = network}), PDEVS_ERROR_MODEL, "unknown port");
}

Test(classic, bad_networks_are_refused) {
    story_fails(as_root((pdevs_classic_def){0}), PDEVS_ERROR_MEMORY, "the network of n is NULL");

    pdevs_classic_def itself = {.struct_size = sizeof itself, .network = story_model()};
    pdevs_add_classic(itself.network, PDEVS_NONE, "n", &itself, NULL);
    story_fails(itself.network, PDEVS_ERROR_ARGUMENT, "n needs its network in a model of its own");

    pdevs_model *network = chain(&one);
    pdevs_connect(network, 1, 7, 2, 0);
    story_fails(as_root((pdevs_classic_def){.network = network}), PDEVS_ERROR_MODEL, "in the network of n: ");

    network = story_model();
    add_counter(network, PDEVS_NONE, NULL, &one);
    story_fails(as_root((pdevs_classic_def){.network = network}), PDEVS_ERROR_MODEL,
                "is not a coupled model");

    network = chain(&one);
    pdevs_classic_def nested = {.struct_size = sizeof nested, .network = chain(&one)};
    pdevs_add_classic(network, 0, "nested", &nested, NULL);
    pdevs_model_destroy(nested.network);
    story_fails(as_root((pdevs_classic_def){.network = network}), PDEVS_ERROR_MODEL,
                "hidden/nested is neither");
}
