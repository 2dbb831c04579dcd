#include "engine/remote.h"

#include "engine/atomics/mail.h"
#include "run/peers.h"

enum { BALLOT_NEXT, BALLOT_GO_ON, BALLOT_HEALTHY, BALLOT_BLOCKS };
enum { SENDS = 1, HEARS = 2 };

struct wire_header {
    pdevs_id target, sender;
    pdevs_port port;
    uint32_t size;
};

static uint32_t rank_of(const struct run *run, pdevs_id node) {
    uint64_t nodes = run->model->nodes.count;
    return (uint32_t)((((uint64_t)node + 1) * run->ranks - 1) / nodes);
}

static bool is_atomic(const pdevs_model *model, pdevs_id node) {
    return node != PDEVS_NONE && type_of(model, node)->kind == PDEVS_NODE_ATOMIC;
}

struct survey {
    const struct run *run;
    unsigned char *ties; /* by rank */
    bool sends_to_all, shares_mail;
};

static void note_route(void *user, const pdevs_coupling *route) {
    struct survey *survey = user;
    const struct run *run = survey->run;
    bool for_all = route->to_output || !is_atomic(run->model, route->target);
    survey->shares_mail |= for_all;
    if (!is_atomic(run->model, route->source)) return;
    uint32_t from = rank_of(run, route->source), to = for_all ? run->rank : rank_of(run, route->target);
    if (from == run->rank) survey->ties[to] |= SENDS;
    if (to == run->rank) survey->ties[from] |= HEARS;
    survey->sends_to_all |= for_all && from == run->rank;
}

static bool find_neighbours(struct remote *remote, struct survey *survey) {
    const struct run *run = survey->run;
    /* The model is frozen, so this writes nothing. */
    if (pdevs_model_routes((pdevs_model *)run->model, note_route, survey)) return false;
    const struct type *root = type_of(run->model, 0);
    if (root->kind != PDEVS_NODE_COUPLED && root->def.outputs.count)
        note_route(survey, &(pdevs_coupling){.to_output = true});
    remote->shares_mail = survey->shares_mail || (root->formalism && root->def.inputs.count);
    for (uint32_t rank = 0; rank < run->ranks; rank++) {
        if (rank == run->rank) continue;
        if ((survey->sends_to_all || survey->ties[rank] & SENDS) &&
            !VECTOR_PUSH(run->memory, &remote->sends_to, rank))
            return false;
        if (survey->ties[rank] & HEARS && !VECTOR_PUSH(run->memory, &remote->hears_from, rank)) return false;
    }
    return true;
}

void pdevs__remote_init(struct remote *remote, struct run *run) {
    struct survey survey = {.run = run, .ties = pdevs__alloc(run->memory, run->ranks, 1)};
    remote->ballot =
        pdevs__alloc(run->memory, BALLOT_BLOCKS + run->model->blocks.count, sizeof *remote->ballot);
    if (!survey.ties || !remote->ballot || !find_neighbours(remote, &survey))
        pdevs__fault_memory(run->workers);
    pdevs__free(run->memory, survey.ties);
}

void pdevs__remote_free(struct remote *remote, const struct run *run) {
    pdevs__free(run->memory, remote->sends_to.items);
    pdevs__free(run->memory, remote->hears_from.items);
    pdevs__free(run->memory, remote->ballot);
}

static void put(struct run *run, uint32_t rank, const struct delivery *delivery) {
    const pdevs_message *message = &delivery->message;
    pdevs_ports ports = delivery->target == PDEVS_NONE ? type_of(run->model, 0)->def.outputs
                                                       : type_of(run->model, delivery->target)->def.inputs;
    struct wire_header header = {delivery->target, message->sender, message->port,
                                 (uint32_t)ports.items[message->port].size};
    pdevs__peers_put(run, rank, &header, sizeof header, message->data, header.size);
}

/* Leaves on the bus only what is for blocks and the host. */
static void pack(const struct remote *remote, struct bus *bus) {
    struct run *run = bus->run;
    size_t kept = 0;
    for (size_t i = 0; i < bus->mail.count; i++) {
        const struct delivery delivery = bus->mail.items[i];
        if (is_atomic(run->model, delivery.target)) {
            put(run, rank_of(run, delivery.target), &delivery);
            continue;
        }
        bus->mail.items[kept++] = delivery;
        /* Every rank already has the root's inputs and the blocks' outputs. */
        if (!is_atomic(run->model, delivery.message.sender)) continue;
        for (size_t k = 0; k < remote->sends_to.count; k++) put(run, remote->sends_to.items[k], &delivery);
    }
    bus->mail.count = kept;
}

static void unpack(struct parcel parcel, struct network *network, struct bus *bus) {
    struct run *run = bus->run;
    struct wire_header header;
    while (parcel_take(&parcel, &header, sizeof header)) {
        pdevs_message message = {parcel_skip(&parcel, header.size), header.port, header.sender};
        network->unordered = true;
        if (is_atomic(run->model, header.target)) {
            outbox_add(&network->solo, header.target, message);
            continue;
        }
        /* A block's own exchanges reuse the parcel's memory. */
        message.data = arena_copy(run->memory, &network->solo.payloads, message.data, header.size);
        if (!message.data || !VECTOR_PUSH(run->memory, &bus->mail, (struct delivery){header.target, message}))
            pdevs__fault_memory(run->workers);
    }
}

void pdevs__remote_exchange(struct remote *remote, struct network *network, struct bus *bus) {
    struct run *run = bus->run;
    pack(remote, bus);
    for (size_t i = 0; i < remote->sends_to.count; i++) pdevs__peers_send(run, remote->sends_to.items[i]);
    for (size_t i = 0; i < remote->hears_from.count; i++)
        unpack(pdevs__peers_receive(run, remote->hears_from.items[i]), network, bus);
    if (remote->sends_to.count) pdevs__peers_finish(run);
}

double pdevs__remote_next(struct remote *remote, struct network *network, struct bus *bus) {
    struct run *run = bus->run;
    double *ballot = remote->ballot;
    ballot[BALLOT_NEXT] = run_failed(run) ? INFINITY : pdevs__network_next(network);
    ballot[BALLOT_GO_ON] = !atomic_load_explicit(&run->stop_requested, memory_order_relaxed);
    ballot[BALLOT_HEALTHY] = !run_failed(run);
    for (uint32_t i = 0; i < bus->count; i++) ballot[BALLOT_BLOCKS + i] = bus->blocks[i]->next;
    pdevs__peers_reduce(run, PDEVS_REDUCE_MIN, ballot, BALLOT_BLOCKS + bus->count);
    run->stop_agreed = ballot[BALLOT_GO_ON] == 0;
    if (ballot[BALLOT_HEALTHY] == 0) atomic_store_explicit(&run->failed, true, memory_order_relaxed);
    bus->next = INFINITY;
    for (uint32_t i = 0; i < bus->count; i++) {
        bus->clocks[i] = ballot[BALLOT_BLOCKS + i];
        bus->next = fmin(bus->next, bus->clocks[i]);
    }
    return fmin(ballot[BALLOT_NEXT], bus->next);
}
