#include "engine/atomics/event_list.h"

#include "base/heap.h"

#define SLACK_ENTRIES 1024
#define SOON_CHUNKS 16
/* Set in a clock while purging, so that a second entry for the same time looks stale. */
#define KEPT_MARK ((uint64_t)1 << 63)

void pdevs__event_list_init(struct event_list *list, const pdevs_allocator *memory, void *clocks,
                            size_t stride, size_t components) {
    list->memory = memory;
    list->clocks = clocks;
    list->stride = stride;
    list->most_entries = 2 * components + SLACK_ENTRIES;
}

void pdevs__event_list_free(struct event_list *list) {
    if (!list->memory) return;
    pdevs__free(list->memory, list->early.items);
    pdevs__arena_free(list->memory, &list->chunks);
}

static unsigned char *clock_of(const struct event_list *list, uint32_t id) {
    return list->clocks + id * list->stride;
}

bool pdevs__event_list_extend(struct event_list *list, struct bucket *bucket) {
    struct event_chunk *chunk = list->spare;
    if (chunk) {
        list->spare = chunk->next;
    } else if (!(chunk = arena_take(list->memory, &list->chunks, sizeof *chunk))) {
        list->failed = true;
        return false;
    }
    if (!bucket->head && bucket != &list->ready) {
        radix_set(&list->filled, (uint32_t)(bucket - list->buckets));
        bucket->least = UINT64_MAX;
    }
    chunk->next = bucket->head;
    bucket->head = chunk;
    bucket->room = CHUNK_EVENTS;
    bucket->chunks++;
    return true;
}

static void drop_head(struct event_list *list, struct bucket *bucket) {
    struct event_chunk *chunk = bucket->head;
    bucket->head = chunk->next;
    bucket->room = 0;
    bucket->chunks--;
    chunk->next = list->spare;
    list->spare = chunk;
}

static struct bucket detach_first(struct event_list *list) {
    uint32_t index = radix_first(&list->filled);
    struct bucket *first = &list->buckets[index];
    radix_clear(&list->filled, index);
    struct bucket detached = *first;
    *first = (struct bucket){0};
    return detached;
}

static ALWAYS_INLINE void place(struct event_list *list, uint64_t key, uint32_t id) {
    bucket_add(list, key == list->pivot ? &list->ready : bucket_for(list, key), key, id);
}

/* Packs the live entries at the end of the chunk, and returns where they start. It has no branch, so that
 * the misses on the clocks overlap. */
static uint32_t prefetch(struct event_list *list, struct event_chunk *chunk, uint32_t first) {
    uint32_t kept = CHUNK_EVENTS;
    for (uint32_t i = CHUNK_EVENTS; i-- > first;) {
        uint64_t key = chunk->keys[kept - 1] = chunk->keys[i];
        uint32_t id = chunk->ids[kept - 1] = chunk->ids[i];
        kept -= event_is_live(list, key, id);
    }
    list->entries -= kept - first;
    if (list->prefetch) list->prefetch(list->prefetch_user, chunk->ids + kept, CHUNK_EVENTS - kept);
    return kept;
}

/* Moves the pivot to the earliest entry, and the others of its bucket to lower levels. */
static void refill(struct event_list *list) {
    struct bucket bucket = detach_first(list);
    list->pivot = bucket.least;
    if (bucket.least == bucket.most) {
        list->ready = bucket;
        return;
    }
    /* These few are due soon: long enough to fetch their components, and not so long as to lose them. */
    bool soon = bucket.chunks <= SOON_CHUNKS && bucket.least > list->prefetched;
    if (soon) list->prefetched = bucket.most;
    for (; bucket.head; drop_head(list, &bucket)) {
        struct event_chunk *chunk = bucket.head;
        uint32_t first = soon ? prefetch(list, chunk, bucket.room) : bucket.room;
        for (uint32_t i = first; i < CHUNK_EVENTS; i++) place(list, chunk->keys[i], chunk->ids[i]);
    }
}

static bool early_precedes(const void *a, const void *b) {
    return ((const struct early_event *)a)->key < ((const struct early_event *)b)->key;
}

static const struct heap_order early_order = {sizeof(struct early_event), early_precedes, NULL};

static void push_early(struct event_list *list, struct early_event event) {
    if (VECTOR_RESERVE(list->memory, &list->early, list->early.count + 1)) {
        HEAP_PUSH(early_order, &list->early, &event);
    } else {
        list->failed = true;
    }
}

static void pop_early(struct event_list *list) {
    HEAP_POP(early_order, &list->early);
    list->entries--;
}

static void flip_mark(const struct event_list *list, uint32_t id) {
    uint64_t due;
    memcpy(&due, clock_of(list, id), sizeof due);
    due ^= KEPT_MARK;
    memcpy(clock_of(list, id), &due, sizeof due);
}

static void keep_if_live(struct event_list *list, uint64_t key, uint32_t id) {
    if (!event_is_live(list, key, id)) return;
    bucket_add(list, &list->ready, key, id);
    if (!list->failed) flip_mark(list, id);
}

static void keep_live_ones(struct event_list *list, struct bucket bucket) {
    for (; bucket.head; drop_head(list, &bucket))
        for (uint32_t i = bucket.room; i < CHUNK_EVENTS; i++)
            keep_if_live(list, bucket.head->keys[i], bucket.head->ids[i]);
}

static struct bucket detach_ready(struct event_list *list) {
    struct bucket ready = list->ready;
    list->ready = (struct bucket){0};
    return ready;
}

/* Drops stale and repeated entries, and files the rest anew around a pivot of 0. */
static void purge(struct event_list *list) {
    keep_live_ones(list, detach_ready(list));
    while (list->filled.levels) keep_live_ones(list, detach_first(list));
    for (size_t i = 0; i < list->early.count; i++)
        keep_if_live(list, list->early.items[i].key, list->early.items[i].id);
    struct bucket kept = detach_ready(list);
    list->early.count = 0;
    list->pivot = 0;
    list->entries = bucket_size(&kept);
    for (; kept.head; drop_head(list, &kept)) {
        for (uint32_t i = kept.room; i < CHUNK_EVENTS; i++) {
            flip_mark(list, kept.head->ids[i]);
            place(list, kept.head->keys[i], kept.head->ids[i]);
        }
    }
}

void pdevs__event_list_push_slowly(struct event_list *list, uint64_t key, uint32_t id) {
    if (list->failed) return;
    if (key < list->pivot) {
        push_early(list, (struct early_event){key, id});
    } else {
        place(list, key, id);
    }
    /* Either way the pushes since the last purge pay for this one. */
    bool pivot_is_astray = list->early.count > EVENT_DIGITS + list->entries / 8;
    if (list->entries > list->most_entries || pivot_is_astray) purge(list);
}

double pdevs__event_list_next(struct event_list *list) {
    for (; UNLIKELY(list->early.count); pop_early(list))
        if (event_is_live(list, list->early.items->key, list->early.items->id))
            return time_of_key(list->early.items->key);
    struct bucket *ready = &list->ready;
    for (;;) {
        while (ready->head) {
            if (event_is_live(list, list->pivot, ready->head->ids[ready->room]))
                return time_of_key(list->pivot);
            list->entries--;
            if (++ready->room == CHUNK_EVENTS) drop_head(list, ready);
        }
        if (!list->filled.levels) return INFINITY;
        refill(list);
    }
}

size_t pdevs__event_list_estimate_early(const struct event_list *list) {
    const struct early_event *heap = list->early.items;
    /* Each level of the heap that the time reaches down its left edge about doubles the count. */
    size_t due = 1;
    while (due < list->early.count && heap[due].key == heap->key) due = 2 * due + 1;
    return due;
}

/* Those at `end` or later go back into the list. */
static void drain(struct event_list *list, struct bucket *bucket, uint64_t end, id_vector *due) {
    if (!VECTOR_RESERVE(list->memory, due, due->count + bucket_size(bucket))) {
        list->failed = true;
        return;
    }
    size_t count = due->count;
    for (; bucket->head; drop_head(list, bucket)) {
        struct event_chunk *chunk = bucket->head;
        uint32_t later = bucket->room;
        for (size_t at = 0; chunk->next && at < sizeof *chunk; at += CACHE_LINE)
            __builtin_prefetch((char *)chunk->next + at);
        for (uint32_t i = bucket->room; i < CHUNK_EVENTS; i++) {
            uint64_t key = chunk->keys[later] = chunk->keys[i];
            due->items[count] = chunk->ids[later] = chunk->ids[i];
            count += key < end;
            later += key >= end;
        }
        for (uint32_t i = bucket->room; i < later; i++)
            bucket_add(list, bucket_for(list, chunk->keys[i]), chunk->keys[i], chunk->ids[i]);
    }
    list->entries -= count - due->count;
    due->count = count;
}

void pdevs__event_list_take_before(struct event_list *list, double time, id_vector *due) {
    uint64_t end = key_of_time(time);
    for (; list->early.count && list->early.items->key < end; pop_early(list))
        if (!VECTOR_PUSH(list->memory, due, list->early.items->id)) list->failed = true;
    if (list->pivot >= end) return;
    drain(list, &list->ready, end, due);
    while (list->filled.levels && list->buckets[radix_first(&list->filled)].least < end && !list->failed) {
        struct bucket bucket = detach_first(list);
        /* Any key within the first bucket will do as the pivot. */
        list->pivot = bucket.most < end ? bucket.most : end - 1;
        drain(list, &bucket, end, due);
    }
}

void pdevs__event_list_take(struct event_list *list, double time, id_vector *due) {
    uint64_t key = key_of_time(time);
    for (; UNLIKELY(list->early.count) && list->early.items->key == key; pop_early(list))
        if (event_is_live(list, key, list->early.items->id) &&
            !VECTOR_PUSH(list->memory, due, list->early.items->id))
            list->failed = true;
    if (key != list->pivot) return;
    struct bucket *ready = &list->ready;
    if (!VECTOR_RESERVE(list->memory, due, due->count + bucket_size(ready))) {
        list->failed = true;
        return;
    }
    list->entries -= bucket_size(ready);
    for (; ready->head; drop_head(list, ready))
        for (uint32_t i = ready->room; i < CHUNK_EVENTS; i++) due->items[due->count++] = ready->head->ids[i];
}
