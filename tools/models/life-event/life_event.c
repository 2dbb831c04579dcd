/* The event model of the Game of Life, in multiDEVS: cells are born and die when their fitness crosses 0. */
#include "formats/image.h"
#include "formats/pattern.h"
#include "models/common.h"
#include "models/relay.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { NEIGHBOURS = 8, FITNESS_CAP = 6, FITNESS_OF_THE_DEAD = -2 };
enum { TALLY_BIRTHS, TALLY_DEATHS };

typedef struct life_event {
    uint64_t size, seed;
    uint8_t *alive; /* the whole grid, while it is built or written */
} life_event;

typedef struct cell {
    double fitness; /* when the clock last restarted */
    uint8_t sum;    /* of the live neighbours */
    uint8_t alive;
    uint8_t crossed;   /* its fitness reached 0 at a neighbour's event, so that its own follows at once */
    uint8_t unused[5]; /* in place of padding, so that equal cells are equal bytes */
} cell;

static double factor(const cell *self) {
    if (self->sum == 3) return 1;
    return self->alive && self->sum != 2 ? -2 : 0;
}

static void find_neighbours(uint64_t size, uint64_t index, uint64_t neighbours[NEIGHBOURS]) {
    uint64_t x = index % size, y = index / size;
    uint64_t columns[] = {x ? x - 1 : size - 1, x, x + 1 < size ? x + 1 : 0};
    uint64_t rows[] = {y ? y - 1 : size - 1, y, y + 1 < size ? y + 1 : 0};
    for (size_t i = 0, count = 0; i < 9; i++)
        if (i != 4) neighbours[count++] = rows[i / 3] * size + columns[i % 3];
}

static double time_advance(pdevs_context *context, const void *state) {
    const cell *self = state;
    double rate = factor(self);
    if (self->crossed) return 0;
    if (self->alive ? rate >= 0 : rate <= 0) return INFINITY;
    double advance = -self->fitness / rate;
    return context->time + advance > context->time ? advance : 0;
}

/* Fitness advances with the factor that held before the event. Rounding must not carry it past 0. */
static void feel_change(cell *self, double elapsed, bool born) {
    double fitness = self->fitness + factor(self) * elapsed;
    double low = self->alive ? 0 : FITNESS_OF_THE_DEAD, high = self->alive ? FITNESS_CAP : 0;
    self->fitness = fitness < low ? low : fitness;
    if (fitness > high) self->fitness = high;
    self->sum = born ? self->sum + 1 : self->sum - 1;
    if (self->fitness == 0 && (!self->alive || factor(self) <= 0)) self->crossed = true;
}

static void flip(pdevs_context *context, void *state) {
    cell *self = state;
    self->alive = !self->alive;
    self->crossed = false;
    self->fitness = self->alive ? 0 : FITNESS_OF_THE_DEAD;
    pdevs_tally(context, self->alive ? TALLY_BIRTHS : TALLY_DEATHS, 1);
    uint64_t neighbours[NEIGHBOURS];
    find_neighbours(((const life_event *)context->user)->size, context->index, neighbours);
    for (size_t i = 0; i < NEIGHBOURS; i++)
        feel_change(pdevs_multidevs_restart(context, neighbours[i]),
                    pdevs_multidevs_elapsed(context, neighbours[i]), self->alive);
}

static bool centre_pattern(pdevs_app *app, const pattern *cells) {
    life_event *life = app->data;
    int64_t size = (int64_t)life->size;
    int64_t width = cells->high[0] - cells->low[0], height = cells->high[1] - cells->low[1];
    if (cells->rule.birth != RULE_CONWAY.birth || cells->rule.survival != RULE_CONWAY.survival)
        return pdevs_app_fail(app, "%s: life-event has no rule %s, only B3/S23", app->input,
                              rule_format(&cells->rule).text);
    if (width > size || height > size)
        return pdevs_app_fail(app,
                              "%s: the pattern is %" PRId64 " by %" PRId64 " cells; give a larger --size",
                              app->input, width, height);
    for (size_t i = 0; i < cells->count; i++) {
        pattern_run live = cells->runs[i];
        int64_t x = live.x - cells->low[0] + (size - width) / 2,
                y = live.y - cells->low[1] + (size - height) / 2;
        memset(life->alive + y * size + x, 1, (size_t)live.length);
    }
    pdevs_model_identify(app->model, life->alive, life->size * life->size);
    return true;
}

static bool seed_cells(pdevs_app *app) {
    life_event *life = app->data;
    if (!app->input) {
        model_warn_of_wide_seed(app, "life-event", life->seed);
        for (uint64_t i = 0; i < life->size * life->size; i++)
            life->alive[i] = pdevs_mix((life->seed << 32) + i) & 1;
        return true;
    }
    problem fault = {0};
    text_reader *reader = text_open(app->input, &fault);
    pattern cells = {0};
    bool placed = reader && pattern_read(reader, &cells) && centre_pattern(app, &cells);
    if (reader) text_close(reader);
    free(cells.runs);
    return model_relay(app, &fault) && placed;
}

static bool build(pdevs_app *app) {
    life_event *life = app->data;
    uint64_t count = life->size * life->size;
    life->alive = calloc(count, 1);
    if (!life->alive) return pdevs_app_fail(app, "out of memory for %" PRIu64 " cells", count);
    if (!seed_cells(app)) return false;

    pdevs_multidevs_component_def type_def = {.struct_size = sizeof type_def,
                                              .name = "cell",
                                              .state_size = sizeof(cell),
                                              .time_advance = time_advance,
                                              .internal = flip,
                                              .user = life};
    pdevs_type type = 0;
    pdevs_define_multidevs_component(app->model, &type_def, &type);
    pdevs_add_multidevs(app->model, PDEVS_NONE, "life", NULL, NULL);
    for (uint64_t i = 0; i < count; i++) {
        uint64_t neighbours[NEIGHBOURS];
        find_neighbours(life->size, i, neighbours);
        cell start = {.fitness = life->alive[i] ? FITNESS_CAP : FITNESS_OF_THE_DEAD, .alive = life->alive[i]};
        for (size_t k = 0; k < NEIGHBOURS; k++) start.sum += life->alive[neighbours[k]];
        pdevs_multidevs_member_def def = {.struct_size = sizeof def,
                                          .state = &start,
                                          .influencees = neighbours,
                                          .influencee_count = NEIGHBOURS};
        if (!pdevs_app_check(app, pdevs_multidevs_add(app->model, 0, type, &def, NULL))) return false;
    }
    return true;
}

static bool read_grid(pdevs_app *app) {
    life_event *life = app->data;
    pdevs_view view = {.struct_size = sizeof view,
                       .box = {.extent = {life->size * life->size}},
                       .offset = offsetof(cell, alive),
                       .size = sizeof *life->alive,
                       .data = life->alive};
    return pdevs_app_check(app, pdevs_sim_read(app->sim, 0, &view));
}

static bool report(pdevs_app *app) {
    const life_event *life = app->data;
    if (!read_grid(app)) return false;
    uint64_t population = 0;
    for (uint64_t i = 0; i < life->size * life->size; i++) {
        population += life->alive[i];
        if (app->want_digest) app->digest += pdevs_digest_term(i, life->alive[i]);
    }
    pdevs_app_count(app, "population", population);
    pdevs_app_count(app, "births", app->stats->tallies[TALLY_BIRTHS]);
    pdevs_app_count(app, "deaths", app->stats->tallies[TALLY_DEATHS]);
    return true;
}

static bool write_picture(pdevs_app *app, const char *extension, FILE *file) {
    (void)extension;
    life_event *life = app->data;
    if (!read_grid(app)) return false;
    for (uint64_t i = 0; i < life->size * life->size; i++) life->alive[i] = image_shade(life->alive[i]);
    problem fault = {0};
    return image_write_png(file, (uint32_t)life->size, (uint32_t)life->size, life->alive, &fault) ||
           model_relay(app, &fault);
}

static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    cell state;
    memcpy(&state, event->data, sizeof state);
    (void)snprintf(text, capacity, "%s, fitness %.17g", state.alive ? "alive" : "dead", state.fitness);
}

static void release(pdevs_app *app) {
    free(((life_event *)app->data)->alive);
}

static const pdevs_option options[] = {
    {"size", PDEVS_SCALAR_UINT64, offsetof(life_event, size), "N", "64", "cells along a side of the torus", 3,
     4096},
    {"seed", PDEVS_SCALAR_UINT64, offsetof(life_event, seed), "S", "1", "of the random cells", 0, 0},
};

const pdevs_app_def model_life_event = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "life-event",
    .summary = "the event model of the Game of Life, in multiDEVS",
    .help = "Fitness rises by 1 a time unit with three live neighbours, up to 6, and falls\n"
            "by 2 in a live cell with fewer than two or more than three. A cell is born or\n"
            "dies when its fitness reaches 0. Live cells start at 6, and dead ones at -2.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(life_event),
    .until = 100,
    .input = "a Life pattern, to put in the middle in place of random cells",
    .outputs = ".png",
    .build = build,
    .report = report,
    .write = write_picture,
    .describe = describe,
    .release = release,
    .own_digest = true,
};
