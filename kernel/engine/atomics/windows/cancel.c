/* Input before a deadline cancels its output, and so perhaps another cancellation. Each shard works all that
 * out for itself, which costs no more time than one doing it for all, and saves a barrier. */
#include "base/sort.h"
#include "engine/atomics/windows/window.h"

static void mark(struct window_shard *shard, pdevs_id node) {
    shard->cancelled[node / 64] |= (uint64_t)1 << node % 64;
}

static bool is_earlier(const void *a, const void *b) {
    return ((const struct threat *)a)->time < ((const struct threat *)b)->time;
}

void pdevs__window_forget_cancelled(struct window_shard *shard) {
    FOR_WINDOW_SHARDS (other, shard->window)
        for (size_t i = 0; i < other->threats.count; i++)
            shard->cancelled[other->threats.items[i].target / 64] = 0;
}

/* A threat is in doubt only if its sender is threatened too. What cancels that sender comes strictly before
 * it, so one pass over the doubts in order of time settles them. */
static bool find_cancelled(struct window_shard *shard) {
    size_t total = 0, doubts = 0;
    FOR_WINDOW_SHARDS (other, shard->window) {
        for (size_t i = 0; i < other->threats.count; i++) mark(shard, other->threats.items[i].target);
        total += other->threats.count;
    }
    if (!VECTOR_RESERVE(shard->memory, &shard->doubts, total)) return false;
    struct threat *threats = shard->doubts.items;
    size_t certain = total;
    FOR_WINDOW_SHARDS (other, shard->window) {
        for (size_t i = 0; i < other->threats.count; i++) {
            struct threat threat = other->threats.items[i];
            threats[threat.sender != PDEVS_NONE && is_cancelled(shard, threat.sender) ? doubts++
                                                                                      : --certain] = threat;
        }
    }
    pdevs__window_forget_cancelled(shard);
    for (size_t i = certain; i < total; i++) mark(shard, threats[i].target);
    if (!pdevs__sort(shard->memory, &shard->call.worker->scratch, threats, doubts, sizeof *threats,
                     is_earlier))
        return false;
    for (size_t i = 0; i < doubts; i++)
        if (!is_cancelled(shard, threats[i].sender)) mark(shard, threats[i].target);
    return true;
}

static void settle_messages(struct window_shard *shard) {
    for (size_t at = 0; at < shard->staged.count; at += shard->stride) {
        struct delayed delayed = delayed_of((const void *)(shard->staged.items + at), shard->inline_size);
        if (!is_cancelled(shard, delayed.delivery.message.sender)) pdevs__window_hold(shard, &delayed);
    }
    size_t kept = 0;
    for (size_t i = 0; i < shard->outputs.count; i++) {
        struct window_output output = shard->outputs.items[kept] = shard->outputs.items[i];
        kept += !output.anticipated || !is_cancelled(shard, output.delayed.delivery.message.sender);
    }
    shard->outputs.count = kept;
}

void pdevs__window_cancel(struct window_shard *shard) {
    struct worker *worker = shard->call.worker;
    if (!find_cancelled(shard)) lack_memory(shard);
    settle_messages(shard);
    size_t kept = 0;
    for (size_t i = 0; i < worker->journal.count; i++)
        if (!is_cancelled(shard, worker->journal.items[i].node))
            worker->journal.items[kept++] = worker->journal.items[i];
    worker->journal.count = kept;
    for (size_t i = 0; i < shard->tallies.count; i++) {
        const struct held_tallies *held = &shard->tallies.items[i];
        for (size_t k = 0; is_cancelled(shard, held->node) && k < PDEVS_TALLIES; k++)
            worker->counts.tallies[k] -= held->amounts[k];
    }
}
