/* Cells that hear themselves, and irregular spaces, with mixed delays of every kind: against a plain loop
 * over whole ticks. */
#include "support/allocator.h"
#include "support/ranks.h"

#include <criterion/criterion.h>
#include <pdevs/pdevs.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* irregular.ckpt was saved from the scene (IRREGULAR, BY_CELL) at SAVED_AT, so that model must not change. */
enum { CELLS = 23, LONGEST = 5, SAVED_AT = 17, END = 40 };
enum { BY_CELL = PDEVS_CELLDEVS_HYBRID + 1, KINDS };
enum space { RING, IRREGULAR, SPACES };

struct scene {
    enum space space;
    int kind;
    pdevs_neighbour items[CELLS][CELLS];
    pdevs_neighbours lists[CELLS];
};

static const pdevs_offset ring[] = {{-1, 0, 0}, {0, 0, 0}, {2, 0, 0}};

/* In the irregular space, cell 0 hears all, and some cells hear none. */
static void set_scene(struct scene *scene, enum space space, int kind) {
    *scene = (struct scene){.space = space, .kind = kind};
    for (size_t cell = 0; cell < CELLS; cell++) {
        size_t count = space == RING ? COUNT(ring) : cell ? cell % 6 : CELLS;
        for (size_t i = 0; i < count; i++) {
            size_t step = space == RING ? (size_t)(CELLS + ring[i].x) : 5 * (CELLS + i - cell % 4);
            scene->items[cell][i] = (pdevs_neighbour){(cell + step) % CELLS, (double)(1 + cell + 2 * i)};
        }
        scene->lists[cell] = (pdevs_neighbours){scene->items[cell], count};
    }
}

static uint32_t rule(uint32_t own, const uint32_t *heard, pdevs_neighbours list) {
    for (size_t i = 0; i < list.count; i++) own = own * 31 + heard[i] * (uint32_t)list.items[i].weight;
    return own ^ own >> 15;
}

static uint32_t delay_of(uint32_t value) {
    return 1 + value % LONGEST;
}

static int kind_of(const struct scene *scene, size_t cell) {
    return scene->kind == BY_CELL ? (int)(cell % BY_CELL) : scene->kind;
}

static void local(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    const struct scene *scene = context->user;
    if (!step->heard && !step->woken) return;
    pdevs_neighbours list =
        scene->space == RING ? scene->lists[context->index] : pdevs_celldevs_neighbours(context);
    uint32_t *value = state, next = rule(*value, step->neighbours, list);
    if (next == *value) return;
    *value = next;
    step->announce_after = delay_of(next);
    int kind = kind_of(scene, context->index);
    if (scene->kind == BY_CELL && kind != PDEVS_CELLDEVS_TRANSPORT)
        pdevs_celldevs_cancel(context, step, kind == PDEVS_CELLDEVS_HYBRID ? step->announce_after : 0);
}

struct plain_cell {
    uint32_t value, sent;
    bool is_due[END + LONGEST + 1];
    uint32_t due[END + LONGEST + 1];
};

static void step_plainly(const struct scene *scene, struct plain_cell *cells, size_t index, uint32_t time) {
    struct plain_cell *cell = &cells[index];
    pdevs_neighbours list = scene->lists[index];
    uint32_t heard[CELLS];
    bool runs = time == 0;
    for (size_t i = 0; i < list.count; i++) {
        heard[i] = cells[list.items[i].cell].sent;
        runs |= cells[list.items[i].cell].is_due[time];
    }
    uint32_t next = rule(cell->value, heard, list), when = time + delay_of(next);
    if (!runs || next == cell->value) return;
    int kind = kind_of(scene, index);
    for (uint32_t t = time + 1; t <= time + LONGEST; t++)
        if (kind == PDEVS_CELLDEVS_INERTIAL || (kind == PDEVS_CELLDEVS_HYBRID && t > when))
            cell->is_due[t] = false;
    cell->is_due[when] = true;
    cell->due[when] = cell->value = next;
}

static bool is_right(pdevs_sim *sim, const struct scene *scene) {
    struct plain_cell cells[CELLS] = {0};
    for (uint32_t i = 0; i < CELLS; i++) cells[i].value = cells[i].sent = 100 + i;
    for (uint32_t time = 0; time <= END; time++) {
        for (size_t i = 0; i < CELLS; i++)
            if (cells[i].is_due[time]) cells[i].sent = cells[i].due[time];
        for (size_t i = 0; i < CELLS; i++) step_plainly(scene, cells, i, time);
    }
    uint32_t values[CELLS] = {0};
    pdevs_view view = {
        .struct_size = sizeof view, .box.extent = {CELLS}, .size = sizeof *values, .data = values};
    bool right = !pdevs_sim_run(sim, END, NULL) && !pdevs_sim_read(sim, 0, &view);
    for (size_t i = 0; i < CELLS; i++) right &= values[i] == cells[i].value;
    return right;
}

static pdevs_model *build(struct scene *scene, const pdevs_allocator *allocator) {
    static const pdevs_grid_def grid = {sizeof grid, {CELLS}, {true}, PDEVS_OFFSETS, 0, ring, COUNT(ring)};
    pdevs_celldevs_def def = {.struct_size = sizeof def,
                              .state_size = sizeof(uint32_t),
                              .delay = scene->kind % BY_CELL,
                              .queue_length = scene->kind == PDEVS_CELLDEVS_INERTIAL ? 0 : LONGEST,
                              .local = local,
                              .user = scene};
    if (scene->space == RING) {
        def.grid = &grid;
    } else {
        def.neighbours = scene->lists;
        def.cell_count = CELLS;
    }
    pdevs_model *model = NULL;
    pdevs_model_create(&(pdevs_model_def){sizeof(pdevs_model_def), allocator}, &model);
    pdevs_add_celldevs(model, PDEVS_NONE, "space", &def, NULL);
    for (uint32_t i = 0; i < CELLS; i++)
        pdevs_grid_fill(model, 0, &(pdevs_box){{i}, {1}}, &(uint32_t){100 + i});
    return model;
}

/* From time 0, or from a checkpoint. */
static bool runs_right(struct scene *scene, pdevs_sim_def options, const char *path) {
    pdevs_model *model = build(scene, NULL);
    pdevs_sim *sim = NULL;
    options.struct_size = sizeof options;
    pdevs_status status =
        path ? pdevs_sim_restore(model, &options, path, &sim) : pdevs_sim_create(model, &options, &sim);
    bool right = !status && is_right(sim, scene);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return right;
}

static void save(struct scene *scene, const char *path) {
    pdevs_model *model = build(scene, NULL);
    pdevs_sim *sim = NULL;
    pdevs_sim_create(model, &(pdevs_sim_def){.struct_size = sizeof(pdevs_sim_def), .threads = 1}, &sim);
    pdevs_sim_run(sim, SAVED_AT, NULL);
    cr_assert_eq(pdevs_sim_save(sim, path), PDEVS_OK, "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

struct job {
    struct scene *scene;
    const char *path;
    bool right[3];
};

static void on_rank(void *user, const pdevs_transport *transport) {
    struct job *job = user;
    job->right[transport->rank] =
        runs_right(job->scene, (pdevs_sim_def){.threads = 1, .transport = transport}, job->path);
}

static void expect_every_way(struct scene *scene, const char *path) {
    static const pdevs_sim_def ways[] = {{.threads = 1},
                                         {.threads = 3, .force_parallel = true, .checked = true},
                                         {.simulator = PDEVS_FLAT},
                                         {.simulator = PDEVS_HIERARCHICAL}};
    for (size_t i = 0; i < COUNT(ways); i++)
        cr_expect(runs_right(scene, ways[i], path), "space %d, kind %d, way %zu", scene->space, scene->kind,
                  i);
    struct job job = {.scene = scene, .path = path};
    run_ranks(COUNT(job.right), on_rank, &job);
    cr_expect(job.right[0] && job.right[1] && job.right[2], "space %d, kind %d", scene->space, scene->kind);
}

Test(neighbours, agree_with_a_plain_loop_however_they_run) {
    char path[] = "/tmp/pdevs-neighbours-XXXXXX";
    cr_assert_eq(close(mkstemp(path)), 0);
    for (int i = 0; i < SPACES * KINDS; i++) {
        struct scene scene;
        set_scene(&scene, i / KINDS, i % KINDS);
        expect_every_way(&scene, NULL);
        save(&scene, path);
        expect_every_way(&scene, path);
    }
    unlink(path);
}

static pdevs_status restore_status(struct scene *scene) {
    pdevs_model *model = build(scene, NULL);
    pdevs_sim *sim = NULL;
    pdevs_status status = pdevs_sim_restore(model, NULL, IRREGULAR_CHECKPOINT, &sim);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status;
}

Test(neighbours, a_stored_checkpoint_continues_with_its_own_lists_only) {
    struct scene scene;
    set_scene(&scene, IRREGULAR, BY_CELL);
    expect_every_way(&scene, IRREGULAR_CHECKPOINT);
    scene.items[3][1].weight += 1;
    cr_expect_eq(restore_status(&scene), PDEVS_ERROR_CHECKPOINT);
    set_scene(&scene, IRREGULAR, PDEVS_CELLDEVS_HYBRID);
    cr_expect_eq(restore_status(&scene), PDEVS_ERROR_CHECKPOINT);
}

static pdevs_status with_allocator(void *scene, const pdevs_allocator *allocator) {
    pdevs_model *model = build(scene, allocator);
    pdevs_sim *sim = NULL;
    pdevs_status status =
        pdevs_sim_create(model, &(pdevs_sim_def){.struct_size = sizeof(pdevs_sim_def), .threads = 1}, &sim);
    if (!status) status = pdevs_sim_run(sim, END, NULL);
    cr_expect(status || is_right(sim, scene));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return status;
}

Test(neighbours, survive_any_failed_allocation) {
    struct scene scene;
    set_scene(&scene, IRREGULAR, PDEVS_CELLDEVS_HYBRID);
    cr_expect_gt(fail_each_allocation(with_allocator, &scene), 10);
}

Test(neighbours, a_cell_is_only_as_large_as_its_list_and_has_the_members_of_its_space) {
    static const pdevs_member value[] = {{"value", PDEVS_SCALAR_UINT32, 0, 0}};
    struct scene scene;
    set_scene(&scene, IRREGULAR, PDEVS_CELLDEVS_INERTIAL);
    pdevs_model *model = build(&scene, NULL);
    pdevs_model_describe(model, 0, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX, (pdevs_members)PDEVS_MEMBERS(value));
    for (pdevs_id cell = 0; cell < CELLS; cell++) {
        pdevs_node_info info = {.struct_size = sizeof info};
        pdevs_model_node(model, 1 + cell, &info);
        cr_expect_eq(info.inputs.count, scene.lists[cell].count);
        cr_expect_leq(info.state_size, 36 + sizeof(uint32_t) * info.inputs.count);
        cr_expect_eq(pdevs_model_members(model, 1 + cell, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX).count, 1);
        cr_expect_eq(pdevs_model_members(model, 1 + cell, PDEVS_SUBJECT_OUTPUT, 0).count, 1);
    }
    pdevs_model_destroy(model);
}

static void expect_failure(pdevs_model *model, const char *message) {
    pdevs_sim *sim = NULL;
    pdevs_sim_create(model, &(pdevs_sim_def){.struct_size = sizeof(pdevs_sim_def), .threads = 1}, &sim);
    cr_expect_neq(pdevs_sim_run(sim, 1, NULL), PDEVS_OK);
    cr_expect(strstr(pdevs_sim_error(sim), message), "%s", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
}

static void ask_for_list(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    (void)state;
    pdevs_celldevs_cancel(context, step, -(double)pdevs_celldevs_neighbours(context).count);
}

Test(neighbours, bad_lists_and_calls_are_refused) {
    static const pdevs_grid_def column = {.struct_size = sizeof column, .extent = {1, 2}};
    static const pdevs_grid_def square = {.struct_size = sizeof square, .extent = {2, 2}};
    static const pdevs_grid_def wrapped = {.struct_size = sizeof wrapped, .extent = {2}, .wrap = {true}};
    static const pdevs_neighbour items[] = {{0, 1}, {0, 1}, {2, 1}, {1, NAN}};
    static const struct {
        pdevs_neighbours second;
        pdevs_celldevs_def def;
        const char *message;
    } cases[] = {
        {{items, 2}, {.cell_count = 2}, "space[1]: it lists cell 0 twice"},
        {{items + 1, 2}, {.cell_count = 2}, "space[1]: its neighbour 1 is cell 2, but the last is 1"},
        {{items + 3, 1},
         {.cell_count = 2, .grid = &column},
         "space[0,1]: the weight of its neighbour 0 is NaN"},
        {{NULL, 3}, {.cell_count = 2}, "space[1]: it has a count of 3 neighbours but no array"},
        {{items, 1}, {.cell_count = 0}, "needs both neighbours and a cell_count"},
        {{items, 1}, {.cell_count = 2, .grid = &square}, "its cell_count is 2, but its grid has 4 cells"},
        {{items, 1}, {.cell_count = 2, .grid = &wrapped}, "nothing but an extent"},
        {{items, 1}, {.cell_count = 2, .border_state = items}, "no border_state"},
        {{items, 1}, {.cell_count = 2}, "space[1] at time 0: its argument to pdevs_celldevs_cancel of -1"},
        {{NULL, 0}, {.grid = &square}, "space[0,0] at time 0: it called pdevs_celldevs_neighbours, but"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const pdevs_neighbours lists[] = {{NULL, 0}, cases[i].second};
        pdevs_celldevs_def def = cases[i].def;
        def.struct_size = sizeof def;
        def.state_size = 1;
        def.local = ask_for_list;
        def.neighbours = cases[i].second.count ? lists : NULL;
        pdevs_model *model = NULL;
        pdevs_model_create(NULL, &model);
        pdevs_add_celldevs(model, PDEVS_NONE, "space", &def, NULL);
        expect_failure(model, cases[i].message);
    }
}

static double count_neighbours(pdevs_context *context, const void *state) {
    (void)state;
    return (double)pdevs_celldevs_neighbours(context).count;
}

Test(neighbours, an_atomic_has_none) {
    pdevs_model *model = NULL;
    pdevs_type type = 0;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(
        model, &(pdevs_atomic_def){.struct_size = sizeof(pdevs_atomic_def), .time_advance = count_neighbours},
        &type);
    pdevs_add_atomic(model, PDEVS_NONE, "lone", type, NULL, NULL);
    expect_failure(model, "which is for the cells of Cell-DEVS");
}
