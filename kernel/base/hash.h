/* XXH64, for checksums and fingerprints. */
#ifndef PDEVS_BASE_HASH_H
#define PDEVS_BASE_HASH_H

#include <stddef.h>
#include <stdint.h>

struct hash {
    uint64_t accumulators[4];
    uint64_t length;
    unsigned char pending[32]; /* the last length % 32 bytes */
};

void pdevs__hash_start(struct hash *hash);
void pdevs__hash_add(struct hash *hash, const void *bytes, size_t size);
void pdevs__hash_word(struct hash *hash, uint64_t word);
/* NULL hashes like "". */
void pdevs__hash_text(struct hash *hash, const char *text);
uint64_t pdevs__hash_value(const struct hash *hash);
uint64_t pdevs__hash_of(const void *bytes, size_t size);
/* Of those among the first `size` bytes of an unknown type that cannot be padding: the ones at multiples of
 * the greatest alignment that a type of `type_size` may have. */
uint64_t pdevs__hash_unpadded(const void *bytes, size_t size, size_t type_size);

#endif
