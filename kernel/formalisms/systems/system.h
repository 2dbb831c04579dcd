/* Systems whose ports hold values: the basic ones, and networks of them flattened into elements. */
#ifndef PDEVS_FORMALISMS_SYSTEMS_SYSTEM_H
#define PDEVS_FORMALISMS_SYSTEMS_SYSTEM_H

#include "model/model.h"

#include <pdevs/network.h>

/* The value of one port: an input of the whole system, or an output of an element. */
struct signal {
    size_t offset, size; /* among the values */
    uint32_t element;    /* PDEVS_NONE for an input */
};

/* An instance of a basic system. */
struct element {
    const struct system *basic; /* NULL for a wire from a network's input straight to its output */
    size_t state;               /* its offset */
    uint32_t first_source;      /* in `sources`: one for each input */
    uint32_t first_signal;      /* one for each output */
};

struct part {
    const char *name;
    const struct system *system;
    size_t state;
    uint32_t first_element, first_source, first_signal;
};

/* It lives in the model's arena. A basic system is its own only element. */
struct system {
    const char *name;
    pdevs_ports inputs, outputs;
    bool continuous, mealy;
    size_t state_size;
    void *initial;
    const void *def; /* a basic system's pdevs_dtss_def or pdevs_dess_def; NULL for a network */
    void *user;
    struct part *parts;
    const struct part *const *by_name;
    struct element *elements;
    struct signal *signals; /* the inputs come first */
    uint32_t *sources;      /* signals */
    uint32_t *results;      /* the signal of each output; never an input */
    uint32_t *order;        /* elements, each after those that it reads without delay */
    uint32_t part_count, element_count, signal_count, source_count;
    uint32_t result_elements; /* so many at the start of `order` are enough for the outputs */
    size_t input_size, value_size;
    size_t argument_size; /* enough to gather any element's inputs, or pointers to all its ports */
};

static inline size_t element_inputs(const struct element *element) {
    return element->basic ? element->basic->inputs.count : 1;
}

/* Reals are packed, so that the states and the ports of differential equations are plain vectors.
 * The offsets that this gives to states and held inputs are part of the checkpoint format. */
static inline size_t system_align(const struct system *system, size_t offset, size_t size) {
    return round_up(offset, system->continuous || size == 0 ? 8 : alignment_for(size));
}

/* Checks the name, ports and state size of `outline`, and copies it with them and with its initial state.
 * NULL, with the error set, on failure. */
struct system *pdevs__system_create(pdevs_model *model, const struct system *outline);
/* Makes its arrays, of the counts that are set, and the signals of its inputs. */
bool pdevs__system_allocate(pdevs_model *model, struct system *system);
/* Orders the elements, lays the signals out and gives the system its number. */
pdevs_status pdevs__system_complete(pdevs_model *model, struct system *system, pdevs_system *number);
/* All three for a basic system. `def` is kept. */
pdevs_status pdevs__system_define(pdevs_model *model, const struct system *outline, size_t def_size,
                                  bool has_output, pdevs_system *number);

/* NULL if the model has no such system. */
const struct system *pdevs__system_find(const pdevs_model *model, pdevs_system number);
/* Notes that an atomic runs the system. */
pdevs_status pdevs__system_place(pdevs_model *model, const struct system *system, pdevs_id node);
/* NULL if the node runs none. */
const struct system *pdevs__system_of_node(const pdevs_model *model, pdevs_id node);

/* Sets `order`, `result_elements` and a network's `mealy`, or refuses a delay-free cycle. */
pdevs_status pdevs__system_order(pdevs_model *model, struct system *system);

/* Sets `by_name`, and refuses a network in which two parts have the same name. */
pdevs_status pdevs__system_sort_names(pdevs_model *model, struct system *system);
/* Such as "plant/valve". A path that is too long loses its end. */
struct path pdevs__element_path(const struct system *system, uint32_t element);
/* NULL if there is no such part; otherwise it adds the offset of the part's state to `*offset`. */
const struct system *pdevs__system_descend(const struct system *system, const char *path, size_t *offset);

#endif
