/* The engine's block for any multiPDEVS node: tiles of components, dealt to one lane for each worker.
 *
 * A multi and a cell space step alike. They differ in their topology: who is related to whom. */
#ifndef PDEVS_ENGINE_MULTI_SPACE_H
#define PDEVS_ENGINE_MULTI_SPACE_H

#include "engine/multi/agenda.h"
#include "engine/multi/slab.h"
#include "engine/multi/tiling.h"
#include "formalisms/multi/component.h"
#include "run/block.h"
#include "run/phase.h"

#define FEW_PROPOSALS 32

struct space;

struct tile_call {
    struct component_call base;
    struct lane *lane;
    struct tile *tile;
    uint32_t cell;
    bool waits;      /* reactions may still be under way, so a read must take the lock */
    uintptr_t ahead; /* from its states to those of the tile that comes next */
    uint64_t visit;  /* changes with `tile` and from phase to phase */
};

/* A proposal on its way. Most are a word at most, and then travel with their data. */
struct posting {
    union {
        unsigned char bytes[8];
        const void *kept; /* in a lane's `data` */
    };
    uint64_t proposer;
};

/* A proposal that has reached its component, in a chain from the latest to the first. */
struct offer {
    struct posting posting;
    uint32_t previous; /* or UINT32_MAX */
};

/* A proposal for another lane. */
struct letter {
    struct posting posting;
    struct tile *tile;
    uint32_t cell;
};

/* Filled by the sender in a transition phase, and emptied by the receiver in the next phase. */
struct outbox {
    VECTOR(struct letter) letters;
    struct outbox *next; /* in the receiver's `arrivals` */
};

/* A proposal for another rank, or for a tile that is not stored. */
struct stray {
    struct posting posting;
    uint64_t target;
};

/* Components on the frontier whose clocks restarted, and whose proxies are thus out of date. */
struct news {
    struct tile *tile;
    uint32_t word;
    uint64_t cells;
};

/* In a parallel phase only its worker touches a lane; otherwise the caller may touch any. */
struct lane {
    _Alignas(CACHE_LINE) struct space *space;
    double next;
    size_t due;          /* about so many components at `next` */
    size_t posted;       /* proposals of this step that did not go into a room */
    tile_vector busy;    /* those with work in this step; it has room for all */
    tile_vector resting; /* they had nothing scheduled, and may have become idle; likewise */
    agenda agenda;
    size_t tile_count;
    struct slabs slabs;
    size_t made;        /* the tiles in its slabs, stored or spare */
    tile_vector spares; /* it has room for all */
    VECTOR(struct offer) offers;
    struct arena data;       /* of the proposals that it posted; other lanes read them until the step ends */
    struct outbox *outboxes; /* by receiver; made when first needed */
    VECTOR(struct stray) strays;
    VECTOR(struct news) news;
    pdevs_proposal few[FEW_PROPOSALS]; /* of one reaction */
    VECTOR(pdevs_proposal) proposals;  /* likewise, if they are more */
    struct tile_call call;
    /* A stack of the outboxes that hold letters for it. Senders push in a transition phase and it pops in the
     * next, so the barrier between orders all else and relaxed operations do. */
    _Alignas(CACHE_LINE) _Atomic(struct outbox *) arrivals;
};

struct topology_ops {
    /* Sets what the topology decides of a new tile: `members` and `frontier`. Returns the size of its states.
     */
    size_t (*describe)(struct space *space, struct tile *tile);
    /* Gives a bare tile its first states, and its words their `cells` and `edge`. On any thread. */
    void (*furnish)(struct space *space, struct tile *tile);
    /* Marks the components that have input as `hearing`, and returns how many they are. */
    size_t (*admit_input)(struct space *space);
    /* Optional: the part of the input that is for the calling component. */
    pdevs_bag (*input_of)(struct tile_call *call);
    /* For a cell on an edge: the offsets of its influencers' states from its own, or NULL if they are too
     * many to keep. */
    const ptrdiff_t *(*look_around)(struct tile_call *call);
    /* Optional: asks the processor for what the tile's transitions are about to read of other tiles. */
    void (*fetch_around)(const struct space *space, const struct tile *tile);
    /* Lists the other ranks that hold a proxy of a component, and returns how many they are. */
    size_t (*readers)(const struct space *space, const struct tile *tile, uint32_t cell, uint32_t *ranks);
    struct component_ops component;
};

/* Which tiles a phase takes. Between ranks the interior is done while the frontier's parcels travel. */
enum part { PART_FRONTIER, PART_INTERIOR };

struct tile_slot {
    uint64_t key;
    struct tile *tile; /* NULL if the slot is free */
};

/* Only the caller writes it, between phases: so tiles come and go only then. */
struct space {
    struct block block;
    const struct topology_ops *topology;
    const struct multi_spec *spec;
    const pdevs_allocator *memory;
    struct tiling tiling;
    uint32_t word_count;     /* in a tile */
    uint64_t *index_offsets; /* of each cell's index from its tile's first */
    size_t room_size;        /* 0 if proposals are too large for rooms */
    bool locking;
    bool streamlined; /* its cells have all the usual callbacks, which nothing checks or observes */
    /* Of a cell space: a tile's worth of default states, and what look_around would give off the edge. */
    const unsigned char *blank;
    const ptrdiff_t *inner_offsets;
    struct lane *lanes;
    uint32_t lane_count;

    struct tile_slot *slots; /* a hash table, at most half full */
    size_t slot_mask, tile_count;
    uint32_t hash_shift;
    tile_vector chosen;       /* for a visit */
    uint64_t next_retirement; /* in instants */
    double last_retirement;

    id_vector peers;        /* the ranks that it exchanges with */
    uint32_t *reader_ranks; /* room for as many */

    /* Of the step. */
    pdevs_bag input;
    bool parallel;
    enum part part;
    struct grain output_grain, step_grain;
};

static inline struct space *space_of(struct block *block) {
    return (struct space *)block;
}

static inline struct tile_call *tile_call_of(struct component_call *call) {
    return (struct tile_call *)call;
}

static inline size_t home_slot(const struct space *space, uint64_t key) {
    return (size_t)(key * 0x9e3779b97f4a7c15U >> space->hash_shift);
}

/* NULL if it is not stored. */
static inline struct tile *find_tile(const struct space *space, uint64_t key) {
    size_t at = home_slot(space, key);
    while (space->slots[at].tile && space->slots[at].key != key) at = (at + 1) & space->slot_mask;
    return space->slots[at].tile;
}

static inline uint64_t index_of(const struct space *space, const struct tile *tile, uint64_t cell) {
    return tile->first + space->index_offsets[cell];
}

static inline unsigned char *state_of(const struct space *space, const struct tile *tile, uint64_t cell) {
    return tile->states +
           (tile->members ? member_offset(tile->members, cell) : cell * space->spec->largest_state);
}

static inline size_t state_size_of(const struct space *space, const struct tile *tile, uint64_t cell) {
    return tile->members ? tile->members[cell].def->state_size : space->spec->largest_state;
}

static inline void lane_look_at_agenda(struct lane *lane) {
    lane->next = agenda_next(&lane->agenda);
    lane->due = pdevs__tile_agenda_due(&lane->agenda);
}

/* Puts a word among those that its lane has work on. */
static inline void enlist(struct tile *tile, uint64_t word) {
    if (!tile->busy_words) tile->lane->busy.items[tile->lane->busy.count++] = tile;
    tile->busy_words |= bit_of(word);
}

#endif
