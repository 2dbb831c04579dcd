/* Turning a network of the corpus into a model, through the public API. */
#ifndef CORPUS_BUILD_H
#define CORPUS_BUILD_H

#include "corpus/network.h"

#include <pdevs/model.h>

/* The cells of one multi, by their index in it. */
struct crowd {
    const struct network *network;
    LIST(uint32_t) ids;
};

/* The model points into this and into the network, so both must outlive its simulations. */
struct build {
    struct network *network;
    pdevs_model *model;
    pdevs_port_def *port_defs; /* as many as any part has */
    char (*port_names)[16];
    uint32_t *places;     /* by id: the part's node, or a cell's index in its multi */
    uint32_t *ids;        /* by node */
    struct crowd *crowds; /* by id */
};

/* Free the build whether or not this succeeds. */
bool build_model(struct build *build, struct network *network, struct complaint *complaint);
void build_free(struct build *build);

/* The file's id for what an observer's event names. */
uint32_t build_id_of(const struct build *build, pdevs_id node, uint64_t index);

static inline pdevs_ports word_ports(const struct build *build, uint32_t count) {
    return (pdevs_ports){build->port_defs, count};
}

/* One for each family. A failure sticks in the model, except where they return false: out of memory. */
pdevs_type define_atomic(const struct build *build, struct part *part);
pdevs_type define_revised(const struct build *build, struct part *part);
bool add_multi(struct build *build, const struct part *part, pdevs_id parent, pdevs_id *node);

#endif
