/* Choosing who runs a step, and handing work between the solo lane and the others. */
#include "engine/atomics/network.h"

#include "engine/atomics/mail.h"

static void find_lanes_next(struct network *network) {
    network->lanes_next = INFINITY;
    for (uint32_t i = 0; i < network->lane_count; i++) {
        struct lane *lane = &network->lanes[i];
        if (network->lanes_stale) lane_find_next(lane, network->run->workers);
        if (lane->next < network->lanes_next) network->lanes_next = lane->next;
    }
    network->lanes_stale = false;
}

double pdevs__network_next(struct network *network) {
    if (UNLIKELY(network->solo_stale)) {
        lane_find_next(&network->solo, network->run->workers);
        network->solo_stale = false;
    }
    double solo = network->solo.next;
    if (LIKELY(solo < network->lanes_next)) return solo;
    if (network->lanes_stale) find_lanes_next(network);
    return solo < network->lanes_next ? solo : network->lanes_next;
}

static size_t due_in(const struct lane *lane, double now) {
    if (lane->next != now) return 0;
    return lane->again.count ? lane->again.count : event_list_estimate(&lane->events);
}

static size_t count_due(const struct network *network, double now) {
    size_t count = due_in(&network->solo, now);
    for (uint32_t i = 0; network->lanes_next == now && i < network->lane_count; i++)
        count += due_in(&network->lanes[i], now);
    return count;
}

/* What the solo lane holds was put there by small steps, which have paid for this serial pass. */
static void spread(struct network *network) {
    struct lane *solo = &network->solo;
    for (size_t i = 0; i < solo->due.count; i++) {
        pdevs_id node = solo->due.items[i];
        struct lane *owner = &network->lanes[lane_index(&solo->atomics, network->scale, node)];
        if (!VECTOR_PUSH(solo->memory, &owner->due, node)) pdevs__fault_memory(network->run->workers);
    }
    solo->due.count = 0;
    solo->outboxes = network->spread_outboxes;
    solo->scale = network->scale;
    outbox *box = &network->solo_outbox;
    for (size_t i = 0; i < box->count; i++) outbox_add(solo, box->items[i].target, box->items[i].message);
    box->count = 0;
    network->spread = true;
}

static void collect_share(void *argument, struct worker *worker) {
    struct network *network = argument;
    struct lane *lane = &network->lanes[worker->index];
    double now = network->run->now;
    if (network->lanes_next == now && lane->next == now) pdevs__lane_take_due(lane, now, &lane->due, worker);
    pdevs__lane_collect(lane, worker);
}

static void collect_alone(void *argument, struct worker *worker) {
    struct network *network = argument;
    struct lane *solo = &network->solo;
    double now = network->run->now;
    if (solo->next == now) pdevs__lane_take_due(solo, now, &solo->due, worker);
    for (uint32_t i = 0; UNLIKELY(network->lanes_next == now) && i < network->lane_count; i++)
        if (network->lanes[i].next == now) pdevs__lane_take_due(&network->lanes[i], now, &solo->due, worker);
    pdevs__lane_collect(solo, worker);
}

void pdevs__network_collect(struct network *network) {
    struct run *run = network->run;
    struct lane *solo = &network->solo;
    network->due_count = network->lane_count ? count_due(network, run->now) : 0;
    if (network->due_count && grain_wants_pool(run, &network->step_grain, network->due_count)) {
        if (solo->next == run->now) pdevs__lane_take_due(solo, run->now, &solo->due, run->workers);
        arena_reset(&solo->payloads);
        spread(network);
        pdevs__phase(run, PDEVS_PHASE_COLLECT, collect_share, network);
    } else if (UNLIKELY(run->options.timeline)) {
        pdevs__phase_alone(run, PDEVS_PHASE_COLLECT, collect_alone, network);
    } else {
        collect_alone(network, run->workers);
    }
}

static void transition_share(void *argument, struct worker *worker) {
    struct network *network = argument;
    struct lane *lane = &network->lanes[worker->index];
    pdevs__mail_find(lane, worker);
    for (uint32_t word = 0; word <= network->lane_count / 64; word++)
        atomic_store_explicit(&lane->senders[word], 0, memory_order_relaxed);
    pdevs__lane_transition(lane, worker);
}

static void transition_alone(void *argument, struct worker *worker) {
    pdevs__lane_transition(&((struct network *)argument)->solo, worker);
}

static void transition_on_pool(struct network *network) {
    struct lane *solo = &network->solo;
    pdevs__phase(network->run, PDEVS_PHASE_TRANSITION, transition_share, network);
    solo->outboxes = &network->solo_outbox;
    solo->scale = 0;
    lane_find_next(solo, network->run->workers);
    network->spread = network->lanes_stale = false;
    find_lanes_next(network);
}

void pdevs__network_transition(struct network *network) {
    struct run *run = network->run;
    size_t mail = network->solo_outbox.count;
    /* Few senders may still have many receivers. */
    if (network->lane_count && mail > 2 * network->due_count &&
        grain_wants_pool(run, &network->mail_grain, mail))
        spread(network);
    if (network->spread) {
        transition_on_pool(network);
    } else {
        if (UNLIKELY(run->options.timeline)) {
            pdevs__phase_alone(run, PDEVS_PHASE_TRANSITION, transition_alone, network);
        } else {
            transition_alone(network, run->workers);
        }
        network->lanes_stale = network->lanes_next < INFINITY;
    }
    grain_done(&network->mail_grain, mail);
    grain_done(&network->step_grain, network->due_count);
    network->unordered = false;
}

/* An entry of `again` is taken as live, so it has to become an event before any clock is changed. */
static void file_again(struct lane *lane) {
    for (size_t i = 0; i < lane->again.count; i++) {
        pdevs_id node = lane->again.items[i];
        event_list_push(&lane->events, record_of(&lane->atomics, node)->next, node);
    }
    lane->again.count = 0;
}

void pdevs__network_schedule(struct network *network, pdevs_id node, double last, double next) {
    struct lane *solo = &network->solo;
    file_again(solo);
    for (uint32_t i = 0; i < network->lane_count; i++) file_again(&network->lanes[i]);
    struct record *record = record_of(&solo->atomics, node);
    struct lane *owner =
        network->lane_count ? &network->lanes[lane_index(&solo->atomics, network->scale, node)] : solo;
    record->last = last;
    record->next = next;
    if (next < INFINITY) event_list_push(&owner->events, next, node);
    if (owner != solo && next < network->lanes_next) network->lanes_next = next;
    network->lanes_stale = true;
    network->solo_stale = true;
}
