/* Delayed messages in single steps. One waits in the list of the shard that sent it, and on arrival becomes a
 * delivery like any other. */
#ifndef PDEVS_ENGINE_ATOMICS_DELAYS_H
#define PDEVS_ENGINE_ATOMICS_DELAYS_H

#include "engine/atomics/shard.h"

/* How much of a payload a timed message of this model holds in itself. */
size_t pdevs__inline_size(const pdevs_model *model);

/* Puts a message in flight. Failure is a fault. */
void pdevs__atomic_shard_hold(struct atomic_shard *shard, struct worker *worker,
                              const struct delayed *delayed);
/* Likewise, for one that is sent now. */
void pdevs__atomic_shard_delay(struct atomic_shard *shard, double delay, struct delivery delivery,
                               size_t size);

/* Of this rank. Call it before each step, if `delays_used`. */
double pdevs__atomic_engine_next_arrival(struct atomic_engine *atomics);
/* Moves this step's arrivals to the solo shard's outboxes, before any output. */
void pdevs__atomic_engine_take_arrivals(struct atomic_engine *atomics);
/* After the shards have sent: whoever runs a sender next must number its messages after theirs. */
void pdevs__atomic_engine_note_sends(struct atomic_engine *atomics);

void pdevs__atomic_engine_in_flight(struct atomic_engine *atomics, delayed_fn *visit, void *user);

static inline double shard_next_arrival(const struct atomic_shard *shard) {
    return shard->in_flight ? message_list_next(shard->in_flight) : INFINITY;
}

static inline bool delays_used(const struct atomic_engine *atomics) {
    return atomic_load_explicit(&atomics->delays_used, memory_order_relaxed);
}

#endif
