/* A rule's way through a block, and the report that it gathers. Nothing here is for users.
 *
 * To sum a vector at the end of each row would cost a third of the time. So cells count their transitions in
 * `columns`, which has a lane for each x, and that is read only after a *run* of rows. In each plane the runs
 * are single rows from the top down to the first with a transition, then likewise from the bottom up, which
 * gives exact bounds, and then all the rows between. */
#ifndef PDEVS_PRIVATE_RULE_WALK_H
#define PDEVS_PRIVATE_RULE_WALK_H

#include <pdevs/private/rule_site.h>

/* Rows are stepped in whole vectors of this many bytes, whichever version runs. */
#define PDEVS__VECTOR 64

struct pdevs__walk {
    pdevs_block block; /* a copy, which no store to a field can change */
    double time;
    uint64_t key;
    unsigned char *columns;
    int32_t lane_size;   /* that of the narrowest field; a count fits in a byte */
    bool is_line;        /* a run is one row, which overwrites the columns */
    int32_t x, width;    /* of the strip */
    int32_t rounded;     /* its width in whole vectors */
    int32_t z;           /* the plane */
    int32_t top, bottom; /* its rows that are left */
    bool found;          /* it has had a transition */
    int32_t from, to;    /* the run */
    uint64_t tallies[PDEVS_TALLIES];
};

PDEVS__BEGIN_EXACT

PDEVS__INLINE void pdevs__widen(pdevs_bounds *bounds, int axis, int32_t low, int32_t high) {
    bounds->low[axis] = low < bounds->low[axis] ? low : bounds->low[axis];
    bounds->high[axis] = high > bounds->high[axis] ? high : bounds->high[axis];
}

/* The first byte is the lowest. */
PDEVS__INLINE uint64_t pdevs__word_at(const unsigned char *bytes) {
    uint64_t word;
    __builtin_memcpy(&word, bytes, sizeof word);
    return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? __builtin_bswap64(word) : word;
}

/* Rounds down where the compiler is sure to see it, so that it leaves out a loop for the rest. */
PDEVS__INLINE int32_t pdevs__whole_vectors(int32_t count, int32_t lanes) {
    __asm__("" : "+r"(count));
    return count & -lanes;
}

PDEVS__INLINE void pdevs__clear_columns(const struct pdevs__walk *walk) {
    if (!walk->is_line) __builtin_memset(walk->columns, 0, (size_t)walk->rounded * (size_t)walk->lane_size);
}

/* Strips end at multiples of their width in the grid, so that each row has one key. */
PDEVS__INLINE void pdevs__begin_strip(struct pdevs__walk *walk, int32_t x) {
    const int32_t lanes = PDEVS__VECTOR / walk->lane_size, left = walk->block.width - x;
    const int32_t room = PDEVS__STRIP - (int32_t)((walk->block.origin[0] + (uint64_t)x) % PDEVS__STRIP);
    walk->x = x;
    walk->width = left < room ? left : room;
    walk->rounded = (walk->width + lanes - 1) & -lanes;
    walk->z = 0;
    pdevs__clear_columns(walk);
}

PDEVS__INLINE void pdevs__begin_plane(struct pdevs__walk *walk) {
    walk->from = 0;
    walk->to = walk->top = 1;
    walk->bottom = walk->block.height;
    walk->found = false;
}

PDEVS__INLINE void pdevs__begin_walk(struct pdevs__walk *walk, const pdevs_context *context,
                                     const pdevs_block *block, void *columns, int32_t lane_size,
                                     bool is_line) {
    walk->block = *block;
    walk->time = context->time;
    walk->key = pdevs__rule_key(context, block->pass);
    walk->columns = (unsigned char *)columns;
    walk->lane_size = lane_size;
    walk->is_line = is_line;
    PDEVS__EACH_TALLY(i, walk->tallies[i] = 0)
    pdevs__begin_strip(walk, 0);
    pdevs__begin_plane(walk);
}

PDEVS__INLINE void pdevs__end_row(struct pdevs__walk *walk, const struct pdevs__row *row){
    PDEVS__EACH_TALLY(i, walk->tallies[i] += row->tallies[i] + row->units[i])}

PDEVS__INLINE uint32_t pdevs__sum_columns(const struct pdevs__walk *walk) {
    const int32_t words = pdevs__whole_vectors(walk->rounded * walk->lane_size / 4, PDEVS__VECTOR / 4);
    uint32_t sum = 0;
    PDEVS__SIMPLE_LOOP
    for (int32_t i = 0; i < words; i++) {
        uint32_t word;
        __builtin_memcpy(&word, walk->columns + 4 * (size_t)i, sizeof word);
        if (walk->lane_size < 2) word = (word & 0x00ff00ffU) + (word >> 8 & 0x00ff00ffU);
        if (walk->lane_size < 4) word = (word & 0xffffU) + (word >> 16);
        sum += word;
    }
    return sum;
}

/* Reports what the columns hold, and empties them. */
PDEVS__INLINE void pdevs__end_run(struct pdevs__walk *walk) {
    const uint32_t transitions = pdevs__sum_columns(walk);
    if (!transitions) return;
    const int32_t size = walk->lane_size;
    int32_t low = 0, high = walk->rounded * size;
    while (!pdevs__word_at(walk->columns + low)) low += 8;
    while (!pdevs__word_at(walk->columns + high - 8)) high -= 8;
    low += __builtin_ctzll(pdevs__word_at(walk->columns + low)) / 8;
    high -= __builtin_clzll(pdevs__word_at(walk->columns + high - 8)) / 8;
    pdevs__widen(&walk->block.changed, 0, walk->x + low / size, walk->x + (high - 1) / size + 1);
    pdevs__widen(&walk->block.changed, 1, walk->from, walk->to);
    pdevs__widen(&walk->block.changed, 2, walk->z, walk->z + 1);
    walk->block.transitions += transitions;
    walk->found = true;
    pdevs__clear_columns(walk);
}

/* False at the end of the block. */
PDEVS__INLINE bool pdevs__next_run(struct pdevs__walk *walk) {
    pdevs__end_run(walk);
    if (walk->top == walk->bottom) {
        if (++walk->z == walk->block.depth) {
            if (walk->x + walk->width == walk->block.width) return false;
            pdevs__begin_strip(walk, walk->x + walk->width);
        }
        pdevs__begin_plane(walk);
    } else if (walk->found && walk->bottom > walk->block.changed.high[1]) {
        walk->to = walk->bottom;
        walk->from = --walk->bottom;
    } else {
        const int32_t most = walk->found ? UINT8_MAX : 1;
        walk->from = walk->top;
        walk->to = walk->top = walk->bottom - walk->top < most ? walk->bottom : walk->top + most;
    }
    return true;
}

/* A cell that only stays awake is reported changed too: a second report would cost more than the neighbours
 * that this wakes. */
PDEVS__INLINE void pdevs__end_walk(const struct pdevs__walk *walk, pdevs_context *context,
                                   pdevs_block *block) {
    block->changed = walk->block.changed;
    block->transitions = walk->block.transitions;
    PDEVS__EACH_TALLY(i, if (walk->tallies[i]) pdevs_tally(context, i, walk->tallies[i]))
}

PDEVS__END_EXACT

#endif
