/* A sweep for the tests that uses all of the interface. A lit cell lights its neighbours one level lower,
 * rests, and returns to the default state, so that activity travels and dies out. */
#ifndef TESTS_SWEEP_RIPPLE_H
#define TESTS_SWEEP_RIPPLE_H

#include <pdevs/state.h>
#include <pdevs/sweep.h>

struct ripple_cell {
    uint32_t level;
    uint8_t tint[3]; /* depends on every neighbour, by its place */
    uint8_t unused;  /* in no field */
    uint64_t rest;
};

struct ripple_spark {
    pdevs_box box;
    uint64_t level;
};

#define RIPPLE_MAX_OFFSETS 6

struct ripple {
    pdevs_grid_def grid;
    pdevs_offset offsets[RIPPLE_MAX_OFFSETS];
    uint32_t lanes, passes, border_level;
    double period;
    uint64_t seed;
    const pdevs_allocator *allocator;
};

extern const struct ripple_cell ripple_default;

/* A random geometry: any dimensions, reach and wrapping, from smaller than its reach to several tiles. */
struct ripple ripple_random(uint64_t seed);
/* With the four nearest neighbours. */
struct ripple ripple_plane(uint64_t width, uint64_t height);

/* Input 0 takes a ripple_spark, and output 0 gives the indices of some lit cells. */
pdevs_id ripple_add(pdevs_model *model, pdevs_id parent, struct ripple *ripple);

/* Plays a script of inputs, writes and runs that follows from the seed. Returns a digest of every result, or
 * 0 after a failure. */
uint64_t ripple_digest(struct ripple *ripple, pdevs_sim_def def);
/* The same in two parts, with a checkpoint between. */
uint64_t ripple_suspend(struct ripple *ripple, pdevs_sim_def def, const char *path);
uint64_t ripple_resume(struct ripple *ripple, pdevs_sim_def def, const char *path, uint64_t digest);

/* How many random geometries to try. Set PDEVS_SWEEP_SEEDS for a longer search. */
uint64_t ripple_seeds(void);

#endif
