/* The components of a sequential node, as the model holds them. */
#include "formalisms/classic/sequential.h"

#include "base/sort.h"

bool pdevs__sequential_spec_add(pdevs_model *model, struct sequential_spec *spec, const void *state,
                                size_t size, double elapsed) {
    size_t offset = size ? round_up(spec->states.count, alignment_for(size)) : spec->states.count;
    struct sequential_member member = {.offset = offset, .elapsed = elapsed, .state_size = (uint32_t)size};
    /* One byte more, so that empty states have an address too. */
    if (!VECTOR_RESERVE(&model->memory, &spec->states, offset + size + 1) ||
        !VECTOR_PUSH(&model->memory, &spec->members, member))
        return false;
    memset(spec->states.items + spec->states.count, 0, offset + size - spec->states.count);
    if (state) memcpy(spec->states.items + offset, state, size);
    spec->states.count = offset + size;
    return true;
}

void pdevs__sequential_spec_free(pdevs_model *model, struct sequential_spec *spec) {
    pdevs__free(&model->memory, spec->members.items);
    pdevs__free(&model->memory, spec->states.items);
}

void pdevs__sequential_spec_fingerprint(const struct sequential_spec *spec, struct hash *hash) {
    pdevs__hash_word(hash, spec->select != NULL);
    for (size_t i = 0; i < spec->members.count; i++) {
        pdevs__hash_word(hash, spec->members.items[i].state_size);
        pdevs__hash_word(hash, spec->members.items[i].priority);
    }
}

size_t pdevs__sequential_spec_state_size(const void *spec, uint64_t index) {
    return ((const struct sequential_spec *)spec)->members.items[index].state_size;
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
