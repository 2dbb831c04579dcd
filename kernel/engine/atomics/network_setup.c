/* Laying out the atomics and dividing them among ranks and lanes. */
#include "engine/atomics/network.h"
#include "run/peers.h"

/* More share uneven activity better, and fewer keep more neighbours in one lane. */
#define MOST_STRIPES_A_LANE 16
#define SHORTEST_STRIPE 16384

/* A record holds any state of up to twice the mean size, which bounds the waste. */
static bool lay_out(struct network *network, struct atomics *atomics) {
    const pdevs_model *model = network->run->model;
    size_t limit = 2 * model->states.count / model->nodes.count + 8, largest = 0;
    bool wide = false;
    atomics->inline_size = 8;
    for (size_t i = 0; i < model->types.count; i++) {
        size_t size =
            model->types.items[i].kind == PDEVS_NODE_ATOMIC ? model->types.items[i].def.state_size : 0;
        if (size > largest) largest = size;
        if (size <= limit && size > atomics->inline_size) atomics->inline_size = size;
    }
    for (size_t i = 0; i < model->types.count; i++) {
        size_t size = model->types.items[i].def.state_size;
        wide |= size && size <= atomics->inline_size && alignment_for(size) == 16;
    }
    atomics->stride = round_up(sizeof(struct record) + atomics->inline_size, wide ? 16 : 8);
    /* Other ranks' records are never touched, so they take address space but no memory. */
    network->record_memory = pdevs__alloc_raw(&model->memory, model->nodes.count + 1, atomics->stride);
    atomics->inbox = pdevs__alloc_raw(&model->memory, model->nodes.count, sizeof *atomics->inbox);
    network->solo.atomics.inbox = atomics->inbox;
    if (!network->record_memory || !atomics->inbox) return false;
    atomics->records = (unsigned char *)network->record_memory + (wide ? sizeof(struct record) % 16 : 0);
    if (largest > atomics->inline_size)
        network->large_states = pdevs__alloc_raw(&model->memory, model->states.count, 1);
    return largest <= atomics->inline_size || network->large_states;
}

/* The first node of a stripe, which inverts lane_index. */
static pdevs_id stripe_start(const struct network *network, uint32_t stripe) {
    const struct atomics *atomics = &network->solo.atomics;
    uint64_t offset = (((uint64_t)stripe << 32) + network->scale - 1) / network->scale;
    return atomics->first + (offset < atomics->count ? (uint32_t)offset : atomics->count);
}

typedef void stripe_fn(struct lane *lane, pdevs_id first, pdevs_id end);

static void each_stripe(struct lane *lane, stripe_fn *visit) {
    const struct network *network = lane->network;
    if (!network->lane_count) visit(lane, lane->atomics.first, lane->atomics.first + lane->atomics.count);
    for (uint32_t stripe = lane->index; stripe < network->stripe_count; stripe += network->lane_count)
        visit(lane, stripe_start(network, stripe), stripe_start(network, stripe + 1));
}

static void count_nodes(struct lane *lane, pdevs_id first, pdevs_id end) {
    lane->owned += end - first;
}

static void write_records(struct lane *lane, pdevs_id first, pdevs_id end) {
    const struct atomics *atomics = &lane->atomics;
    for (pdevs_id node = first; node < end; node++) {
        const struct node *described = &lane->model->nodes.items[node];
        const struct type *type = &atomics->types[described->type];
        struct record *record = record_of(atomics, node);
        *record =
            (struct record){.next = INFINITY, .type = described->type, .first_port = described->first_port};
        atomics->inbox[node] = 0;
        if (type->kind != PDEVS_NODE_ATOMIC || type->def.state_size <= atomics->inline_size) continue;
        void *state = lane->network->large_states + (size_t)described->state * 8;
        memcpy(record->state, &state, sizeof state);
    }
}

static bool init_lane(struct lane *lane, struct network *network, const struct atomics *atomics) {
    const struct run *run = network->run;
    lane->atomics = *atomics;
    lane->network = network;
    lane->model = run->model;
    lane->memory = run->memory;
    each_stripe(lane, count_nodes);
    lane->careful = run->options.observe || run->options.checked;
    lane->next = INFINITY;
    lane->type = PDEVS_NONE;
    pdevs__event_list_init(&lane->events, run->memory, atomics->records + offsetof(struct record, next),
                           atomics->stride, lane->owned);
    lane->events.foresee = pdevs__lane_foresee;
    lane->events.foresee_user = lane;
    return pdevs__id_set_init(&lane->sorter, run->memory, atomics->first, atomics->first + atomics->count);
}

static void init_worker_lane(void *argument, struct worker *worker) {
    struct network *network = argument;
    struct lane *lane = &network->lanes[worker->index];
    const pdevs_allocator *memory = network->run->memory;
    lane->index = worker->index;
    lane->scale = network->scale;
    lane->outboxes = pdevs__alloc(memory, network->lane_count, sizeof *lane->outboxes);
    lane->senders = pdevs__alloc(memory, network->lane_count / 64 + 1, sizeof *lane->senders);
    if (!init_lane(lane, network, &network->solo.atomics) || !lane->outboxes || !lane->senders)
        pdevs__fault_memory(worker);
    each_stripe(lane, write_records);
}

static bool init_lanes(struct network *network) {
    struct run *run = network->run;
    uint32_t count = network->solo.atomics.count;
    network->lanes = pdevs__alloc(run->memory, run->worker_count, sizeof *network->lanes);
    network->spread_outboxes = pdevs__alloc(run->memory, run->worker_count, sizeof *network->spread_outboxes);
    uint32_t each = count / run->worker_count / SHORTEST_STRIPE;
    each = each < 1 ? 1 : each > MOST_STRIPES_A_LANE ? MOST_STRIPES_A_LANE : each;
    uint32_t stripes = network->stripe_count = run->worker_count * each;
    network->solo.atomics.owners = network->owners =
        pdevs__alloc(run->memory, stripes, sizeof *network->owners);
    if (!network->lanes || !network->spread_outboxes || !network->owners) return false;
    network->solo.index = network->lane_count = run->worker_count;
    network->scale = ((uint64_t)stripes << 32) / (count ? count : 1);
    for (uint32_t stripe = 0; stripe < stripes; stripe++)
        network->owners[stripe] = (uint16_t)(stripe % network->lane_count);
    pdevs__phase(run, PDEVS_PHASE_SETUP, init_worker_lane, network);
    return true;
}

static bool init(struct network *network) {
    const struct run *run = network->run;
    struct lane *solo = &network->solo;
    pdevs_id first = (pdevs_id)split_point(run->model->nodes.count, run->ranks, run->rank);
    pdevs_id end = (pdevs_id)split_point(run->model->nodes.count, run->ranks, run->rank + 1);
    struct atomics atomics = {.types = run->model->types.items, .first = first, .count = end - first};
    solo->call.worker = run->workers;
    solo->outboxes = &network->solo_outbox;
    if (!lay_out(network, &atomics) || !init_lane(solo, network, &atomics) ||
        !VECTOR_PUSH(run->memory, &solo->mail, solo->outboxes))
        return false;
    if (run->pool && run->model->atomic_count) return init_lanes(network);
    each_stripe(solo, write_records);
    return true;
}

void pdevs__network_init(struct network *network, struct run *run) {
    network->run = run;
    network->lanes_next = INFINITY;
    if (!init(network)) pdevs__fault_memory(run->workers);
}

static void free_outboxes(const struct network *network, outbox *boxes) {
    for (uint32_t i = 0; boxes && i < network->lane_count; i++)
        pdevs__free(network->run->memory, boxes[i].items);
    pdevs__free(network->run->memory, boxes);
}

static void free_lane(struct lane *lane, const pdevs_allocator *memory) {
    void *blocks[] = {lane->far.items,  lane->due.items,  lane->again.items,  lane->receivers.items,
                      lane->bags.items, lane->mail.items, lane->routes.items, (void *)lane->senders};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) pdevs__free(memory, blocks[i]);
    pdevs__arena_free(memory, &lane->payloads);
    pdevs__id_set_free(&lane->sorter, memory);
    pdevs__event_list_free(&lane->events);
}

void pdevs__network_free(struct network *network) {
    const pdevs_allocator *memory = network->run->memory;
    for (uint32_t i = 0; i < network->lane_count; i++) {
        free_outboxes(network, network->lanes[i].outboxes);
        free_lane(&network->lanes[i], memory);
    }
    free_outboxes(network, network->spread_outboxes);
    free_lane(&network->solo, memory);
    pdevs__free(memory, network->lanes);
    pdevs__free(memory, network->owners);
    pdevs__free(memory, network->solo_outbox.items);
    pdevs__free(memory, network->solo.atomics.inbox);
    pdevs__free(memory, network->record_memory);
    pdevs__free(memory, network->large_states);
}

static void start_stripe(struct lane *lane, pdevs_id first, pdevs_id end) {
    const pdevs_model *model = lane->model;
    struct call *call = &lane->call;
    struct worker *worker = call->worker;
    for (pdevs_id node = first; node < end; node++) {
        const struct type *type = type_of(model, node);
        if (type->kind != PDEVS_NODE_ATOMIC) continue;
        struct record *record = record_of(&lane->atomics, node);
        void *state = state_of(&lane->atomics, record, &type->def);
        copy_small(state, initial_state(model, node), type->def.state_size);
        lane_enter(lane, node, record);
        record->last = model->elapsed.count ? 0 - pdevs__model_elapsed(model, node) : 0;
        record->next = call_deadline(call, record->last, pdevs__call_time_advance(call, &type->def, state));
        if (record->next < INFINITY) event_list_push(&lane->events, record->next, node);
        worker->counts.protocol[PDEVS_PROTOCOL_INIT]++;
    }
    worker->work += end - first;
}

static void start_lane(void *argument, struct worker *worker) {
    struct network *network = argument;
    struct lane *lane = network->lane_count ? &network->lanes[worker->index] : &network->solo;
    call_begin(&lane->call, worker, STAGE_START);
    each_stripe(lane, start_stripe);
    lane_find_next(lane, worker);
}

void pdevs__network_start(struct network *network) {
    (network->lane_count ? pdevs__phase : pdevs__phase_alone)(network->run, PDEVS_PHASE_SETUP, start_lane,
                                                              network);
    network->lanes_next = 0;
    network->lanes_stale = true;
}
