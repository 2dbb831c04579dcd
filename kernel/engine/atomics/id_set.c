#include "engine/atomics/id_set.h"

static size_t words_for(size_t bits) {
    return bits / 64 + 1;
}

bool pdevs__id_set_init(struct id_set *set, const pdevs_allocator *memory, uint32_t first, uint32_t end) {
    size_t ids = words_for(end - first), words = words_for(ids), top = words_for(words);
    uint64_t *bits = pdevs__alloc(memory, ids + words + top, sizeof *bits);
    if (bits) *set = (struct id_set){first, top, bits, bits + ids, bits + ids + words};
    return bits;
}

void pdevs__id_set_free(struct id_set *set, const pdevs_allocator *memory) {
    pdevs__free(memory, set->ids);
}

static bool is_ascending(const uint32_t *ids, size_t count) {
    const size_t batch = 64;
    for (size_t from = 1; from < count; from += batch) {
        size_t to = from + batch < count ? from + batch : count;
        uint32_t descents = 0;
        for (size_t i = from; i < to; i++) descents |= ids[i - 1] >= ids[i];
        if (descents) return false;
    }
    return true;
}

static uint64_t take_word(uint64_t *word) {
    uint64_t bits = *word;
    *word = 0;
    return bits;
}

static uint32_t lowest(size_t word, uint64_t bits) {
    return (uint32_t)(word * 64) + (uint32_t)__builtin_ctzll(bits);
}

static uint32_t *drain_word(const struct id_set *set, size_t word, uint32_t *out) {
    for (uint64_t bits = take_word(&set->ids[word]); bits; bits &= bits - 1)
        *out++ = set->first + lowest(word, bits);
    return out;
}

/* With at least an id a word, a look at every word costs less than the upper levels. */
static uint32_t *sort_dense(const struct id_set set, uint32_t *ids, size_t count) {
    for (size_t i = 0; i < count; i++)
        set.ids[(ids[i] - set.first) >> 6] |= (uint64_t)1 << (ids[i] - set.first) % 64;
    for (size_t word = 0; word < (size_t)(set.words - set.ids); word++) ids = drain_word(&set, word, ids);
    return ids;
}

static uint32_t *sort_sparse(const struct id_set set, uint32_t *ids, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint32_t bit = ids[i] - set.first;
        set.ids[bit >> 6] |= (uint64_t)1 << bit % 64;
        set.words[bit >> 12] |= (uint64_t)1 << (bit >> 6) % 64;
        set.top[bit >> 18] |= (uint64_t)1 << (bit >> 12) % 64;
    }
    for (size_t top = 0; top < set.top_words; top++) {
        for (uint64_t groups = take_word(&set.top[top]); groups; groups &= groups - 1) {
            uint32_t group = lowest(top, groups);
            for (uint64_t words = take_word(&set.words[group]); words; words &= words - 1)
                ids = drain_word(&set, lowest(group, words), ids);
        }
    }
    return ids;
}

void pdevs__id_set_sort(struct id_set *set, id_vector *ids) {
    if (is_ascending(ids->items, ids->count)) return;
    bool dense = ids->count >= (size_t)(set->words - set->ids);
    const uint32_t *out =
        dense ? sort_dense(*set, ids->items, ids->count) : sort_sparse(*set, ids->items, ids->count);
    ids->count = (size_t)(out - ids->items);
}
