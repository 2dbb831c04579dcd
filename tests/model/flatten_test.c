#include "model/routing.h"

#include <pdevs/sim.h>

#include <criterion/criterion.h>

static const pdevs_port_def word[] = {{"word", 8}};
static const pdevs_coupled_def box = {sizeof box, PDEVS_PORTS(word), PDEVS_PORTS(word)};
static const pdevs_atomic_def part = {sizeof part, "part", 0, PDEVS_PORTS(word),
                                      .outputs = PDEVS_PORTS(word)};

static int append_digit(void *digit, const void *in, void *out) {
    *(uint64_t *)out = *(const uint64_t *)in * 10 + *(const uint64_t *)digit;
    return 0;
}

static void count_coupling(void *counts, const pdevs_coupling *coupling) {
    ((size_t *)counts)[coupling->translated]++;
}

/* Every level has an atomic that talks to the root's output through all the levels above it. */
static void *flatten_deep_model(void *counts) {
    enum { DEPTH = 100000 };
    pdevs_model *model;
    pdevs_type type;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &part, &type);
    pdevs_id parent = PDEVS_NONE, level, atomic;
    for (int depth = 0; depth < DEPTH; depth++, parent = level) {
        pdevs_add_coupled(model, parent, "level", &box, &level);
        pdevs_add_atomic(model, level, NULL, type, NULL, &atomic);
        pdevs_connect(model, level, 0, atomic, 0);
        pdevs_connect(model, atomic, 0, level, 0);
        if (!depth) continue;
        pdevs_connect(model, parent, 0, level, 0);
        pdevs_connect(model, level, 0, parent, 0);
    }
    pdevs_model_routes(model, count_coupling, counts);
    ((size_t *)counts)[2] = model->routes.count;
    ((size_t *)counts)[3] = strncmp(pdevs__path(model, atomic, PDEVS_NO_INDEX).text, "...", 3) == 0;
    pdevs_model_destroy(model);
    return NULL;
}

Test(flatten, is_linear_and_does_not_recurse) {
    size_t counts[4] = {0};
    pthread_attr_t small_stack;
    pthread_t thread;
    pthread_attr_init(&small_stack);
    pthread_attr_setstacksize(&small_stack, (size_t)1 << 20);
    cr_assert_eq(pthread_create(&thread, &small_stack, flatten_deep_model, counts), 0);
    pthread_join(thread, NULL);
    cr_assert(counts[0] == 200000 && counts[1] == 0 && counts[2] == 200000 && counts[3]);
}

Test(flatten, refuses_an_explosion_of_paths_at_once) {
    pdevs_model *model;
    pdevs_type type;
    pdevs_id level = 0, child;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &part, &type);
    pdevs_add_coupled(model, PDEVS_NONE, "root", &box, NULL);
    for (int depth = 0; depth < 80; depth++, level = child) {
        pdevs_add_coupled(model, level, NULL, &box, &child);
        pdevs_connect(model, level, 0, child, 0);
        pdevs_connect(model, level, 0, child, 0);
    }
    pdevs_add_atomic(model, level, NULL, type, NULL, &child);
    pdevs_connect(model, level, 0, child, 0);
    cr_assert_eq(pdevs__model_freeze(model), PDEVS_ERROR_MEMORY);
    cr_assert_not_null(strstr(pdevs_model_error(model), "flatten to more than"));
    pdevs_model_destroy(model);
}

static void note_values(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)state, (void)elapsed;
    uint64_t *values = context->user;
    for (size_t i = 0; i < input.count; i++) values[++values[0]] = *(const uint64_t *)input.messages[i].data;
}

Test(flatten, chains_translations_along_each_path_in_order) {
    static uint64_t digits[] = {1, 2, 3};
    uint64_t values[8] = {0}, sent = 9;
    pdevs_atomic_def sink = part;
    sink.external = note_values;
    sink.user = values;
    pdevs_model *model;
    pdevs_type type;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &sink, &type);
    pdevs_add_coupled(model, PDEVS_NONE, "root", &box, NULL);
    pdevs_add_coupled(model, 0, "inner", &box, NULL);
    pdevs_add_atomic(model, 1, "sink", type, NULL, NULL);
    pdevs_connect_translated(model, 0, 0, 1, 0, append_digit, &digits[0]);
    pdevs_connect(model, 0, 0, 1, 0);
    pdevs_connect(model, 1, 0, 2, 0);
    pdevs_connect_translated(model, 1, 0, 2, 0, append_digit, &digits[1]);
    pdevs_connect_translated(model, 1, 0, 2, 0, append_digit, &digits[2]);
    size_t given[2] = {0}, flattened[2] = {0};
    cr_assert(!pdevs_model_couplings(model, count_coupling, given) &&
              !pdevs_model_routes(model, count_coupling, flattened));
    cr_assert(given[0] == 2 && given[1] == 3 && flattened[0] == 1 && flattened[1] == 5);
    pdevs_sim *sim;
    cr_assert(!pdevs_sim_create(model, NULL, &sim) && !pdevs_sim_inject(sim, 0, 0, &sent, sizeof sent) &&
              !pdevs_sim_run(sim, 0, NULL));
    const uint64_t expected[8] = {6, 91, 912, 913, 9, 92, 93};
    cr_assert_arr_eq(values, expected, sizeof values);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

enum bus_kind { SHARED_ALONE, WITH_OWN_COUPLING, TRANSLATED, BUS_KINDS };
enum { SENDERS = 1, LISTENERS = 2, FIRST_PAIR = 3 };

/* `count` senders leave one coupled model by one port, which feeds as many listeners in another. */
static pdevs_model *bus_model(enum bus_kind kind, uint32_t count) {
    static uint64_t digit = 1;
    pdevs_model *model;
    pdevs_type type;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &part, &type);
    pdevs_add_coupled(model, PDEVS_NONE, "top", &box, NULL);
    pdevs_add_coupled(model, 0, "senders", &box, NULL);
    pdevs_add_coupled(model, 0, "listeners", &box, NULL);
    pdevs_connect(model, SENDERS, 0, LISTENERS, 0);
    for (pdevs_id sender = FIRST_PAIR; sender < FIRST_PAIR + 2 * count; sender += 2) {
        pdevs_add_atomic(model, SENDERS, NULL, type, NULL, NULL);
        pdevs_add_atomic(model, LISTENERS, NULL, type, NULL, NULL);
        pdevs_connect_translated(model, sender, 0, SENDERS, 0, kind == TRANSLATED ? append_digit : NULL,
                                 &digit);
        pdevs_connect(model, LISTENERS, 0, sender + 1, 0);
        if (kind == WITH_OWN_COUPLING && sender > FIRST_PAIR) pdevs_connect(model, sender, 0, FIRST_PAIR, 0);
    }
    cr_assert_eq(pdevs__model_freeze(model), PDEVS_OK, "%s", pdevs_model_error(model));
    return model;
}

static uint32_t one_kind(void *user, pdevs_id sender) {
    (void)user, (void)sender;
    return 0;
}

Test(flatten, senders_on_a_bus_share_its_routes) {
    enum { COUNT = 500 };
    for (enum bus_kind kind = 0; kind < BUS_KINDS; kind++) {
        pdevs_model *model = bus_model(kind, COUNT);
        size_t all[2] = {0}, grouped[2] = {0}, own = kind == WITH_OWN_COUPLING ? COUNT - 1 : 0;
        cr_expect_leq(model->routes.count, (size_t)3 * COUNT);
        cr_assert(!pdevs_model_routes(model, count_coupling, all) &&
                  !pdevs__routes_by_kind(model, one_kind, count_coupling, grouped));
        cr_expect(all[kind == TRANSLATED] == (size_t)COUNT * COUNT + own && !all[kind != TRANSLATED]);
        cr_expect_eq(grouped[0] + grouped[1], COUNT + own);
        pdevs_model_destroy(model);
    }
}

static bool note_target(void *targets, pdevs_id target, bool to_atomic, pdevs_message message,
                        double latency) {
    (void)latency;
    (void)to_atomic;
    uint64_t *list = targets;
    list[++list[0]] = (uint64_t)target * 100 + *(const uint64_t *)message.data;
    return true;
}

Test(flatten, shared_routes_keep_the_order_of_the_couplings) {
    enum { COUNT = 40 };
    for (enum bus_kind kind = 0; kind < BUS_KINDS; kind++) {
        pdevs_model *model = bus_model(kind, COUNT);
        const pdevs_id last = FIRST_PAIR + 2 * (COUNT - 1);
        uint64_t targets[COUNT + 2] = {0};
        struct arena arena = {0};
        route_stack stack = {0};
        cr_assert(!pdevs__route(model, output_port_index(model, last, 0), last, &(uint64_t){7}, &arena,
                                &stack, note_target, targets));
        cr_assert_eq(targets[0], COUNT + (kind == WITH_OWN_COUPLING));
        for (uint64_t i = 0; i < COUNT; i++)
            cr_assert_eq(targets[1 + i], (FIRST_PAIR + 1 + 2 * i) * 100 + (kind == TRANSLATED ? 71 : 7));
        if (kind == WITH_OWN_COUPLING) cr_expect_eq(targets[COUNT + 1], FIRST_PAIR * 100 + 7);
        pdevs__arena_free(&model->memory, &arena);
        pdevs__free(&model->memory, stack.items);
        pdevs_model_destroy(model);
    }
}
