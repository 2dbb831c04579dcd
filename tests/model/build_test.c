#include <pdevs/atomic.h>
#include <pdevs/inspect.h>
#include <pdevs/sim.h>

#include <criterion/criterion.h>
#include <math.h>
#include <string.h>

static const pdevs_port_def ports[] = {{"word", 8}, {"byte", 1}};
static const pdevs_coupled_def box = {sizeof box, PDEVS_PORTS(ports), PDEVS_PORTS(ports)};
static const pdevs_atomic_def part = {sizeof part, "part", 8, PDEVS_PORTS(ports),
                                      .outputs = PDEVS_PORTS(ports)};

enum { PLANT, LINE, PRESS, OVEN, UNNAMED };
static pdevs_model *model;
static pdevs_type type;

static void build(void) {
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &part, &type);
    pdevs_add_coupled(model, PDEVS_NONE, "plant", &box, NULL);
    pdevs_add_coupled(model, PLANT, "line", &box, NULL);
    pdevs_add_atomic(model, LINE, "press", type, NULL, NULL);
    pdevs_add_atomic(model, PLANT, "oven", type, NULL, NULL);
    cr_assert_eq(pdevs_add_atomic(model, PLANT, NULL, type, NULL, NULL), PDEVS_OK);
}

static void destroy(void) {
    pdevs_model_destroy(model);
}

/* Also checks that the error sticks and reaches the simulation, then starts afresh. */
static void assert_refused(pdevs_status status, const char *cause) {
    cr_assert_neq(status, PDEVS_OK, "%s", cause);
    cr_assert_not_null(strstr(pdevs_model_error(model), cause), "%s", pdevs_model_error(model));
    pdevs_id id = 0;
    cr_assert_eq(pdevs_add_coupled(model, PLANT, "later", NULL, &id), status);
    cr_assert_eq(id, PDEVS_NONE);
    pdevs_sim *sim;
    cr_assert_eq(pdevs_sim_create(model, NULL, &sim), status);
    cr_assert_not_null(strstr(pdevs_sim_error(sim), cause));
    pdevs_sim_destroy(sim);
    destroy();
    build();
}

TestSuite(build, .init = build, .fini = destroy);

Test(build, bad_couplings_are_named) {
    assert_refused(pdevs_connect(model, OVEN, 2, LINE, 0), "unknown port: plant/oven has no output 2");
    assert_refused(pdevs_connect(model, PRESS, 0, LINE, 7), "unknown port: plant/line has no output 7");
    assert_refused(pdevs_connect(model, PLANT, 2, OVEN, 0), "unknown port: plant has no input 2");
    assert_refused(pdevs_connect(model, OVEN, 0, UNNAMED, 1),
                   "mismatched message size: output 0 \"word\" of plant/oven carries 8 bytes, but input 1 "
                   "\"byte\" of plant/part#4 takes 1");
    assert_refused(pdevs_connect(model, OVEN, 0, OVEN, 0), "self-coupling: plant/oven");
    assert_refused(pdevs_connect(model, PLANT, 0, PLANT, 0), "self-coupling: plant");
    assert_refused(pdevs_connect(model, PRESS, 0, OVEN, 0),
                   "coupling across levels: plant/line/press and plant/oven");
    assert_refused(pdevs_connect(model, PLANT, 0, PRESS, 0), "coupling across levels");
    assert_refused(pdevs_connect(model, OVEN, 0, 99, 0), "node 99, which does not exist");
}

Test(build, bad_nodes_are_named) {
    assert_refused(pdevs_add_atomic(model, OVEN, "door", type, NULL, NULL),
                   "door, plant/oven, is not a coupled model");
    assert_refused(pdevs_add_atomic(model, PDEVS_NONE, "door", type, NULL, NULL),
                   "already has the root plant");
    assert_refused(pdevs_add_atomic(model, 50, "door", type, NULL, NULL), "node 50, does not exist");
    assert_refused(pdevs_add_atomic(model, PLANT, "door", 77, NULL, NULL), "type 77 of door");
    assert_refused(pdevs_set_elapsed(model, LINE, 1), "plant/line is not an atomic");
    assert_refused(pdevs_set_elapsed(model, OVEN, NAN), "plant/oven: the initial elapsed time NaN");
    assert_refused(pdevs_model_identify(model, NULL, 4), "no bytes");
}

Test(build, bad_definitions_and_sizes_are_named) {
    assert_refused(pdevs_define_atomic(model, NULL, &type), "it is NULL");
    assert_refused(pdevs_define_atomic(model, &part, NULL), "a place for the type");
    assert_refused(pdevs_define_atomic(model, &(pdevs_atomic_def){0}, &type), "struct_size");
    assert_refused(
        pdevs_define_atomic(model, &(pdevs_atomic_def){sizeof part, .state_size = SIZE_MAX}, &type),
        "the limit is");
    assert_refused(pdevs_define_atomic(model, &(pdevs_atomic_def){sizeof part, .inputs = {NULL, 1}}, &type),
                   "no array");
    assert_refused(
        pdevs_define_atomic(model, &(pdevs_atomic_def){sizeof part, .inputs = {ports, SIZE_MAX}}, &type),
        "the limit is");
    assert_refused(pdevs_define_atomic(
                       model,
                       &(pdevs_atomic_def){sizeof part, .outputs = {&(pdevs_port_def){"huge", SIZE_MAX}, 1}},
                       &type),
                   "the limit is");
    assert_refused(pdevs_model_reserve(model, UINT64_MAX), "too many");
}

Test(build, a_simulation_freezes_it) {
    pdevs_sim *sim;
    cr_assert_eq(pdevs_sim_create(model, NULL, &sim), PDEVS_OK);
    assert_refused(pdevs_connect(model, OVEN, 0, LINE, 0), "cannot be changed");
    cr_assert_eq(pdevs_sim_run(sim, 1, NULL), PDEVS_OK);
    pdevs_sim_destroy(sim);
}

Test(build, an_empty_or_missing_model_is_refused) {
    pdevs_model *empty;
    pdevs_sim *sim;
    pdevs_model_create(NULL, &empty);
    cr_assert_eq(pdevs_sim_create(empty, NULL, &sim), PDEVS_ERROR_MODEL);
    cr_assert_not_null(strstr(pdevs_sim_error(sim), "empty"));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(empty);
    cr_assert_eq(pdevs_add_coupled(NULL, PDEVS_NONE, "root", NULL, NULL), PDEVS_ERROR_MEMORY);
    cr_assert_eq(pdevs_sim_create(NULL, NULL, &sim), PDEVS_ERROR_MEMORY);
    cr_assert_eq(pdevs_sim_run(sim, 1, NULL), PDEVS_ERROR_MEMORY);
}

Test(build, describes_its_nodes) {
    pdevs_node_info info = {.struct_size = sizeof info};
    cr_assert_eq(pdevs_model_node_count(model), 5);
    cr_assert_eq(pdevs_model_node(model, PRESS, &info), PDEVS_OK);
    cr_assert(info.kind == PDEVS_NODE_ATOMIC && info.parent == LINE && info.state_size == 8 &&
              info.extent[0] == 1);
    cr_assert_str_eq(info.outputs.items[1].name, "byte");
    cr_assert_eq(pdevs_model_node(model, 5, &info), PDEVS_ERROR_ARGUMENT);
    char path[9];
    cr_assert_eq(pdevs_model_path(model, PRESS, PDEVS_NO_INDEX, path, sizeof path),
                 strlen("plant/line/press"));
    cr_assert_str_eq(path, "plant/li");
}
