/* A rule's way through a block, strip by strip and row by row, and the report that it gathers. Nothing here
 * is for users.
 *
 * The bounds along x come from `columns`, which has a lane for each x of the strip that is not 0 if a cell
 * there made a transition. A lane is as wide as the narrowest field. Lanes of a byte also count the
 * transitions, since a loop that widened each byte to sum it would take a third longer. */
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
    int32_t lane_size;
    bool always_marks; /* the plain loop marks the columns too */
    int32_t x, width;  /* of the strip */
    int32_t rounded;   /* its width in whole vectors */
    int32_t plain; /* so many of its cells go through the plain loop, and the rest through the guarded one */
    uint8_t rows;  /* that the columns have counted */
    uint64_t tallies[PDEVS_TALLIES];
};

PDEVS__BEGIN_EXACT

PDEVS__INLINE void pdevs__widen(pdevs_bounds *bounds, int axis, int32_t low, int32_t high) {
    bounds->low[axis] = low < bounds->low[axis] ? low : bounds->low[axis];
    bounds->high[axis] = high > bounds->high[axis] ? high : bounds->high[axis];
}

PDEVS__INLINE uint64_t pdevs__word_at(const unsigned char *bytes) {
    uint64_t word;
    __builtin_memcpy(&word, bytes, sizeof word);
    return word;
}

/* `cells` is a multiple of `lanes` already. This makes the compiler know it, and leave out a loop for the
 * rest. */
PDEVS__INLINE int32_t pdevs__whole_vectors(int32_t cells, int32_t lanes) {
    __asm__("" : "+r"(cells));
    return cells & -lanes;
}

PDEVS__INLINE void pdevs__begin_walk(struct pdevs__walk *walk, const pdevs_context *context,
                                     const pdevs_block *block, void *columns, int32_t lane_size,
                                     bool always_marks) {
    walk->block = *block;
    walk->time = context->time;
    walk->key = pdevs__rule_key(context, block->pass);
    walk->columns = (unsigned char *)columns;
    walk->lane_size = lane_size;
    walk->always_marks = always_marks;
    walk->x = 0;
    PDEVS__EACH_TALLY(i, walk->tallies[i] = 0)
}

/* Strips end at multiples of their width in the grid, so that each row has one key. */
PDEVS__INLINE void pdevs__begin_strip(struct pdevs__walk *walk) {
    const int32_t lanes = PDEVS__VECTOR / walk->lane_size, left = walk->block.width - walk->x;
    const int32_t room = PDEVS__STRIP - (int32_t)((walk->block.origin[0] + (uint64_t)walk->x) % PDEVS__STRIP);
    walk->width = left < room ? left : room;
    walk->rounded = (walk->width + lanes - 1) & -lanes;
    walk->plain = walk->always_marks ? walk->width & -lanes : 0;
    walk->rows = 0;
    __builtin_memset(walk->columns, 0, (size_t)walk->rounded * (size_t)walk->lane_size);
}

/* Whether a strip of several vectors has had a transition in its first and in its last. */
PDEVS__INLINE bool pdevs__spans_strip(const struct pdevs__walk *walk) {
    const int32_t last_vector = walk->rounded * walk->lane_size - PDEVS__VECTOR;
    if (last_vector < 3 * PDEVS__VECTOR) return false;
    uint64_t first = 0, last = 0;
    PDEVS__UNROLL
    for (int i = 0; i < PDEVS__VECTOR; i += 8) {
        first |= pdevs__word_at(walk->columns + i);
        last |= pdevs__word_at(walk->columns + last_vector + i);
    }
    return first && last;
}

/* Reports what the columns hold. Those of a byte then start again. */
PDEVS__INLINE void pdevs__read_columns(struct pdevs__walk *walk) {
    unsigned char *bytes = walk->columns;
    const int32_t size = walk->lane_size;
    int32_t low = 0, high = walk->rounded * size;
    while (low < high && !pdevs__word_at(bytes + low)) low += 8;
    if (low == high) return;
    while (!pdevs__word_at(bytes + high - 8)) high -= 8;
    while (!bytes[low]) low++;
    while (!bytes[high - 1]) high--;
    pdevs__widen(&walk->block.changed, 0, walk->x + low / size, walk->x + (high - 1) / size + 1);
    for (int32_t x = low & -PDEVS__VECTOR; size == 1 && x < high; x += PDEVS__VECTOR) {
        uint16_t sum = 0;
        _Pragma("GCC unroll 1") for (int i = 0; i < PDEVS__VECTOR; i++) sum = (uint16_t)(sum + bytes[x + i]);
        walk->block.transitions += sum;
        __builtin_memset(bytes + x, 0, PDEVS__VECTOR);
    }
}

/* `transitions` is the row's, or with lanes of a byte just whether it had any. */
PDEVS__INLINE void pdevs__end_row(struct pdevs__walk *walk, const struct pdevs__row *row,
                                  uint64_t transitions, int32_t y, int32_t z) {
    if (!transitions) return;
    PDEVS__EACH_TALLY(i, walk->tallies[i] += row->tallies[i] + row->units[i])
    pdevs__widen(&walk->block.changed, 1, y, y + 1);
    pdevs__widen(&walk->block.changed, 2, z, z + 1);
    if (walk->lane_size == 1) {
        if (++walk->rows % UINT8_MAX) return;
        pdevs__read_columns(walk);
        walk->rows = 0;
        return;
    }
    walk->block.transitions += transitions;
    /* A strip that is reported whole needs no more marks. */
    if (walk->always_marks || walk->plain || !pdevs__spans_strip(walk)) return;
    pdevs__widen(&walk->block.changed, 0, walk->x, walk->x + walk->width);
    walk->plain = walk->width & -(PDEVS__VECTOR / walk->lane_size);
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
