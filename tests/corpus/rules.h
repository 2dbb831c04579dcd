/* The definitions that all families of the corpus share, under the names of cases/README.md. */
#ifndef CORPUS_RULES_H
#define CORPUS_RULES_H

#include "corpus/network.h"

#include <pdevs/context.h>

#include <math.h>
#include <string.h>

static inline uint64_t mix(uint64_t z) {
    z += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

static inline uint64_t hash2(uint64_t a, uint64_t b) {
    return mix(a ^ mix(b));
}

static inline uint64_t hash3(uint64_t a, uint64_t b, uint64_t c) {
    return hash2(hash2(a, b), c);
}

static inline uint64_t hash4(uint64_t a, uint64_t b, uint64_t c, uint64_t d) {
    return hash2(hash3(a, b, c), d);
}

static inline uint64_t word_at(const void *bytes) {
    uint64_t word = 0;
    memcpy(&word, bytes, sizeof word);
    return word;
}

static inline uint64_t first_state(const struct network *network, uint32_t id) {
    return hash2(network->seed, id) & ~(uint64_t)3;
}

static inline uint64_t bag_sum(pdevs_bag bag) {
    uint64_t sum = 0;
    for (size_t i = 0; i < bag.count; i++) sum += hash2(bag.messages[i].port, word_at(bag.messages[i].data));
    return sum;
}

static inline uint64_t next_state(uint64_t state, uint64_t hash, bool moved) {
    uint64_t stalls = state & 3;
    return (hash & ~(uint64_t)3) | (moved ? 0 : stalls + (stalls < 3));
}

static inline double delay(const struct part *part, uint64_t state, uint64_t hash) {
    uint64_t r = (hash >> 8) % 16;
    if (r < part->zero && (state & 3) < 3) return 0;
    if (part->inf >= 16 - r) return INFINITY;
    return (double)(1 + (hash >> 16) % part->span);
}

/* Sends the first `most` messages of emit(hash). */
static inline void emit(pdevs_context *context, const struct part *part, uint64_t hash, uint64_t most) {
    uint64_t g = hash2(hash, 4);
    for (uint64_t i = 0; part->outputs && i < g % 4 && i < most; i++) {
        uint64_t k = hash2(g, i);
        uint64_t value = (k >> 32) % 8;
        pdevs_emit(context, (pdevs_port)(k % part->outputs), &value);
    }
}

#define ALL_MESSAGES 3

#endif
