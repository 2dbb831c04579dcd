/* Running a circuit on a block. The file that includes this defines STEP, TARGET and VECTOR_BYTES, and may
 * define TERNARY, an instruction that takes any truth table of three vectors.
 *
 * Cell x of a row is bit x % 64 of word x / 64. */
#include "engine/sweep/bits/circuit.h"

#define LANES (8 * VECTOR_BYTES)
#define VECTOR_WORDS (VECTOR_BYTES / 8)
/* Gates take so many vectors at a time. */
#define UNROLL 4
/* The vectors of a bundle. It is half as long if its wires would otherwise crowd a first-level cache. */
#define MOST_BUNDLE 64
#define WIRE_BYTES (20 << 10)
/* The rows of a bundle, unless the block is narrow. A square reads two more. */
#define BAND 32

#define INLINE TARGET static ALWAYS_INLINE

typedef uint64_t vector __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef uint64_t loose_vector __attribute__((vector_size(VECTOR_BYTES), may_alias, aligned(8)));

/* Vector number column * rows + row of a wire is for that column and row. */
struct bundle {
    int32_t x, y, z; /* in the block */
    int32_t columns, rows;
    ptrdiff_t first, stride; /* in words */
    ptrdiff_t ahead;         /* likewise, to the next bundle, which is prefetched */
    bool is_ragged;          /* its last column is only partly in the block */
    vector inside;           /* the cells of that column that are */
};

#ifdef TERNARY
#define ODD(a, b, c) TERNARY(a, b, c, 0x96)
#define MAJORITY(a, b, c) TERNARY(a, b, c, 0xe8)
#define CHOOSE(a, b, c) TERNARY(a, b, c, 0xca)
#define CHOOSE_NOT(a, b, c) TERNARY(a, b, c, 0x3a)
#define FLIP_IF(a, b, c) TERNARY(a, b, c, 0x78)
#else
#define FLIP_IF(a, b, c) ((a) ^ ((b) & (c)))
#define ODD(a, b, c) ((a) ^ (b) ^ (c))
#define MAJORITY(a, b, c) (((a) & (b)) | (((a) ^ (b)) & (c)))
#define CHOOSE(a, b, c) (((a) & (b)) | (~(a) & (c)))
#define CHOOSE_NOT(a, b, c) (((a) & ~(b)) | (~(a) & (c)))
#endif

/* A number of two digits for each cell. */
struct pair {
    vector low, high;
};

INLINE struct pair add_three(vector a, vector b, vector c) {
    return (struct pair){ODD(a, b, c), MAJORITY(a, b, c)};
}

/* The cells `dx` along from those that start at a word. */
INLINE vector load(const uint64_t *words, int32_t dx) {
    const unsigned bit = (unsigned)dx % 64;
    words += (dx - (int32_t)bit) / 64;
    return *(const loose_vector *)words >> bit | *(const loose_vector *)(words + (bit != 0)) << -bit % 64;
}

/* After the last bundle the address is of nothing, which does no harm. */
INLINE void prefetch(const uint64_t *words, ptrdiff_t ahead) {
    __builtin_prefetch((const void *)((uintptr_t)words + (uintptr_t)ahead * sizeof *words));
}

INLINE const uint64_t *taps_of(const struct logic_gate *gate, const pdevs_block *block,
                               const struct bundle *bundle) {
    return (const uint64_t *)block->before[gate->field] + bundle->first + gate->offset.y * bundle->stride +
           gate->offset.z * (block->stride_z / 64);
}

INLINE void load_taps(const uint64_t *words, int32_t dx, const struct bundle *bundle, vector *to) {
    const ptrdiff_t stride = bundle->stride, rows = bundle->rows, ahead = bundle->ahead;
    for (int32_t left = bundle->columns; left; left--, words += VECTOR_WORDS, to += rows) {
        for (ptrdiff_t y = 0; y < rows; y++) {
            if (dx == 0) prefetch(words + y * stride, ahead);
            to[y] = load(words + y * stride, dx);
        }
    }
}

INLINE struct pair add_across(const uint64_t *words, int32_t dx) {
    return add_three(load(words, dx - 1), load(words, dx), load(words, dx + 1));
}

/* A square on its way down a column, so that the sum of each row is used three times. */
struct square {
    struct pair level, below;
    vector ones, twos, fours, eights;
};

INLINE struct square square_above(const uint64_t *words, ptrdiff_t stride, int32_t dx) {
    return (struct square){.level = add_across(words - stride, dx), .below = add_across(words, dx)};
}

INLINE struct square move_down(struct square from, const uint64_t *row_below, int32_t dx) {
    const struct pair below = add_across(row_below, dx);
    const struct pair low = add_three(from.level.low, from.below.low, below.low);
    const struct pair high = add_three(from.level.high, from.below.high, below.high);
    const vector carry = low.high & high.low;
    return (struct square){from.below,       below, low.low, low.high ^ high.low, carry ^ high.high,
                           carry & high.high};
}

INLINE void add_squares(const uint64_t *words, int32_t dx, const struct bundle *bundle,
                        vector *const *digits) {
    const ptrdiff_t stride = bundle->stride, rows = bundle->rows, ahead = bundle->ahead;
    vector *ones = digits[0], *twos = digits[1], *fours = digits[2], *eights = digits[3];
    ptrdiff_t n = 0;
    for (int32_t left = bundle->columns; left; left--, words += VECTOR_WORDS) {
        struct square square = square_above(words, stride, dx);
        for (ptrdiff_t y = 1; y <= rows; y++, n++) {
            prefetch(words + y * stride, ahead);
            square = move_down(square, words + y * stride, dx);
            ones[n] = square.ones;
            twos[n] = square.twos;
            fours[n] = square.fours;
            eights[n] = square.eights;
        }
    }
}

INLINE void store(const uint64_t *before, uint64_t *after, const struct bundle *bundle, const vector *from,
                  vector *changed) {
    const ptrdiff_t stride = bundle->stride, rows = bundle->rows, columns = bundle->columns,
                    ahead = bundle->ahead;
    for (ptrdiff_t column = 0, n = 0; column < columns; column++) {
        for (ptrdiff_t y = 0, at = column * VECTOR_WORDS; y < rows; y++, n++, at += stride) {
            const vector old = *(const loose_vector *)(before + at), new = from[n];
            prefetch(after + at, ahead);
            *(loose_vector *)(after + at) = new;
            changed[n] = old ^ new;
        }
    }
}

/* Four terms, in the cell and the lowest digit of the sum. */
INLINE vector add_terms(const vector *terms, vector own, vector ones) {
    return FLIP_IF(FLIP_IF(terms[0], own, terms[1]), ones, FLIP_IF(terms[2], own, terms[3]));
}

INLINE void step_by_square(const uint64_t *before, uint64_t *after, const struct bundle *bundle,
                           const vector *restrict terms, vector *changed) {
    const ptrdiff_t stride = bundle->stride, rows = bundle->rows, columns = bundle->columns,
                    ahead = bundle->ahead;
    for (ptrdiff_t column = 0, n = 0; column < columns; column++) {
        struct square square = square_above(before + column * VECTOR_WORDS, stride, 0);
        for (ptrdiff_t y = 0, at = column * VECTOR_WORDS; y < rows; y++, n++, at += stride) {
            prefetch(before + at + stride, ahead);
            prefetch(after + at, ahead);
            square = move_down(square, before + at + stride, 0);
            const vector own = load(before + at, 0), ones = square.ones, twos = square.twos;
            const vector few = FLIP_IF(terms[0], ones, FLIP_IF(terms[2], own, terms[3]));
            const vector many = FLIP_IF(terms[16], own, FLIP_IF(terms[17], ones, terms[19]));
            const vector low = FLIP_IF(few, twos, add_terms(terms + 4, own, ones));
            const vector high =
                FLIP_IF(add_terms(terms + 8, own, ones), twos, add_terms(terms + 12, own, ones));
            const vector new = FLIP_IF(FLIP_IF(low, square.fours, high), square.eights, many);
            *(loose_vector *)(after + at) = new;
            changed[n] = own ^ new;
        }
    }
}

INLINE vector count_in_bytes(vector bits) {
    bits -= bits >> 1 & 0x5555555555555555U;
    bits = (bits & 0x3333333333333333U) + (bits >> 2 & 0x3333333333333333U);
    return (bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0fU;
}

INLINE vector add_byte_pairs(vector bytes) {
    return (bytes & 0x00ff00ff00ff00ffU) + (bytes >> 8 & 0x00ff00ff00ff00ffU);
}

/* Clears what lies outside the block, and counts the rest: adders first bring four vectors down to one. */
INLINE uint64_t count_cells(vector *wire, const struct bundle *bundle) {
    const int32_t count = bundle->columns * bundle->rows;
    for (int32_t n = count - bundle->rows; bundle->is_ragged && n < count; n++) wire[n] &= bundle->inside;
    for (int32_t n = count; n % UNROLL; n++) wire[n] = (vector){0};
    vector ones = {0}, twos = {0}, fours = {0};
    for (int32_t n = 0; n < count; n += UNROLL) {
        const struct pair first = add_three(ones, wire[n], wire[n + 1]);
        const struct pair second = add_three(first.low, wire[n + 2], wire[n + 3]);
        const struct pair carries = add_three(twos, first.high, second.high);
        ones = second.low;
        twos = carries.low;
        fours += count_in_bytes(carries.high);
    }
    const vector sums =
        (add_byte_pairs(fours) << 2) + add_byte_pairs(count_in_bytes(ones) + (count_in_bytes(twos) << 1));
    uint64_t sum = 0;
    for (int i = 0; i < VECTOR_WORDS; i++) sum += sums[i];
    return sum * 0x0001000100010001U >> 48;
}
_Static_assert(UNROLL == 4 && MOST_BUNDLE / UNROLL * 8 <= UINT8_MAX && MOST_BUNDLE * LANES <= UINT16_MAX,
               "count_cells would overflow");

INLINE vector any_of(const vector *wire, int32_t count, ptrdiff_t stride) {
    vector any = {0};
    for (int32_t n = 0; n < count; n++) any |= wire[n * stride];
    return any;
}

INLINE bool is_zero(vector bits) {
    uint64_t any = 0;
    for (int i = 0; i < VECTOR_WORDS; i++) any |= bits[i];
    return !any;
}

/* Looks inwards from each side of a bundle with some cell set, as far as that could widen the bounds. */
INLINE void widen(pdevs_bounds *bounds, const vector *wire, const struct bundle *bundle) {
    const int32_t rows = bundle->rows, columns = bundle->columns;
    for (int32_t y = 0; bundle->y + y < bounds->low[1]; y++) {
        if (!is_zero(any_of(wire + y, columns, rows))) bounds->low[1] = bundle->y + y;
    }
    for (int32_t y = rows - 1; bundle->y + y >= bounds->high[1]; y--) {
        if (!is_zero(any_of(wire + y, columns, rows))) bounds->high[1] = bundle->y + y + 1;
    }
    for (int32_t column = 0, x = bundle->x; x < bounds->low[0]; column++) {
        const vector any = any_of(wire + column * rows, rows, 1);
        for (int i = 0; i < VECTOR_WORDS; i++, x += 64) {
            if (any[i] && x + __builtin_ctzll(any[i]) < bounds->low[0])
                bounds->low[0] = x + __builtin_ctzll(any[i]);
        }
    }
    for (int32_t column = columns - 1, x = bundle->x + columns * LANES; x > bounds->high[0]; column--) {
        const vector any = any_of(wire + column * rows, rows, 1);
        for (int i = VECTOR_WORDS; i--; x -= 64) {
            if (any[i] && x - __builtin_clzll(any[i]) > bounds->high[0])
                bounds->high[0] = x - __builtin_clzll(any[i]);
        }
    }
    if (bundle->z < bounds->low[2]) bounds->low[2] = bundle->z;
    bounds->high[2] = bundle->z + 1;
}

/* A gate's outputs may be its inputs. */
#define FOR_VECTORS(...)                                                                                     \
    for (ptrdiff_t first = 0; first < count; first += UNROLL) {                                              \
        _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < UNROLL; i++) {                                     \
            const ptrdiff_t n = first + i;                                                                   \
            __VA_ARGS__;                                                                                     \
        }                                                                                                    \
    }

INLINE void run_bundle(pdevs_context *context, pdevs_block *block, const struct bundle *bundle, vector *wires,
                       ptrdiff_t length, const vector *terms) {
    const struct circuit *circuit = context->user;
    const ptrdiff_t count = bundle->columns * bundle->rows;
    for (const struct logic_gate *gate = circuit->gates.items;; gate++) {
        vector *a = wires + gate->in[0] * length, *b = wires + gate->in[1] * length;
        vector *c = wires + gate->in[2] * length, *to = wires + gate->out[0] * length;
        switch ((enum gate_kind)gate->kind) {
        case GATE_ZERO:
            FOR_VECTORS(to[n] = (vector){0}) break;
        case GATE_NOT:
            FOR_VECTORS(to[n] = ~a[n]) break;
        case GATE_AND:
            FOR_VECTORS(to[n] = a[n] & b[n]) break;
        case GATE_AND_NOT:
            FOR_VECTORS(to[n] = a[n] & ~b[n]) break;
        case GATE_OR:
            FOR_VECTORS(to[n] = a[n] | b[n]) break;
        case GATE_XOR:
            FOR_VECTORS(to[n] = a[n] ^ b[n]) break;
        case GATE_CHOOSE:
            FOR_VECTORS(to[n] = CHOOSE(a[n], b[n], c[n])) break;
        case GATE_CHOOSE_NOT:
            FOR_VECTORS(to[n] = CHOOSE_NOT(a[n], b[n], c[n])) break;
        case GATE_ADD_TWO: {
            vector *carry = wires + gate->out[1] * length;
            FOR_VECTORS(const vector x = a[n], y = b[n]; to[n] = x ^ y; carry[n] = x & y) break;
        }
        case GATE_ADD_THREE: {
            vector *carry = wires + gate->out[1] * length;
            FOR_VECTORS(const struct pair sum = add_three(a[n], b[n], c[n]); to[n] = sum.low;
                        carry[n] = sum.high)
            break;
        }
        case GATE_LOAD:
            if (gate->offset.x == 0) load_taps(taps_of(gate, block, bundle), 0, bundle, to);
            if (gate->offset.x != 0) load_taps(taps_of(gate, block, bundle), gate->offset.x, bundle, to);
            break;
        case GATE_SQUARE: {
            vector *const digits[] = {to, wires + gate->out[1] * length, wires + gate->out[2] * length,
                                      wires + gate->out[3] * length};
            if (gate->offset.x == 0) add_squares(taps_of(gate, block, bundle), 0, bundle, digits);
            if (gate->offset.x != 0)
                add_squares(taps_of(gate, block, bundle), gate->offset.x, bundle, digits);
            break;
        }
        case GATE_STORE:
            store(taps_of(gate, block, bundle), (uint64_t *)block->after[gate->field] + bundle->first, bundle,
                  a, to);
            break;
        case GATE_STEP_BY_SQUARE:
            step_by_square(taps_of(gate, block, bundle), (uint64_t *)block->after[0] + bundle->first, bundle,
                           terms, to);
            break;
        case GATE_TALLY:
            pdevs_tally(context, gate->tally.counter, count_cells(a, bundle) << gate->tally.digit);
            break;
        case GATE_REPORT: {
            const uint64_t transitions = count_cells(a, bundle);
            block->transitions += transitions;
            if (transitions) widen(&block->changed, a, bundle);
            return;
        }
        }
    }
}

static inline int32_t least(int32_t a, int32_t b) {
    return a < b ? a : b;
}

TARGET void STEP(pdevs_context *context, pdevs_block *block) {
    const struct circuit *circuit = context->user;
    struct worker *worker = call_of(context)->worker;
    const int32_t most = MOST_BUNDLE >> (circuit->wire_count * sizeof(vector) * MOST_BUNDLE > WIRE_BYTES);
    /* Wires a power of two apart would share the same few sets of the cache. */
    const int32_t length = most + 1;
    if (!VECTOR_RESERVE(worker->run->memory, &worker->scratch,
                        (circuit->wire_count * (size_t)length + 1) * sizeof(vector))) {
        pdevs__fault_memory(worker);
        return;
    }
    vector *wires = (vector *)(worker->scratch.items + -(uintptr_t)worker->scratch.items % sizeof(vector));
    const int32_t columns = (block->width + LANES - 1) / LANES, rest = block->width % LANES;
    const int32_t band = most / columns > BAND ? most / columns : BAND;
    vector terms[SQUARE_TERMS];
    for (int i = 0; circuit->terms && i < SQUARE_TERMS; i++)
        terms[i] = (vector){0} - (circuit->terms >> i & 1);
    struct bundle bundle = {.stride = block->stride_y / 64};
    for (int i = 0; i < VECTOR_WORDS && 64 * i < rest; i++)
        bundle.inside[i] = UINT64_MAX >> (64 - least(rest - 64 * i, 64));
    for (bundle.z = 0; bundle.z < block->depth; bundle.z++) {
        for (bundle.y = 0; bundle.y < block->height; bundle.y += band) {
            bundle.rows = least(band, block->height - bundle.y);
            const int32_t across = most / bundle.rows;
            for (int32_t column = 0; column < columns; column += across) {
                bundle.x = column * LANES;
                bundle.columns = least(across, columns - column);
                bundle.is_ragged = rest && column + across >= columns;
                bundle.first = (bundle.x + bundle.y * block->stride_y + bundle.z * block->stride_z) / 64;
                bundle.ahead = column + across < columns ? across * VECTOR_WORDS
                                                         : band * bundle.stride - column * VECTOR_WORDS;
                run_bundle(context, block, &bundle, wires, length, terms);
            }
        }
    }
    for (uint32_t i = 0; i < PDEVS_TALLIES; i++) {
        if (circuit->per_transition[i])
            pdevs_tally(context, i, circuit->per_transition[i] * block->transitions);
    }
}
