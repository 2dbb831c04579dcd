/* Making, finding and freeing a space's tiles. Only the caller does, between phases. */
#ifndef PDEVS_ENGINE_MULTI_STORE_H
#define PDEVS_ENGINE_MULTI_STORE_H

#include "engine/multi/space.h"

/* Sets up a zeroed space with no tiles. After a failure it can still be freed. */
bool pdevs__store_init(struct space *space, struct run *run, pdevs_id node, uint32_t most_shift);
void pdevs__store_free(struct space *space);

/* The tile, which is bare if it was not stored; NULL, with a fault, when out of memory. */
struct tile *pdevs__tile_reserve(struct space *space, uint64_t key);
/* Fills a tile if it is bare. Its lane may do that within a phase. */
void pdevs__tile_furnish(struct space *space, struct tile *tile);
/* Both. */
struct tile *pdevs__tile_obtain(struct space *space, uint64_t key);
/* For a tile of a cell space that is in none of its lane's lists. */
void pdevs__tile_release(struct space *space, struct tile *tile);

/* In bytes, for a cell space. */
size_t pdevs__tile_size(const struct space *space);
/* Whether so many tiles of a cell space can be had; if not, it is a fault. */
bool pdevs__tiles_fit(struct space *space, uint64_t count, const char *reason);

/* Whether all the states of a cell space's tile are the default. */
bool pdevs__tile_is_blank(const struct space *space, const struct tile *tile);
/* Now and then, frees the tiles of a cell space in which every cell has been idle for a while, and deals the
 * rest anew if their activity has changed much. */
void pdevs__store_tidy(struct space *space);

/* Notes that a tile has nothing scheduled. Its lane may do that within a phase. */
static inline void tile_rest(struct tile *tile) {
    if (tile->resting || tile->members) return;
    tile->resting = true;
    tile->lane->resting.items[tile->lane->resting.count++] = tile;
}

#endif
