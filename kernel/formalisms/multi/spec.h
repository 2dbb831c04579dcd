/* What the model holds of a multiPDEVS node: a multi, which lists its members, or a cell space. */
#ifndef PDEVS_FORMALISMS_MULTI_SPEC_H
#define PDEVS_FORMALISMS_MULTI_SPEC_H

#include "model/grid.h"

#include <pdevs/cells.h>

#define MAX_MEMBERS (UINT32_MAX - 16)
/* In `links`, a longer list is followed by a sorted copy of itself. */
#define SHORT_LIST 16

enum relation { INFLUENCERS, INFLUENCEES };

struct multi_member {
    const pdevs_component_def *def;
    size_t state;    /* where its initial state starts in `states`, aligned for its size */
    size_t first[2]; /* in `links`, by relation */
    uint32_t count[2];
    double elapsed;
};

/* Every pdevs_component_def that it leads to has its proposal_size filled in. */
struct multi_spec {
    pdevs_id node;
    uint64_t count;         /* of components */
    bool reads_influencers; /* some time advance does */
    bool has_output;        /* some component has an output function */
    size_t largest_state, largest_proposal;
    const void *zeros; /* largest_state of them, once frozen */

    /* Of a multi. */
    VECTOR(struct multi_member) members;
    id_vector links;
    byte_vector states;
    /* So many components, the first, have a layer's own bytes after `visible_size` of the modeller's. */
    uint64_t layered;
    size_t visible_size;

    /* Of a cell space; otherwise `grid` is NULL. */
    const struct grid *grid;
    const pdevs_component_def *cell;
    const pdevs_offset *offsets;        /* by slot; the influencers are the first of the influencees */
    const pdevs_offset *sorted_offsets; /* of the influencers, by compare_offsets */
    size_t offset_count[2];             /* by relation */
    bool restless;
    void (*locate)(void *user, const pdevs_message *message, pdevs_box *box);
};

/* For a node of the kind PDEVS_NODE_MULTI or PDEVS_NODE_CELLS. */
static inline const struct multi_spec *multi_spec_of(const pdevs_model *model, pdevs_id node) {
    return type_of(model, node)->spec;
}

static inline const pdevs_component_def *def_of(const struct multi_spec *spec, uint64_t index) {
    return spec->grid ? spec->cell : spec->members.items[index].def;
}

static inline size_t slot_count(const struct multi_spec *spec, uint64_t index, enum relation relation) {
    return spec->grid ? spec->offset_count[relation] : spec->members.items[index].count[relation];
}

static inline int compare_offsets(const void *a, const void *b) {
    return memcmp(a, b, sizeof(pdevs_offset));
}

/* Whether input concerns it. If not, it makes an internal transition when imminent, input or no input. */
static inline bool takes_input(const pdevs_component_def *def) {
    return def->external || def->confluent;
}

/* The index in a slot that exists, or PDEVS_NO_INDEX beyond the border. */
uint64_t pdevs__multi_spec_slot(const struct multi_spec *spec, uint64_t index, enum relation relation,
                                size_t slot);
/* Whether `other` is the component itself or in one of those slots. */
bool pdevs__multi_spec_relates(const struct multi_spec *spec, uint64_t index, enum relation relation,
                               uint64_t other);

/* The elapsed time that a component shows, given its clock: an idle cell forgets. `next` is not read unless
 * the clock restarted before now, so the component's time advance may be under way. */
static inline double shown_elapsed(const struct multi_spec *spec, const void *state, double last,
                                   const double *next, double now) {
    bool forgot = spec->grid && last != now && *next > __DBL_MAX__ &&
                  same_small(state, spec->grid->default_state, spec->grid->state_size);
    return forgot ? now : now - last;
}

/* The cells whose bag holds the message; false if there are none. */
static inline bool cells_locate(const struct multi_spec *spec, const pdevs_message *message, pdevs_box *box) {
    return pdevs__grid_locate(spec->grid, spec->locate, spec->cell->user, message, box);
}

/* Checks a host's definition and keeps it in the model; NULL, with the error set, on failure. */
const pdevs_component_def *pdevs__component_keep(pdevs_model *model, const pdevs_component_def *def);
/* Notes that the node has a component of this type. */
void pdevs__multi_spec_include(struct multi_spec *spec, const pdevs_component_def *def);
void pdevs__component_fingerprint(const pdevs_component_def *def, struct hash *hash);

#endif
