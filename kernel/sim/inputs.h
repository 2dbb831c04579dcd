/* The inputs that wait for their time. */
#ifndef PDEVS_SIM_INPUTS_H
#define PDEVS_SIM_INPUTS_H

#include "base/memory.h"

#include <pdevs/context.h>

#include <math.h>

struct input {
    union {
        _Alignas(16) unsigned char small[16];
        void *large;
    } data;
    double time;
    uint64_t order; /* of injection */
    size_t size;
    pdevs_port port;
};

/* Zeroed is empty. */
struct inputs {
    VECTOR(struct input) waiting; /* a binary heap */
    VECTOR(struct input) taken;   /* what the latest bag points into */
    VECTOR(pdevs_message) bag;
    uint64_t injected;
};

/* False, and nothing changed, when out of memory. */
bool pdevs__inputs_add(struct inputs *inputs, const pdevs_allocator *memory, double time, pdevs_port port,
                       const void *data, size_t size);
/* Removes up to `most` of those at `time`. The bag is valid until the next call of either function. */
pdevs_bag pdevs__inputs_take(struct inputs *inputs, const pdevs_allocator *memory, double time, size_t most);
void pdevs__inputs_free(struct inputs *inputs, const pdevs_allocator *memory);
bool pdevs__input_precedes(const void *a, const void *b);

static inline double inputs_next(const struct inputs *inputs) {
    return inputs->waiting.count ? inputs->waiting.items->time : INFINITY;
}

static inline const void *input_data(const struct input *input) {
    return input->size > sizeof input->data.small ? input->data.large : input->data.small;
}

#endif
