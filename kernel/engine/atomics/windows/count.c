/* Counting the steps and instants of a window, which its atomics went through in no common order. */
#include "engine/atomics/windows/callbacks.h"

/* Of a filter, for each key: few enough to stay in the cache, and enough that few keys share one. */
#define BITS_A_KEY 32

void pdevs__window_note_step(struct window_shard *shard, double time, uint64_t step) {
    uint64_t key = key_of_time(time);
    struct window_outbox *box = counter_of(shard, key);
    if (!(step ? VECTOR_PUSH(shard->memory, &box->later_steps, (struct later_step){key, step})
               : VECTOR_PUSH(shard->memory, &box->times, key)))
        lack_memory(shard);
}

/* Empties the filter, and returns the shift that takes a hash down to one of its bits; 0 without memory. */
static unsigned make_filter(struct window_shard *shard, size_t keys) {
    unsigned shift = (unsigned)__builtin_clzll(keys * BITS_A_KEY + 63);
    size_t words = (size_t)1 << (64 - shift - 6);
    if (!VECTOR_RESERVE(shard->memory, &shard->bits, words)) return 0;
    memset(shard->bits.items, 0, words * sizeof(uint64_t));
    return shift;
}

static ALWAYS_INLINE uint64_t bit_of(uint64_t key, unsigned shift) {
    return key * 0x9e3779b97f4a7c15U >> shift;
}

static void empty_table(struct key_table *table) {
    if (table->count) memset(table->entries, 0, table->capacity * sizeof *table->entries);
    table->count = 0;
}

/* The key's entry, which is made with `value` if it is new. NULL when out of memory. */
static struct key_entry *enter(struct window_shard *shard, uint64_t key, const void *value) {
    struct key_table *table = &shard->distinct;
    if (2 * table->count >= table->capacity && !pdevs__key_table_reserve(table, shard->memory)) return NULL;
    struct key_entry *entry = key_table_entry(table, key);
    if (!entry->value) pdevs__key_table_add(table, key, (void *)value);
    return entry;
}

/* Lists the keys whose bit an earlier one has set. Every key that is repeated is among them. */
static bool find_suspects(struct window_shard *shard, size_t total) {
    unsigned shift = make_filter(shard, total);
    if (!shift || !VECTOR_RESERVE(shard->memory, &shard->repeats, total + 1)) return false;
    uint64_t *bits = shard->bits.items, *suspects = shard->repeats.items, last = 0;
    size_t count = 0;
    FOR_SENDING_SHARDS (sender, shard->window) {
        const struct window_outbox box = *outbox_for(sender, shard);
        for (size_t i = 0; i < box.times.count; i++) {
            uint64_t key = box.times.items[i], bit = bit_of(key, shift), word = bits[bit / 64];
            if (UNLIKELY(word >> bit % 64 & 1)) suspects[count++] = key;
            bits[bit / 64] = word | (uint64_t)1 << bit % 64;
            last = key > last ? key : last;
        }
    }
    shard->repeats.count = count;
    shard->last_key = last;
    return true;
}

/* Only the keys that pass a filter of the suspects need a hash table. */
static bool discount_repeats(struct window_shard *shard) {
    unsigned shift = make_filter(shard, 2 * shard->repeats.count);
    if (!shift) return false;
    uint64_t *bits = shard->bits.items;
    for (size_t i = 0; i < shard->repeats.count; i++) {
        uint64_t bit = bit_of(shard->repeats.items[i], shift);
        bits[bit / 64] |= (uint64_t)1 << bit % 64;
    }
    empty_table(&shard->distinct);
    FOR_SENDING_SHARDS (sender, shard->window) {
        const struct window_outbox box = *outbox_for(sender, shard);
        uint64_t *passed = shard->repeats.items;
        size_t count = 0;
        for (size_t i = 0; i < box.times.count; i++) {
            uint64_t key = passed[count] = box.times.items[i], bit = bit_of(key, shift);
            count += bits[bit / 64] >> bit % 64 & 1;
        }
        for (size_t i = 0; i < count; i++)
            if (!enter(shard, passed[i], shard)) return false;
        shard->instants -= count;
    }
    shard->instants += shard->distinct.count;
    return true;
}

/* An instant has as many steps as the atomic or cluster that took the most. */
static bool add_later_steps(struct window_shard *shard) {
    empty_table(&shard->distinct);
    FOR_SENDING_SHARDS (sender, shard->window) {
        const struct window_outbox *box = outbox_for(sender, shard);
        for (size_t i = 0; i < box->later_steps.count; i++) {
            static const struct later_step first = {0};
            struct later_step *later = &box->later_steps.items[i];
            struct key_entry *entry = enter(shard, later->key, &first);
            if (!entry) return false;
            uint64_t known = ((const struct later_step *)entry->value)->step;
            if (later->step <= known) continue;
            shard->steps += later->step - known;
            entry->value = later;
            if (later->key == shard->last_key) shard->last_step = later->step;
        }
    }
    return true;
}

void pdevs__window_count(struct window_shard *shard) {
    size_t total = 0;
    FOR_SENDING_SHARDS (sender, shard->window) total += outbox_for(sender, shard)->times.count;
    shard->instants = total;
    shard->steps = shard->last_key = shard->last_step = 0;
    if (total && !(find_suspects(shard, total) && (!shard->repeats.count || discount_repeats(shard)) &&
                   add_later_steps(shard)))
        lack_memory(shard);
    shard->steps += shard->instants;
}
