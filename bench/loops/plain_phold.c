/* PHOLD on a binary heap of tokens, in which the next token takes the place of the one received. */
#include "loops/loops.h"
#include "loops/memory.h"
#include "models/common.h"

#include <stdlib.h>

#define SEED UINT64_C(1)
#define TOKENS_EACH 4

typedef struct token {
    double time;
    uint64_t process;
} token;

static token send_token(const workload *load, uint64_t *hashes, uint64_t from, double now) {
    uint64_t h = hashes[from];
    for (uint64_t round = 0; round <= load->work; round++) h = pdevs_mix(h);
    hashes[from] = h;
    return (token){now + (0.1 + (double)(h >> 2 & 0x3fffffff) * 0x1p-30 * 1.8),
                   h & 3 ? from : (h >> 32) % load->size};
}

static void sink(token *heap, size_t count, size_t at, token entry) {
    for (size_t child = 2 * at + 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1].time < heap[child].time;
        if (heap[child].time >= entry.time) break;
        heap[at] = heap[child];
    }
    heap[at] = entry;
}

bool plain_phold(const workload *load, sample *out) {
    sample_begin(out);
    size_t count = TOKENS_EACH * load->size;
    uint64_t *hashes = calloc(load->size, sizeof *hashes);
    token *heap = loop_memory(count * sizeof *heap);
    bool ok = hashes && heap && count;
    if (ok) {
        for (uint64_t i = 0; i < load->size; i++) hashes[i] = pdevs_mix((SEED << 32) + i);
        for (size_t i = 0; i < count; i++) heap[i] = send_token(load, hashes, i / TOKENS_EACH, 0);
        for (size_t i = count / 2; i--;) sink(heap, count, i, heap[i]);
        sample_set_up(out);
        for (; heap->time <= (double)load->until; out->transitions++)
            sink(heap, count, 0, send_token(load, hashes, heap->process, heap->time));
        sample_ran(out);
        for (uint64_t i = 0; i < load->size; i++) out->digest += pdevs_digest_term(i, hashes[i]);
    }
    free(hashes);
    free(heap);
    return ok || problem_set(&out->fault, "out of memory");
}
