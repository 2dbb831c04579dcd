#include <pdevs/cells.h>
#include <pdevs/state.h>

#include <math.h>
#include <stdio.h>

/* A jam spreads through a city of a million by a million blocks, and clears behind its front. */

enum block { FREE, JAMMED, CLEARED, PARK };
enum { SIDE = 1000000, CENTRE = SIDE / 2, WIDTH = 19, HEIGHT = 9 };

static double jam_lasts(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    (void)self;
    return *(const char *)state == JAMMED ? 1 : INFINITY;
}

static void spread(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    (void)state;
    for (size_t slot = 0; slot < self->influencer_count; slot++)
        if (*(const char *)pdevs_influencer(self, slot) == FREE)
            pdevs_propose(self, slot, &(char){JAMMED}, 1);
    pdevs_propose(self, PDEVS_SELF, &(char){CLEARED}, 1);
}

static pdevs_id build(pdevs_model *model) {
    pdevs_grid_def grid = {
        .struct_size = sizeof grid, .extent = {SIDE, SIDE}, .neighbourhood = PDEVS_VON_NEUMANN};
    pdevs_component_def cell = {
        .struct_size = sizeof cell, .state_size = 1, .time_advance = jam_lasts, .internal = spread};
    pdevs_cells_def cells = {.struct_size = sizeof cells, .grid = &grid, .cell = &cell};
    pdevs_id city = 0;
    pdevs_add_cells(model, PDEVS_NONE, "city", &cells, &city);
    pdevs_grid_fill(model, city, &(pdevs_box){{CENTRE + 1, CENTRE - 1}, {2, 3}}, &(char){PARK});
    pdevs_grid_fill(model, city, &(pdevs_box){{CENTRE, CENTRE}, {1, 1}}, &(char){JAMMED});
    return city;
}

int main(void) {
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_id city = build(model);

    unsigned char map[HEIGHT][WIDTH];
    pdevs_view view = {.struct_size = sizeof view,
                       .box = {{CENTRE - WIDTH / 2, CENTRE - HEIGHT / 2}, {WIDTH, HEIGHT}},
                       .size = 1,
                       .data = map};
    pdevs_sim_def options = {.struct_size = sizeof options, .threads = 2};
    pdevs_sim *sim = NULL;
    int failed = pdevs_sim_create(model, &options, &sim) || pdevs_sim_run(sim, 4, NULL) ||
                 pdevs_sim_read(sim, city, &view);
    if (failed) (void)fprintf(stderr, "%s\n", pdevs_sim_error(sim));
    for (size_t y = 0; y < HEIGHT && !failed; y++) {
        for (size_t x = 0; x < WIDTH; x++) putchar(".#oP"[map[y][x]]);
        putchar('\n');
    }
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return failed;
}
