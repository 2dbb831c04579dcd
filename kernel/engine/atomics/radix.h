/* The buckets of a radix heap on the bits of times. A key goes into the bucket of the highest digit in which
 * it differs from the pivot, which no key is below; so the buckets are in the order of their keys. */
#ifndef PDEVS_ENGINE_ATOMICS_RADIX_H
#define PDEVS_ENGINE_ATOMICS_RADIX_H

#include "base/memory.h"

#define EVENT_DIGITS 64
#define EVENT_LEVELS 11

/* Which buckets have entries. */
struct radix_map {
    uint32_t levels; /* bit l: digits[l] is not 0 */
    uint64_t digits[EVENT_LEVELS];
};

/* The bits of doubles that are not negative are in the order of their values. */
static inline uint64_t key_of_time(double time) {
    uint64_t key;
    memcpy(&key, &time, sizeof key);
    return key;
}

static inline double time_of_key(uint64_t key) {
    double time;
    memcpy(&time, &key, sizeof time);
    return time;
}

/* The digits are offset so that one of them starts at the top of the mantissa. */
static ALWAYS_INLINE uint32_t radix_bucket(uint64_t key, uint64_t pivot) {
    uint32_t level = (65U - (uint32_t)__builtin_clzll((key ^ pivot) | 1)) / 6;
    return level * EVENT_DIGITS + (uint32_t)(key >> (level ? 6 * level - 2 : 0)) % EVENT_DIGITS;
}

/* Some bucket must have entries. */
static ALWAYS_INLINE uint32_t radix_first(const struct radix_map *map) {
    uint32_t level = (uint32_t)__builtin_ctz(map->levels);
    return level * EVENT_DIGITS + (uint32_t)__builtin_ctzll(map->digits[level]);
}

static ALWAYS_INLINE void radix_set(struct radix_map *map, uint32_t bucket) {
    map->levels |= 1U << bucket / EVENT_DIGITS;
    map->digits[bucket / EVENT_DIGITS] |= (uint64_t)1 << bucket % EVENT_DIGITS;
}

/* It must be set. */
static ALWAYS_INLINE void radix_clear(struct radix_map *map, uint32_t bucket) {
    uint64_t left = map->digits[bucket / EVENT_DIGITS] ^= (uint64_t)1 << bucket % EVENT_DIGITS;
    map->levels ^= (uint32_t)!left << bucket / EVENT_DIGITS;
}

#endif
