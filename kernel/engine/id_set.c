#include "engine/id_set.h"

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
    const size_t stretch = 64;
    for (size_t from = 1; from < count; from += stretch) {
        size_t to = from + stretch < count ? from + stretch : count;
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

void pdevs__id_set_sort(struct id_set *set, id_vector *ids) {
    if (is_ascending(ids->items, ids->count)) return;
    const struct id_set own = *set;
    for (size_t i = 0, count = ids->count; i < count; i++) {
        uint32_t bit = ids->items[i] - own.first;
        own.ids[bit >> 6] |= (uint64_t)1 << bit % 64;
        own.words[bit >> 12] |= (uint64_t)1 << (bit >> 6) % 64;
        own.top[bit >> 18] |= (uint64_t)1 << (bit >> 12) % 64;
    }
    uint32_t *out = ids->items;
    for (size_t top = 0; top < own.top_words; top++) {
        for (uint64_t groups = take_word(&own.top[top]); groups; groups &= groups - 1) {
            uint32_t group = lowest(top, groups);
            for (uint64_t words = take_word(&own.words[group]); words; words &= words - 1) {
                uint32_t word = lowest(group, words);
                for (uint64_t bits = take_word(&own.ids[word]); bits; bits &= bits - 1)
                    *out++ = own.first + lowest(word, bits);
            }
        }
    }
    ids->count = (size_t)(out - ids->items);
}
