/* Moving fields that have a bit for each cell. */
#include "engine/sweep/engine.h"

#include <endian.h>

#define LOW_OF_EACH_BYTE 0x0101010101010101U
#define HIGH_OF_EACH_BYTE 0x8080808080808080U

/* Where a row ends within a word, the rest of that word is halo, which the tile's worker fills while others
 * read the cells. So a part of a word is loaded and stored atomically. Relaxed: no bit is both read and
 * changed. */
static ALWAYS_INLINE uint64_t load_word(const uint64_t *word) {
    return __atomic_load_n(word, __ATOMIC_RELAXED);
}

/* From 1 to 64 cells from bit `at`, with anything above them. */
static ALWAYS_INLINE uint64_t get_bits(const uint64_t *row, uint32_t at, uint32_t count) {
    uint64_t bits = load_word(row + at / 64) >> at % 64;
    return at % 64 + count > 64 ? bits | load_word(row + at / 64 + 1) << -at % 64 : bits;
}

/* They lie within one word. */
static ALWAYS_INLINE void put_bits(uint64_t *row, uint32_t at, uint32_t count, uint64_t bits) {
    uint64_t *word = row + at / 64, mask = low_bits(count) << at % 64;
    __atomic_store_n(word, (load_word(word) & ~mask) | (bits << at % 64 & mask), __ATOMIC_RELAXED);
}

/* How many of the cells from `at` to `end` lie in the word of the first. */
static ALWAYS_INLINE uint32_t in_word(uint32_t at, uint32_t end) {
    return 1 + (end - 1 - at < 63 - at % 64 ? end - 1 - at : 63 - at % 64) % 64;
}

static uint64_t pack(const unsigned char *from, ptrdiff_t stride, uint32_t count) {
    if (!stride) return *from ? UINT64_MAX : 0;
    uint64_t bits = 0, bytes = 0;
    uint32_t i = 0;
    for (; stride == 1 && i + 8 <= count; i += 8) {
        memcpy(&bytes, from + i, 8);
        bytes = (bytes | ((bytes & ~HIGH_OF_EACH_BYTE) + ~HIGH_OF_EACH_BYTE)) & HIGH_OF_EACH_BYTE;
        bits |= le64toh(bytes) * 0x0002040810204081U >> 56 << i;
    }
    for (; i < count; i++) bits |= (uint64_t)(from[i * stride] != 0) << i;
    return bits;
}

static void unpack(unsigned char *to, ptrdiff_t stride, uint64_t bits, uint32_t count) {
    uint32_t i = 0;
    for (; stride == 1 && i + 8 <= count; i += 8) {
        uint64_t bytes = (bits >> i & 0xff) * LOW_OF_EACH_BYTE & 0x8040201008040201U;
        bytes = htole64((bytes + ~HIGH_OF_EACH_BYTE) >> 7 & LOW_OF_EACH_BYTE);
        memcpy(to + i, &bytes, 8);
    }
    for (; i < count; i++) to[i * stride] = bits >> i & 1;
}

static ALWAYS_INLINE void *row_of(const struct field_view *view, ptrdiff_t y, ptrdiff_t z) {
    return view->corner + y * view->stride[1] + z * view->stride[2];
}

/* Whole words first, where both views have them alike, and then what is left a column of words at a time. */
static void copy_plane(const struct field_view to, const struct field_view from, uint32_t width,
                       int32_t height, int32_t z) {
    for (uint32_t x = 0, count = 0; x < width; x += count) {
        count = in_word(to.bit + x, to.bit + width);
        if (count == 64 && to.bit == from.bit) {
            count = (width - x) & ~63U;
            for (int32_t y = 0; y < height; y++) {
                memcpy((uint64_t *)row_of(&to, y, z) + (to.bit + x) / 64,
                       (uint64_t *)row_of(&from, y, z) + (to.bit + x) / 64, count / 8);
            }
            continue;
        }
        for (int32_t y = 0; y < height; y++)
            put_bits(row_of(&to, y, z), to.bit + x, count,
                     get_bits(row_of(&from, y, z), from.bit + x, count));
    }
}

static void convert_row(const struct field_view *to, const struct field_view *from, uint32_t width, int32_t y,
                        int32_t z) {
    void *target = row_of(to, y, z), *source = row_of(from, y, z);
    const uint32_t first = to->in_bits ? to->bit : from->bit;
    for (uint32_t x = 0, count = 0; x < width; x += count) {
        count = in_word(first + x, first + width);
        if (to->in_bits) {
            put_bits(target, first + x, count,
                     pack((unsigned char *)source + x * from->stride[0], from->stride[0], count));
        } else {
            unpack((unsigned char *)target + x * to->stride[0], to->stride[0],
                   get_bits(source, first + x, count), count);
        }
    }
}

void pdevs__field_view_copy_bits(const struct field_view *to, const struct field_view *from,
                                 const pdevs_bounds *shape) {
    const uint32_t width = (uint32_t)bounds_length(shape, 0);
    for (int32_t z = 0; z < bounds_length(shape, 2); z++) {
        if (to->in_bits && from->in_bits) {
            copy_plane(*to, *from, width, bounds_length(shape, 1), z);
            continue;
        }
        for (int32_t y = 0; y < bounds_length(shape, 1); y++) convert_row(to, from, width, y, z);
    }
}

bool pdevs__field_view_bits_are(const struct field_view *view, bool value, const pdevs_bounds *shape) {
    const uint32_t end = view->bit + (uint32_t)bounds_length(shape, 0);
    for (int32_t z = 0; z < bounds_length(shape, 2); z++) {
        for (int32_t y = 0; y < bounds_length(shape, 1); y++) {
            for (uint32_t at = view->bit, count = 0; at < end; at += count) {
                count = in_word(at, end);
                if ((get_bits(row_of(view, y, z), at, count) ^ -(uint64_t)value) & low_bits(count))
                    return false;
            }
        }
    }
    return true;
}

void pdevs__field_view_make_bools(const struct field_view *view, const pdevs_bounds *shape) {
    for (int32_t z = 0; z < bounds_length(shape, 2); z++) {
        for (int32_t y = 0; y < bounds_length(shape, 1); y++)
            make_bools(row_of(view, y, z), (size_t)bounds_length(shape, 0));
    }
}
