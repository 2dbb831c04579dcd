/* Life and its B/S relatives: what the forms have in common, and what each one provides. */
#ifndef TOOLS_MODELS_LIFE_LIFE_H
#define TOOLS_MODELS_LIFE_LIFE_H

#include <pdevs/simd.h>
#include <pdevs/state.h>

/* Live cells along x, within the grid. */
struct life_run {
    uint64_t x, y, length;
};

/* It is the callbacks' `user`, so it must outlive the model and its simulations. */
struct life {
    uint64_t width, height;
    bool wrap[2];             /* otherwise the cells beyond are dead for ever */
    uint16_t birth, survival; /* bit n: with n live neighbours. Bit 0 of `birth` must be clear. */
    bool soup;                /* start from random cells, in place of `runs` */
    uint64_t seed;            /* of the soup */
    const struct life_run *runs;
    size_t run_count;
    pdevs_simd simd; /* the widest code that the sweep may use */
};

struct life_form {
    const char *name;
    /* Adds the space as the root of an empty model. */
    pdevs_status (*build)(pdevs_model *model, const struct life *life, pdevs_id *space);
    /* Reads a box into a packed array of 1 for alive and 0. Outside pdevs_sim_stored_boxes all is dead. */
    pdevs_status (*read)(pdevs_sim *sim, pdevs_id space, const pdevs_box *box, uint8_t *alive);
    /* The births and deaths of a run. */
    uint64_t (*flips)(const pdevs_stats *stats);
};

extern const struct life_form life_sweep, life_multipdevs, life_bits;

pdevs_grid_def life_grid(const struct life *life);

bool life_soup_at(const struct life *life, uint64_t x, uint64_t y);

/* Ends a form's `build`: adds the rule to the fingerprint, and either has `generate_soup` called for the
 * whole grid, with `life` as its `user`, or fills the runs with `alive_state`. */
pdevs_status life_set_up(pdevs_model *model, pdevs_id space, const struct life *life, const void *alive_state,
                         pdevs_generate_fn *generate_soup);

#endif
