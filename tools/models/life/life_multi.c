/* Life as a multiPDEVS cell space, in which only the cells that change have events.
 *
 * A cell's time advance reads its neighbours, and is one generation if the rule will flip it. Its transition
 * proposes the new value to itself and to its neighbours, which keep their own but so look again. */
#include "life.h"

#include <pdevs/cells.h>

#define TALLY_FLIPS 0

#include <math.h>

static double time_advance(pdevs_context *context, const void *state, pdevs_component *self) {
    const struct life *life = context->user;
    uint8_t alive = *(const uint8_t *)state;
    unsigned around = 0;
    for (size_t slot = 0; slot < self->influencer_count; slot++)
        around += *(const uint8_t *)pdevs_influencer(self, slot) & 1U; /* a checkpoint may hold any byte */
    static const double advances[] = {INFINITY, 1};
    return advances[((alive ? life->survival : life->birth) >> around & 1) != alive];
}

static void internal(pdevs_context *context, const void *state, pdevs_component *self) {
    uint8_t flipped = !*(const uint8_t *)state;
    pdevs_propose(self, PDEVS_SELF, &flipped, sizeof flipped);
    for (size_t slot = 0; slot < self->influencee_count; slot++)
        pdevs_propose(self, slot, &flipped, sizeof flipped);
    pdevs_tally(context, TALLY_FLIPS, 1);
}

static void reaction(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)elapsed;
    uint8_t alive = *(uint8_t *)state;
    for (size_t i = 0; i < proposals.count; i++) {
        uint8_t proposed = *(const uint8_t *)proposals.items[i].data;
        alive = proposals.items[i].proposer == context->index ? proposed : alive;
    }
    *(uint8_t *)state = alive;
}

static void generate_soup(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)z;
    for (size_t i = 0; i < count; i++) ((uint8_t *)states)[i] = life_soup_at(user, x + i, y);
}

static pdevs_status build(pdevs_model *model, const struct life *life, pdevs_id *space) {
    static const uint8_t alive = 1;
    pdevs_grid_def grid = life_grid(life);
    pdevs_component_def behaviour = {
        .struct_size = sizeof behaviour,
        .name = "life",
        .state_size = sizeof alive,
        .time_advance_reads_influencers = true,
        .time_advance = time_advance,
        .internal = internal,
        .reaction = reaction,
        .user = (void *)life,
    };
    pdevs_cells_def def = {.struct_size = sizeof def, .grid = &grid, .cell = &behaviour};
    pdevs_status status = pdevs_add_cells(model, PDEVS_NONE, "life", &def, space);
    return status ? status : life_set_up(model, *space, life, &alive, generate_soup);
}

static pdevs_status read_cells(pdevs_sim *sim, pdevs_id space, const pdevs_box *box, uint8_t *alive) {
    pdevs_view view = {.struct_size = sizeof view, .box = *box, .size = sizeof *alive};
    view.data = alive;
    return pdevs_sim_read(sim, space, &view);
}

static uint64_t flips(const pdevs_stats *stats) {
    return stats->tallies[TALLY_FLIPS];
}

const struct life_form life_multipdevs = {"multipdevs", build, read_cells, flips};
