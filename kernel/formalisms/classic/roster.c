/* The components of a sequential node, as the model holds them. */
#include "formalisms/classic/sequential.h"

#include "base/sort.h"

bool pdevs__roster_add(pdevs_model *model, struct roster *roster, const void *state, size_t size,
                       double elapsed) {
    size_t offset = size ? round_up(roster->states.count, alignment_for(size)) : roster->states.count;
    struct member member = {.offset = offset, .elapsed = elapsed, .state_size = (uint32_t)size};
    /* One byte more, so that empty states have an address too. */
    if (!VECTOR_RESERVE(&model->memory, &roster->states, offset + size + 1) ||
        !VECTOR_PUSH(&model->memory, &roster->members, member))
        return false;
    memset(roster->states.items + roster->states.count, 0, offset + size - roster->states.count);
    if (state) memcpy(roster->states.items + offset, state, size);
    roster->states.count = offset + size;
    return true;
}

void pdevs__roster_free(pdevs_model *model, struct roster *roster) {
    pdevs__free(&model->memory, roster->members.items);
    pdevs__free(&model->memory, roster->states.items);
}

void pdevs__roster_fingerprint(const struct roster *roster, struct hash *hash) {
    pdevs__hash_word(hash, roster->select != NULL);
    for (size_t i = 0; i < roster->members.count; i++) {
        pdevs__hash_word(hash, roster->members.items[i].state_size);
        pdevs__hash_word(hash, roster->members.items[i].turn);
    }
}

size_t pdevs__roster_state_size(const void *roster, uint64_t index) {
    return ((const struct roster *)roster)->members.items[index].state_size;
}

struct ranked {
    int64_t rank;
    uint32_t index;
};

static bool outranks(const void *a, const void *b) {
    return ((const struct ranked *)a)->rank < ((const struct ranked *)b)->rank;
}

bool pdevs__order_by_rank(pdevs_model *model, const int64_t *ranks, size_t count, uint32_t *order) {
    struct ranked *items = pdevs__alloc_raw(&model->memory, count, sizeof *items);
    if (!items) return false;
    for (uint32_t i = 0; i < count; i++) items[i] = (struct ranked){ranks ? ranks[i] : 0, i};
    byte_vector scratch = {0};
    bool sorted = pdevs__sort(&model->memory, &scratch, items, count, sizeof *items, outranks);
    for (size_t i = 0; i < count; i++) order[i] = items[i].index;
    pdevs__free(&model->memory, scratch.items);
    pdevs__free(&model->memory, items);
    return sorted;
}
