/* A shorthand for models whose atomics are each one of a kind. */
#ifndef MODELS_SINGLE_H
#define MODELS_SINGLE_H

#include <pdevs/atomic.h>

/* Defines a type and adds its one instance, under the same name. The model keeps any error. */
static inline pdevs_id model_add_single(pdevs_model *model, pdevs_id parent, const pdevs_atomic_def *def,
                                        const void *state) {
    pdevs_type type = 0;
    pdevs_id id = PDEVS_NONE;
    pdevs_define_atomic(model, def, &type);
    pdevs_add_atomic(model, parent, def->name, type, state, &id);
    return id;
}

#endif
