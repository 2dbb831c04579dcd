/* The rules of the zoo as ordinary loops over every cell, and the comparison with them. */
#include "zoo.h"

#include "base/philox.h"

#include <pdevs/state.h>

#include <stdlib.h>
#include <string.h>

#define STEPS 7
#define STAGE_OF_TRANSITIONS 2

/* One cell in one pass. */
struct place {
    const struct specimen *specimen;
    const char *before;
    int64_t at[3];
    uint64_t seed, step, pass, draws;
    bool awake;
    uint64_t *tallies;
};

struct specimen {
    size_t size;
    pdevs_grid_def grid;
    uint32_t passes;
    void (*start)(void *state, uint64_t random);
    void (*step)(void *state, struct place *place);
};

static const struct reaction_rates rates = {0.055f, 0.062f};

static uint64_t mix(uint64_t z) {
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

static int64_t length(const struct specimen *specimen, int axis) {
    return specimen->grid.extent[axis] ? (int64_t)specimen->grid.extent[axis] : 1;
}

static const void *near(const struct place *place, int dx, int dy, int dz) {
    static const uint64_t border[4];
    const int offset[] = {dx, dy, dz};
    int64_t index = 0;
    for (int axis = 2; axis >= 0; axis--) {
        int64_t extent = length(place->specimen, axis), at = place->at[axis] + offset[axis];
        if (!place->specimen->grid.wrap[axis] && (at < 0 || at >= extent)) return border;
        index = index * extent + (at + extent) % extent;
    }
    return place->before + (size_t)index * place->specimen->size;
}

/* Written out, since a draw must keep its value from release to release. */
static uint32_t draw(struct place *place) {
    const double time = (double)place->step + 1;
    uint64_t counter[4] = {place->pass << 32, 0, 0, PDEVS_NO_INDEX};
    memcpy(&counter[2], &time, sizeof time);
    philox(counter, place->seed, (uint64_t)STAGE_OF_TRANSITIONS << 32);
    uint64_t key =
        mix(mix(counter[0] ^ (uint64_t)place->at[2] << 8) + (uint64_t)place->at[1] * 0x9e3779b97f4a7c15);
    uint32_t number = (uint32_t)place->draws++;
    uint32_t first = (uint32_t)place->at[0] * 0x9e3779b9 + (uint32_t)key + number * 0x632be5ab;
    first = (first ^ first >> 17) * 0xed5ad4bb;
    uint32_t bits = ((first ^ first >> 11) + (uint32_t)(key >> 32) + number * 0x85ebca6b) * 0xac4c1b51;
    bits = (bits ^ bits >> 15) * 0x31848bab;
    place->awake = true;
    return (bits ^ bits >> 14) + first;
}

static void start_reaction(void *state, uint64_t random) {
    *(reaction_cell *)state = (reaction_cell){(float)(random % 1000) / 999, (float)(random % 997) / 3000};
}

static void step_reaction(void *state, struct place *place) {
    float spread[2];
    for (int i = 0; i < 2; i++) {
#define AT(dx, dy) ((const float *)near(place, dx, dy, 0))[i]
        float sides = (AT(0, -1) + AT(0, 1)) + (AT(-1, 0) + AT(1, 0));
        float corners = (AT(-1, -1) + AT(1, -1)) + (AT(-1, 1) + AT(1, 1));
        spread[i] = (0.2f * sides + 0.05f * corners) - AT(0, 0);
    }
    reaction_cell *cell = state;
    const float met = cell->u * cell->v * cell->v;
    cell->u += spread[0] - met + rates.feed * (1 - cell->u);
    cell->v += 0.5f * spread[1] + met - (rates.feed + rates.kill) * cell->v;
}

static void start_bugs(void *state, uint64_t random) {
    ((bug_cell *)state)->alive = random % 8 < 3;
}

static void step_bugs(void *state, struct place *place) {
    bug_cell *cell = state;
    int around = -cell->alive;
    for (int dy = -4; dy <= 4; dy++)
        for (int dx = -4; dx <= 4; dx++) around += ((const bug_cell *)near(place, dx, dy, 0))->alive;
    cell->alive = around >= 22 && around <= (cell->alive ? 40 : 30);
}

static void start_dune(void *state, uint64_t random) {
    ((dune_cell *)state)->height = (int16_t)((int)(random % 64) - 20);
}

static void step_dune(void *state, struct place *place) {
    dune_cell *cell = state;
    const dune_cell *far = near(place, -2, 0, 0), *left = near(place, -1, 0, 0),
                    *right = near(place, 1, 0, 0);
    int slope = far->height + 2 * left->height - 3 * right->height;
    place->awake = place->at[0] % 8 == 3;
    if (place->awake && place->step < 3) slope += 40;
    if (cell->rose && slope < 9) return;
    cell->rose = slope > 0;
    cell->height = (int16_t)(cell->height + slope / 8);
}

/* Some cells hold more than the number of states that the field declares. */
static void start_ember(void *state, uint64_t random) {
    ember_cell *cell = state;
    cell->fuel = 1;
    cell->phase = random % 400 == 0 ? ALIGHT : random % 50 == 1 ? 200 : COLD;
}

static void step_ember(void *state, struct place *place) {
    const ember_cell *cross[] = {near(place, 0, -1, 0), near(place, -1, 0, 0), near(place, 1, 0, 0),
                                 near(place, 0, 1, 0)};
    ember_cell *cell = state;
    double around = 0;
    bool threatened = false;
    for (int i = 0; i < 4; i++) {
        around += cross[i]->heat;
        threatened |= cross[i]->phase == ALIGHT;
    }
    cell->heat = 0.5 * cell->heat + 0.11 * around;
    if (cell->phase == COLD && threatened && draw(place) < 0.3 * 0x1p32) {
        cell->phase = ALIGHT;
        place->tallies[1]++;
    } else if (cell->phase == ALIGHT) {
        cell->heat += 0.3 * cell->fuel;
        cell->fuel *= (draw(place) >> 8) * 0x1p-24;
        if (cell->fuel < 0.1) cell->phase = ASH;
    }
}

static void start_cube(void *state, uint64_t random) {
    ((cube_cell *)state)->value = (uint32_t)random;
}

static void step_cube(void *state, struct place *place) {
    cube_cell *cell = state;
    uint32_t value = (uint32_t)(place->pass + (uint64_t)(place->at[1] - 3 * place->at[2]));
    for (int i = 0; i < (2 * 7 + 2) * 7 + 4; i++) {
        int dx = i % 7 - 3, dy = i / 7 % 7 - 3, dz = i / 49 - 3;
        if (abs(dx) + abs(dy) + abs(dz) <= 3)
            value = 3 * value + ((const cube_cell *)near(place, dx, dy, dz))->value;
    }
    value +=
        ((const cube_cell *)near(place, 3, 0, 0))->value - ((const cube_cell *)near(place, 0, 1, 2))->value;
    cell->value = value ^ draw(place);
    cell->sum += (uint64_t)draw(place) * 1000 >> 32;
    place->tallies[0] += cell->value;
}

#define GRID(...)                                                                                            \
    { .struct_size = sizeof(pdevs_grid_def), __VA_ARGS__ }

static const struct specimen specimens[ZOO_SIZE] = {
    {sizeof(reaction_cell), GRID(.extent = {99, 9}, .wrap = {true, true}), 1, start_reaction, step_reaction},
    {sizeof(bug_cell), GRID(.extent = {139, 11}, .wrap = {true}), 1, start_bugs, step_bugs},
    {sizeof(dune_cell), GRID(.extent = {4500}), 1, start_dune, step_dune},
    {sizeof(ember_cell), GRID(.extent = {133, 17}, .wrap = {false, true}), 1, start_ember, step_ember},
    {sizeof(cube_cell), GRID(.extent = {19, 5, 4}, .wrap = {true, false, true}), 2, start_cube, step_cube},
};

static void generate(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    const struct specimen *specimen = user;
    uint64_t first = (z * (uint64_t)length(specimen, 1) + y) * specimen->grid.extent[0] + x;
    for (size_t i = 0; i < count; i++)
        specimen->start((char *)states + i * specimen->size, mix(first + i + 1));
}

void zoo_add(pdevs_model *model, int which, pdevs_simd simd) {
    const struct specimen *specimen = &specimens[which];
    const pdevs_sweep_def def = {.struct_size = sizeof def,
                                 .grid = &specimen->grid,
                                 .passes = specimen->passes,
                                 .rule = zoo[which],
                                 .simd = simd,
                                 .user = (void *)&rates};
    pdevs_add_sweep(model, PDEVS_NONE, NULL, &def, NULL);
    pdevs_grid_generate(model, 0, NULL, generate, (void *)specimen);
}

static void run_plainly(const struct specimen *specimen, uint64_t seed, char *states, char *before,
                        int64_t count, pdevs_stats *stats) {
    const int64_t width = length(specimen, 0), height = length(specimen, 1);
    generate((void *)specimen, 0, 0, 0, (size_t)count, states);
    for (uint64_t turn = 0; turn < STEPS * specimen->passes; turn++) {
        memcpy(before, states, (size_t)count * specimen->size);
        for (int64_t i = 0; i < count; i++) {
            struct place place = {.specimen = specimen,
                                  .before = before,
                                  .at = {i % width, i / width % height, i / width / height},
                                  .seed = seed,
                                  .step = turn / specimen->passes,
                                  .pass = turn % specimen->passes,
                                  .tallies = stats->tallies};
            char *state = states + (size_t)i * specimen->size;
            specimen->step(state, &place);
            stats->transitions += place.awake || memcmp(state, near(&place, 0, 0, 0), specimen->size) != 0;
        }
    }
}

const char *zoo_difference(int which, pdevs_simd simd, const pdevs_sim_def *def) {
    const struct specimen *specimen = &specimens[which];
    const int64_t count = length(specimen, 0) * length(specimen, 1) * length(specimen, 2);
    const size_t bytes = (size_t)count * specimen->size;
    char *states = calloc(2, bytes);
    if (!states) return "memory";
    pdevs_stats expected = {0}, found = {.struct_size = sizeof found};
    run_plainly(specimen, def->seed, states, states + bytes, count, &expected);
    pdevs_view view = {.struct_size = sizeof view, .size = specimen->size, .data = states + bytes};
    memcpy(view.box.extent, specimen->grid.extent, sizeof view.box.extent);
    pdevs_model *model = NULL;
    pdevs_sim *sim = NULL;
    pdevs_model_create(NULL, &model);
    zoo_add(model, which, simd);
    bool failed = pdevs_sim_create(model, def, &sim) || pdevs_sim_run(sim, STEPS, NULL) ||
                  pdevs_sim_read(sim, 0, &view) || pdevs_sim_stats(sim, &found);
    const char *difference = NULL;
    if (memcmp(found.tallies, expected.tallies, sizeof found.tallies) != 0) difference = "tallies";
    if (found.transitions != expected.transitions) difference = "transitions";
    if (memcmp(states, states + bytes, bytes) != 0) difference = "states";
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    free(states);
    return failed ? "status" : difference;
}
