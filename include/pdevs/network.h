/* Networks of discrete-time systems (pdevs/discrete.h) or of differential equations (pdevs/continuous.h).
 *
 * Their ports hold values, not bags of messages. A network is a system again, so networks nest. */
#ifndef PDEVS_NETWORK_H
#define PDEVS_NETWORK_H

#include <pdevs/sim.h>

PDEVS_BEGIN_C

/* A basic system or a network, defined once in a model and usable any number of times. */
typedef uint32_t pdevs_system;

typedef struct pdevs_part {
    const char *name; /* distinct, without a '/'; NULL for the name of its system, '#' and its position */
    pdevs_system system;
    const void *state; /* of a basic system; NULL for the initial state of its definition */
} pdevs_part;

/* `source` and `target` are positions among the parts, or PDEVS_NONE for the network's own ports. */
typedef struct pdevs_wire {
    uint32_t source;
    pdevs_port source_port;
    uint32_t target;
    pdevs_port target_port;
} pdevs_wire;

/* Every input of a part and every output of the network takes exactly one wire. */
typedef struct pdevs_network_def {
    size_t struct_size;
    const char *name;
    pdevs_ports inputs, outputs;
    const pdevs_part *parts; /* all of discrete time, or all of continuous time */
    size_t part_count;
    const pdevs_wire *wires;
    size_t wire_count;
} pdevs_network_def;

/* Wires systems into a new one. Refuses a cycle that passes through no Moore system, with its path. */
PDEVS_API pdevs_status pdevs_define_network(pdevs_model *model, const pdevs_network_def *def,
                                            pdevs_system *system);

/* Whether an output depends on an input without delay. Otherwise the system is of type Moore. */
PDEVS_API pdevs_status pdevs_system_is_mealy(const pdevs_model *model, pdevs_system system, bool *mealy);

/* The state of a part, such as "plant/valve", of the system that `node` runs, as of that node's latest
 * transition. `size` must be the state's. The path "" is the whole system. */
PDEVS_API pdevs_status pdevs_sim_read_part(pdevs_sim *sim, pdevs_id node, const char *path, void *state,
                                           size_t size);
/* Replaces the state that pdevs_sim_read_part gives. It does not move the ticks. */
PDEVS_API pdevs_status pdevs_sim_write_part(pdevs_sim *sim, pdevs_id node, const char *path,
                                            const void *state, size_t size);

/* Who reads whom in a multi-component system: the influencers of component i are influencers[first[i]] up to,
 * but without, influencers[first[i + 1]]. A component always has its own state, listed or not. */
typedef struct pdevs_graph {
    uint64_t count;        /* of components */
    const uint64_t *first; /* `count` + 1 entries */
    const uint64_t *influencers;
} pdevs_graph;

PDEVS_END_C

#endif
