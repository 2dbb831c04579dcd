/* Large messages. In each step every model writes one from its hash, and hashes the one that it receives. */
#ifndef BENCH_CASES_BULK_H
#define BENCH_CASES_BULK_H

#include <pdevs/app.h>

#define BULK_WORDS 2048

typedef struct bulk_message {
    uint64_t words[BULK_WORDS];
} bulk_message;

/* Across the model, so that another worker reads what one wrote. */
static inline uint64_t bulk_receiver(uint64_t sender, uint64_t size) {
    return (sender + size / 2) % size;
}

static inline void bulk_write(uint64_t hash, bulk_message *message) {
    for (uint64_t i = 0; i < BULK_WORDS; i++) message->words[i] = hash + i;
}

static inline uint64_t bulk_read(uint64_t hash, const bulk_message *message) {
    for (size_t i = 0; i < BULK_WORDS; i++) hash += message->words[i];
    return pdevs_mix(hash);
}

#endif
