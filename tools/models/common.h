/* Shorthands that several of the built-in models use. */
#ifndef MODELS_COMMON_H
#define MODELS_COMMON_H

#include <pdevs/app.h>

#include <inttypes.h>

static inline uint64_t model_bits(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Defines a type and adds its one instance, under the same name. The model keeps any error. */
static inline pdevs_id model_add_single(pdevs_model *model, pdevs_id parent, const pdevs_atomic_def *def,
                                        const void *state) {
    pdevs_type type = 0;
    pdevs_id id = PDEVS_NONE;
    pdevs_define_atomic(model, def, &type);
    pdevs_add_atomic(model, parent, def->name, type, state, &id);
    return id;
}

/* For a model that uses only the low 32 bits of its --seed. */
static inline void model_warn_of_wide_seed(pdevs_app *app, const char *name, uint64_t seed) {
    if (seed <= UINT32_MAX) return;
    pdevs_app_warn(app,
                   "%s uses only 32 bits of its seed, so --seed %" PRIu64 " is the same as --seed %" PRIu32,
                   name, seed, (uint32_t)seed);
}

/* The digest of `count` components that all have one value. Adding the difference that each other value makes
 * gives a space's digest without reading its idle cells. */
static inline uint64_t model_uniform_digest(uint64_t count, uint64_t value) {
    uint64_t digest = 0;
    for (uint64_t i = 0; i < count; i++) digest += pdevs_digest_term(i, value);
    return digest;
}

#endif
