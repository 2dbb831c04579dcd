/* The event list: a radix heap on the bits of the times, with lazy deletion.
 *
 * Simultaneous events share a bucket and come out together, with no comparisons. Rescheduling only adds an
 * entry: an entry is live as long as its component's clock still shows its time. */
#ifndef PDEVS_ENGINE_ATOMICS_EVENT_LIST_H
#define PDEVS_ENGINE_ATOMICS_EVENT_LIST_H

#include "base/arena.h"
#include "engine/atomics/radix.h"

#include <math.h>

#define CHUNK_EVENTS 42

struct event_chunk {
    struct event_chunk *next;
    uint64_t keys[CHUNK_EVENTS];
    uint32_t ids[CHUNK_EVENTS];
};

struct bucket {
    struct event_chunk *head; /* the only chunk that may have room */
    uint32_t room;            /* in `head`, which fills from its end */
    uint32_t chunks;
    uint64_t least, most;
};

struct early_event {
    uint64_t key;
    uint32_t id;
};

struct event_list {
    const pdevs_allocator *memory;
    unsigned char *clocks; /* component i is due at the double at clocks + i * stride */
    size_t stride;
    /* Optional: told of components that are due soon, in time to fetch what they will need. */
    void (*prefetch)(void *user, const uint32_t *ids, size_t count);
    void *prefetch_user;
    uint64_t prefetched; /* the latest key that it has been told of */
    uint64_t pivot;
    size_t entries, most_entries; /* live and stale; beyond the limit the stale ones are purged */
    bool failed;                  /* out of memory: entries were lost */
    struct radix_map filled;
    struct bucket ready; /* the entries at the pivot */
    /* A binary heap of the entries before the pivot, which looking ahead may have moved past the present. */
    VECTOR(struct early_event) early;
    struct event_chunk *spare;
    struct arena chunks;
    struct bucket buckets[EVENT_LEVELS * EVENT_DIGITS];
};

/* The list must be zeroed. It is to hold at most `components` live entries. */
void pdevs__event_list_init(struct event_list *list, const pdevs_allocator *memory, void *clocks,
                            size_t stride, size_t components);
void pdevs__event_list_free(struct event_list *list);

bool pdevs__event_list_extend(struct event_list *list, struct bucket *bucket);
void pdevs__event_list_push_slowly(struct event_list *list, uint64_t key, uint32_t id);

/* The earliest live time, or INFINITY. */
double pdevs__event_list_next(struct event_list *list);
size_t pdevs__event_list_estimate_early(const struct event_list *list);
/* Moves the entries at that time to the end of `due`, in no order. Some may be repeated or stale: the caller
 * is about to visit the components, and can look at their clocks without another pass over memory. */
void pdevs__event_list_take(struct event_list *list, double time, id_vector *due);
/* Likewise, all that are before that time. */
void pdevs__event_list_take_before(struct event_list *list, double time, id_vector *due);

static inline double earlier(double a, double b) {
    return a < b ? a : b;
}

static inline size_t bucket_size(const struct bucket *bucket) {
    return (size_t)bucket->chunks * CHUNK_EVENTS - bucket->room;
}

/* About how many entries are at the time that pdevs__event_list_next just gave. */
static inline size_t event_list_estimate(const struct event_list *list) {
    return UNLIKELY(list->early.count) ? pdevs__event_list_estimate_early(list) : bucket_size(&list->ready);
}

static inline bool event_is_live(const struct event_list *list, uint64_t key, uint32_t id) {
    uint64_t due;
    memcpy(&due, list->clocks + id * list->stride, sizeof due);
    return due == key;
}

/* Copies the ids that are due at `time` to `kept`, which may be `ids` or before it, and counts them. It has
 * no branch, so that the misses on the clocks overlap. */
static inline size_t event_list_filter(const struct event_list *list, double time, const uint32_t *ids,
                                       size_t count, uint32_t *kept) {
    size_t live = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t id = kept[live] = ids[i];
        live += event_is_live(list, key_of_time(time), id);
    }
    return live;
}

static ALWAYS_INLINE void bucket_add(struct event_list *list, struct bucket *bucket, uint64_t key,
                                     uint32_t id) {
    /* NOLINTBEGIN(clang-analyzer-core.NullDereference): a bucket with room has a head. */
    if (UNLIKELY(!bucket->room) && !pdevs__event_list_extend(list, bucket)) return;
    uint32_t at = --bucket->room;
    bucket->head->keys[at] = key;
    bucket->head->ids[at] = id;
    /* NOLINTEND(clang-analyzer-core.NullDereference) */
    bucket->least = key < bucket->least ? key : bucket->least;
    bucket->most = key > bucket->most ? key : bucket->most;
}

/* For a key after the pivot. */
static ALWAYS_INLINE struct bucket *bucket_for(struct event_list *list, uint64_t key) {
    return &list->buckets[radix_bucket(key, list->pivot)];
}

/* The component's clock must already show `time`, which is finite and not negative. */
static ALWAYS_INLINE void event_list_push(struct event_list *list, double time, uint32_t id) {
    ASSERT(time >= 0 && time < INFINITY && event_is_live(list, key_of_time(time), id));
    uint64_t key = key_of_time(time);
    if (UNLIKELY(++list->entries > list->most_entries || key <= list->pivot)) {
        pdevs__event_list_push_slowly(list, key, id);
    } else {
        bucket_add(list, bucket_for(list, key), key, id);
    }
}

#endif
