/* Semi-physical fire spread: what its forms have in common, and what each one provides. */
#ifndef TOOLS_MODELS_FIRE_FIRE_H
#define TOOLS_MODELS_FIRE_FIRE_H

#include <pdevs/simd.h>
#include <pdevs/state.h>

/* Kelvin, and kelvin a step. */
#define FIRE_AMBIENT 300.0
#define FIRE_IGNITION 573.0
#define FIRE_EXTINCTION 333.0
#define FIRE_SPARK 800.0
#define FIRE_HEAT 2.74
#define FIRE_HEAT_DECAY 0.9981018038573761

/* A cell's next temperature, for doubles or vectors of them. The order of evaluation is part of the model. */
#define FIRE_DIFFUSE(temperature, north, south, west, east, heat)                                            \
    (((0.98689 * (temperature) + 0.0031 * (((north) + (south)) + ((west) + (east)))) + 0.213) + (heat))

enum fire_phase { FIRE_INACTIVE, FIRE_UNBURNED, FIRE_BURNING, FIRE_BURNED, FIRE_PHASES };

/* It is the callbacks' `user`, so it must outlive the model and its simulations. */
struct fire {
    uint64_t width, height;
    double quantum;       /* 0 or more */
    const double *raster; /* width * height temperatures, row 0 first, NaN for no fuel; or NULL */
    uint64_t spacing;     /* without a raster: of the sparks; 0 means `width` */
    pdevs_simd simd;      /* the widest code that the sweep may use */
};

struct fire_form {
    const char *name;
    /* Adds the space as the root of an empty model. Its `transitions` are the model's. */
    pdevs_status (*build)(pdevs_model *model, const struct fire *fire, pdevs_id *space);
    /* Reads a box into packed arrays, either of which may be NULL. Outside pdevs_sim_stored_boxes every
     * cell is inactive and at FIRE_AMBIENT. */
    pdevs_status (*read)(pdevs_sim *sim, pdevs_id space, const struct fire *fire, const pdevs_box *box,
                         double *temperatures, uint8_t *phases);
};

extern const struct fire_form fire_sweep, fire_multipdevs, fire_celldevs;

/* A cell at time 0, when it has published its temperature. */
struct fire_start {
    double temperature, heat;
    enum fire_phase phase;
};

struct fire_start fire_start_at(const struct fire *fire, uint64_t x, uint64_t y);

/* The first parts of fire_start_at, without the look at the neighbours that tells unburned from inactive. */
struct fire_start fire_start_alone(const struct fire *fire, uint64_t x, uint64_t y);

/* Ends a form's `build`: adds the quantum to the fingerprint, and has `generate` called, with `fire` as its
 * `user`, for boxes outside which every cell starts inactive at FIRE_AMBIENT. */
pdevs_status fire_set_up(pdevs_model *model, pdevs_id space, const struct fire *fire,
                         pdevs_generate_fn *generate);

#endif
