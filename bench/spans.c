#include "spans.h"

#include <stdlib.h>
#include <string.h>

typedef struct tally {
    /* Written by the thread of this number. */
    _Alignas(64) double collect_seconds;
    double transition_seconds;
    uint64_t spans;
    /* Written by whoever runs the share of this number: one thread in a phase. Every share has one span in
     * each parallel phase, so equal positions in `work` belong to one phase. */
    uint64_t *work;
    size_t phases, capacity;
    bool out_of_memory;
} tally;

struct span_sums {
    uint32_t threads;
    uint64_t serial_work; /* written by the caller alone */
    tally tallies[];
};

span_sums *spans_create(uint32_t threads) {
    size_t size = sizeof(span_sums) + threads * sizeof(tally);
    span_sums *sums = aligned_alloc(_Alignof(span_sums), size);
    if (!sums) return NULL;
    memset(sums, 0, size);
    sums->threads = threads;
    return sums;
}

void spans_reset(span_sums *sums) {
    for (uint32_t i = 0; i < sums->threads; i++) {
        free(sums->tallies[i].work);
        sums->tallies[i] = (tally){0};
    }
    sums->serial_work = 0;
}

void spans_destroy(span_sums *sums) {
    if (sums) spans_reset(sums);
    free(sums);
}

static void add_work(tally *share, uint64_t work) {
    if (share->phases == share->capacity) {
        size_t capacity = 2 * share->capacity + 1024;
        uint64_t *grown = realloc(share->work, capacity * sizeof *grown);
        share->out_of_memory |= !grown;
        if (!grown) return;
        share->work = grown;
        share->capacity = capacity;
    }
    share->work[share->phases++] = work;
}

void spans_add(void *sums, const pdevs_span *span) {
    span_sums *all = sums;
    tally *worker = &all->tallies[span->worker];
    *(span->phase == PDEVS_PHASE_COLLECT ? &worker->collect_seconds : &worker->transition_seconds) +=
        span->end - span->begin;
    worker->spans++;
    if (span->parallel) {
        add_work(&all->tallies[span->share], span->work);
    } else {
        all->serial_work += span->work;
    }
}

bool spans_report(const span_sums *sums, sample *out) {
    size_t phases = sums->tallies[0].phases;
    for (uint32_t i = 0; i < sums->threads; i++) {
        const tally *worker = &sums->tallies[i];
        if (worker->out_of_memory) return problem_set(&out->fault, "out of memory for the timeline");
        if (worker->phases != phases)
            return problem_set(&out->fault, "the timeline lacks spans of some shares");
        out->shares[i] = (worker_share){(float)(worker->collect_seconds / out->run_seconds),
                                        (float)(worker->transition_seconds / out->run_seconds)};
    }
    out->spans = sums->tallies[0].spans;
    out->work = (work_count){.total = sums->serial_work, .serial = sums->serial_work};
    for (size_t phase = 0; phase < phases; phase++) {
        uint64_t largest = 0;
        for (uint32_t i = 0; i < sums->threads; i++) {
            uint64_t work = sums->tallies[i].work[phase];
            out->work.total += work;
            if (work > largest) largest = work;
        }
        out->work.critical += largest;
    }
    return true;
}
