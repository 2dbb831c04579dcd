/* Philox4x64-10, the counter-based generator of Random123. It is written out so that building the library
 * needs nothing but hwloc; the tests hold it to Random123's own. */
#ifndef PDEVS_BASE_PHILOX_H
#define PDEVS_BASE_PHILOX_H

#include <stdint.h>

__extension__ typedef unsigned __int128 wide_product;

/* Turns the counter into four random words, in place. */
static inline void philox(uint64_t counter[4], uint64_t key0, uint64_t key1) {
    for (int round = 0; round < 10; round++) {
        wide_product first = (wide_product)0xD2E7470EE14C6C93U * counter[0];
        wide_product second = (wide_product)0xCA5A826395121157U * counter[2];
        counter[0] = (uint64_t)(second >> 64) ^ counter[1] ^ key0;
        counter[1] = (uint64_t)second;
        counter[2] = (uint64_t)(first >> 64) ^ counter[3] ^ key1;
        counter[3] = (uint64_t)first;
        key0 += 0x9E3779B97F4A7C15U;
        key1 += 0xBB67AE8584CAA73BU;
    }
}

#endif
