/* Written out so that building the library needs nothing but hwloc; the tests hold it to libxxhash. */
#include "base/hash.h"

#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "hashes and checkpoints are little-endian");

#define PRIME1 0x9E3779B185EBCA87U
#define PRIME2 0xC2B2AE3D27D4EB4FU
#define PRIME3 0x165667B19E3779F9U
#define PRIME4 0x85EBCA77C2B2AE63U
#define PRIME5 0x27D4EB2F165667C5U
#define STRIPE 32

static uint64_t rotate(uint64_t value, int bits) {
    return value << bits | value >> (64 - bits);
}

static uint64_t load(const unsigned char *bytes, size_t size) {
    uint64_t value = 0;
    memcpy(&value, bytes, size);
    return value;
}

static uint64_t fold(uint64_t accumulator, uint64_t word) {
    return rotate(accumulator + word * PRIME2, 31) * PRIME1;
}

static void add_stripe(struct hash *hash, const unsigned char *stripe) {
    for (size_t i = 0; i < 4; i++)
        hash->accumulators[i] = fold(hash->accumulators[i], load(stripe + 8 * i, 8));
}

void pdevs__hash_start(struct hash *hash) {
    *hash = (struct hash){.accumulators = {PRIME1 + PRIME2, PRIME2, 0, 0 - PRIME1}};
}

void pdevs__hash_add(struct hash *hash, const void *bytes, size_t size) {
    const unsigned char *at = bytes;
    while (size) {
        size_t waiting = hash->length % STRIPE;
        size_t part = size < STRIPE - waiting ? size : STRIPE - waiting;
        if (part == STRIPE) {
            add_stripe(hash, at);
        } else {
            memcpy(hash->pending + waiting, at, part);
            if (waiting + part == STRIPE) add_stripe(hash, hash->pending);
        }
        hash->length += part;
        at += part;
        size -= part;
    }
}

void pdevs__hash_word(struct hash *hash, uint64_t word) {
    pdevs__hash_add(hash, &word, sizeof word);
}

void pdevs__hash_text(struct hash *hash, const char *text) {
    if (!text) text = "";
    pdevs__hash_add(hash, text, strlen(text) + 1);
}

static uint64_t merge_accumulators(const uint64_t accumulators[4]) {
    uint64_t value = rotate(accumulators[0], 1) + rotate(accumulators[1], 7) + rotate(accumulators[2], 12) +
                     rotate(accumulators[3], 18);
    for (size_t i = 0; i < 4; i++) value = (value ^ fold(0, accumulators[i])) * PRIME1 + PRIME4;
    return value;
}

uint64_t pdevs__hash_value(const struct hash *hash) {
    uint64_t value =
        (hash->length >= STRIPE ? merge_accumulators(hash->accumulators) : PRIME5) + hash->length;
    const unsigned char *at = hash->pending, *end = at + hash->length % STRIPE;
    for (; end - at >= 8; at += 8) value = rotate(value ^ fold(0, load(at, 8)), 27) * PRIME1 + PRIME4;
    for (; end - at >= 4; at += 4) value = rotate(value ^ load(at, 4) * PRIME1, 23) * PRIME2 + PRIME3;
    for (; at < end; at++) value = rotate(value ^ *at * PRIME5, 11) * PRIME1;
    value = (value ^ value >> 33) * PRIME2;
    value = (value ^ value >> 29) * PRIME3;
    return value ^ value >> 32;
}

uint64_t pdevs__hash_of(const void *bytes, size_t size) {
    struct hash hash;
    pdevs__hash_start(&hash);
    pdevs__hash_add(&hash, bytes, size);
    return pdevs__hash_value(&hash);
}

uint64_t pdevs__hash_unpadded(const void *bytes, size_t size, size_t type_size) {
    size_t alignment = 16;
    while (type_size % alignment) alignment /= 2;
    struct hash hash;
    pdevs__hash_start(&hash);
    for (size_t at = 0; at < size; at += alignment) pdevs__hash_add(&hash, (const char *)bytes + at, 1);
    return pdevs__hash_value(&hash);
}
