#include "engine/atomics/mail.h"

#include "base/sort.h"

void pdevs__outbox_add_slowly(struct lane *lane, outbox *box, pdevs_id target, pdevs_message message) {
    if (!VECTOR_PUSH(lane->memory, box, (struct delivery){target, message})) {
        pdevs__fault_memory(lane->call.worker);
        return;
    }
    /* Telling the receiver spares it a look at every lane's outbox, which would be quadratic in all. */
    if (lane->scale && box->count == 1 && box != &lane->far) {
        struct lane *receiver = &lane->network->lanes[box - lane->outboxes];
        atomic_fetch_or_explicit(&receiver->senders[lane->index / 64], (uint64_t)1 << lane->index % 64,
                                 memory_order_relaxed);
    }
}

static bool deliver(void *user, pdevs_id target, bool to_atomic, pdevs_message message) {
    struct lane *lane = user;
    if (!to_atomic) return VECTOR_PUSH(lane->memory, &lane->far, (struct delivery){target, message});
    outbox_add(lane, target, message);
    return true;
}

static void send_from(struct lane *lane, uint32_t slot, pdevs_id sender, const void *data, deliver_fn *to) {
    pdevs__fault_routing(
        lane->call.worker, sender,
        pdevs__route(lane->model, slot, sender, data, &lane->payloads, &lane->routes, to, lane));
}

static NOINLINE void fan_out(struct lane *lane, pdevs_port port, const void *data) {
    const struct fan *fan = &lane->model->fans.items[lane->slots[port].target];
    const pdevs_id sender = lane->call.context.node;
    if (!fan->plain) {
        send_from(lane, output_slot(lane->model, sender, port), sender, data, deliver);
        return;
    }
    const struct route *routes = lane->model->routes.items + fan->routes.first;
    const size_t count = fan->routes.count;
    outbox *box = lane->outboxes;
    if (lane->scale || lane->network->run->peers || box->count + count > box->capacity) {
        for (size_t i = 0; i < count; i++)
            outbox_add(lane, routes[i].target, (pdevs_message){data, routes[i].port, sender});
        return;
    }
    for (size_t i = 0, at = box->count; i < count; i++)
        box->items[at + i] = (struct delivery){routes[i].target, {data, routes[i].port, sender}};
    box->count += count;
}

static NOINLINE void emit_anything(struct lane *lane, pdevs_port port, const void *data) {
    if (!pdevs__emit_is_valid(&lane->call, port, data)) return;
    struct route route = lane->slots[port];
    if (route.target == PDEVS_NONE) return;
    const void *copy =
        arena_copy(lane->memory, &lane->payloads, data, data ? lane->outputs.items[port].size : 0);
    if (!copy) {
        pdevs__fault_memory(lane->call.worker);
    } else if (route.port & ROUTE_FAN) {
        fan_out(lane, port, copy);
    } else {
        outbox_add(lane, route.target, (pdevs_message){copy, route.port, lane->call.context.node});
    }
}

/* The usual message, of one word, goes out with no call and so with no registers to save. */
void pdevs__lane_emit(struct call *call, pdevs_port port, const void *data) {
    struct lane *lane = (struct lane *)call;
    struct arena *payloads = &lane->payloads;
    size_t size = port < lane->outputs.count && data ? lane->outputs.items[port].size : SIZE_MAX;
    size_t at = round_up(payloads->used, 8);
    if (UNLIKELY((size != 8 && size != 4) || at + 8 >= payloads->capacity)) {
        emit_anything(lane, port, data);
        return;
    }
    struct route route = lane->slots[port];
    if (route.target == PDEVS_NONE) return;
    unsigned char *copy = payloads->chunk + at;
    payloads->used = at + 8;
    copy_small(copy, data, size);
    if (route.port & ROUTE_FAN) {
        const struct fan *fan = &lane->model->fans.items[route.target];
        if (fan->routes.count != 1 || !fan->plain) {
            fan_out(lane, port, copy);
            return;
        }
        /* Couplings through other levels often flatten to one route. */
        route = lane->model->routes.items[fan->routes.first];
    }
    /* Not in a parallel step, where it would take the line from its owner. */
    if (!lane->scale) __builtin_prefetch(record_of(&lane->atomics, route.target), 1);
    outbox_add(lane, route.target, (pdevs_message){copy, route.port, call->context.node});
}

void pdevs__lane_emit_carefully(struct call *call, pdevs_port port, const void *data) {
    if (!pdevs__emit_is_valid(call, port, data)) return;
    const struct run *run = call->worker->run;
    pdevs_id node = call->context.node;
    if (run->options.observe)
        pdevs__journal(call->worker, PDEVS_EVENT_OUTPUT, node, call->context.index, port, data,
                       type_of(run->model, node)->def.outputs.items[port].size);
    pdevs__lane_emit(call, port, data);
}

static bool deliver_here(void *user, pdevs_id target, bool to_atomic, pdevs_message message) {
    const struct lane *lane = user;
    return (to_atomic && !is_local(&lane->atomics, target)) || deliver(user, target, to_atomic, message);
}

void pdevs__mail_post(struct network *network, uint32_t slot, pdevs_id sender, const void *data) {
    network->unordered = true;
    send_from(&network->solo, slot, sender, data, deliver_here);
}

void pdevs__mail_find(struct lane *lane, struct worker *worker) {
    struct network *network = lane->network;
    lane->mail.count = 0;
    for (uint32_t word = 0; word <= network->lane_count / 64; word++) {
        for (uint64_t bits = atomic_load_explicit(&lane->senders[word], memory_order_relaxed); bits;
             bits &= bits - 1) {
            uint32_t sender = word * 64 + (uint32_t)__builtin_ctzll(bits);
            outbox *boxes =
                sender < network->lane_count ? network->lanes[sender].outboxes : network->spread_outboxes;
            if (!VECTOR_PUSH(lane->memory, &lane->mail, &boxes[lane->index])) pdevs__fault_memory(worker);
        }
    }
}

size_t pdevs__mail_count(struct lane *lane, struct worker *worker) {
    size_t total = 0, owned = lane->owned;
    for (size_t i = 0; i < lane->mail.count; i++) total += lane->mail.items[i]->count;
    lane->receivers.count = 0;
    if (UNLIKELY(total > UINT32_MAX ||
                 !VECTOR_RESERVE(lane->memory, &lane->receivers, (total < owned ? total : owned) + 1) ||
                 !VECTOR_RESERVE(lane->memory, &lane->bags, total))) {
        pdevs__fault_memory(worker);
        return 0;
    }
    uint32_t *inbox = lane->atomics.inbox, *receivers = lane->receivers.items;
    size_t count = 0;
    for (size_t i = 0; i < lane->mail.count; i++) {
        const struct delivery *at = lane->mail.items[i]->items;
        for (size_t left = lane->mail.items[i]->count; left; left--, at++) {
            pdevs_id target = at->target;
            receivers[count] = target;
            count += inbox[target]++ == 0;
        }
    }
    lane->receivers.count = count;
    return total;
}

static bool by_sender(const void *a, const void *b) {
    return ((const pdevs_message *)a)->sender < ((const pdevs_message *)b)->sender;
}

static bool is_in_order(const pdevs_message *bag, size_t count) {
    bool descends = false;
    for (size_t i = 1; i < count; i++) descends |= bag[i].sender < bag[i - 1].sender;
    return !descends;
}

static void order_bags(struct lane *lane, struct worker *worker) {
    for (size_t i = 0, start = 0, end; i < lane->receivers.count; i++, start = end) {
        end = lane->atomics.inbox[lane->receivers.items[i]];
        pdevs_message *bag = lane->bags.items + start;
        if (!is_in_order(bag, end - start) &&
            !pdevs__sort(lane->memory, &worker->scratch, bag, end - start, sizeof *bag, by_sender))
            pdevs__fault_memory(worker);
    }
}

/* A counting sort is stable, so the mail of one outbox stays in order. */
void pdevs__mail_sort(struct lane *lane, struct worker *worker) {
    uint32_t *inbox = lane->atomics.inbox, start = 0;
    for (size_t i = 0; i < lane->receivers.count; i++) {
        uint32_t *slot = &inbox[lane->receivers.items[i]], count = *slot;
        *slot = start;
        start += count;
    }
    pdevs_message *bags = lane->bags.items;
    for (size_t i = 0; i < lane->mail.count; i++) {
        const struct delivery *at = lane->mail.items[i]->items;
        for (size_t left = lane->mail.items[i]->count; left; left--, at++)
            bags[inbox[at->target]++] = at->message;
    }
    if (lane->network->unordered || lane->mail.count > 1) order_bags(lane, worker);
}
