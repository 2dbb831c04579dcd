/* A tile: the states and clocks of up to 4096 components, with their flags in words of 64. */
#ifndef PDEVS_ENGINE_MULTI_TILE_H
#define PDEVS_ENGINE_MULTI_TILE_H

#include "formalisms/multi/spec.h"
#include "pool/lock.h"

#include <math.h>

#define WORD_CELLS 64U
#define UNSCHEDULED UINT32_MAX

/* Visits the positions of the set bits, from the lowest. */
#define FOR_BITS(bit, mask)                                                                                  \
    for (uint64_t bit##s_left = (mask), bit;                                                                 \
         bit##s_left && (bit = (uint64_t)__builtin_ctzll(bit##s_left), true);                                \
         bit##s_left &= bit##s_left - 1)

static inline uint64_t bit_of(uint64_t cell) {
    return (uint64_t)1 << cell % WORD_CELLS;
}

/* Without a special instruction, which the default build may not assume. */
static inline size_t count_of(uint64_t bits) {
    bits -= bits >> 1 & 0x5555555555555555U;
    bits = (bits & 0x3333333333333333U) + (bits >> 2 & 0x3333333333333333U);
    return (size_t)(((bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0fU) * 0x0101010101010101U >> 56);
}

struct word {
    uint64_t cells;     /* those that exist */
    uint64_t edge;      /* those that may be related to one in another tile */
    uint64_t scheduled; /* those that are not passive */
    uint64_t soonest;   /* those that are due first: simultaneous events cost one bit each */
    /* The rest is 0 between steps. */
    uint64_t due;     /* imminent, or written by the host: they restart with or without a proposal */
    uint64_t hearing; /* they have input */
    uint64_t offered; /* their entry in `chains` is valid */
    uint64_t roomed;  /* their first proposal to themselves is in `rooms`, in order of cell */
    unsigned char *rooms;
};

static inline uint64_t restarting(const struct word *word) {
    return word->due | word->offered | word->roomed;
}

/* Within a phase only the tile's lane writes it, except that any lane may claim a lock. Others read states
 * and clocks: in the phases that write none, or after lock_read. */
struct tile {
    uint64_t key;
    uint64_t first; /* the index of cell 0 */
    pdevs_box box;
    struct lane *lane;
    bool foreign;       /* another rank's: it holds proxies, and never steps */
    bool frontier;      /* ours, and related to components of another rank */
    bool bare;          /* just made: its arrays hold nothing yet */
    struct lane *maker; /* whose slab it is in */
    struct slab *slab;  /* that holds the arrays, from `word_next` on */
    double *word_next;  /* the time of each word's `soonest` */
    unsigned char *states;
    double *last, *next;
    component_lock *locks;
    uint32_t *chains; /* the latest of the cell's offers, in the lane's list */
    struct word *words;
    /* Of a multi; otherwise NULL. links[cell] says where in `links` the cell's influencers start; they are
     * given as offsets from `states`. */
    const struct member *members;
    ptrdiff_t *links;

    _Alignas(CACHE_LINE) uint64_t busy_words; /* not 0 exactly while it is in the lane's `busy` */
    double restarted;                         /* no clock in it restarted later */
    uint32_t agenda_at;                       /* or UNSCHEDULED */
    bool resting;                             /* it is in the lane's `resting` */
    bool unwanted;                            /* a visit found no use for it */
};

typedef VECTOR(struct tile *) tile_vector;

/* A multi's tile keeps its members' states as they lie in the spec, from a multiple of 16. */
static inline size_t member_offset(const struct member *members, uint64_t cell) {
    return members[cell].state - members->state / 16 * 16;
}

#endif
