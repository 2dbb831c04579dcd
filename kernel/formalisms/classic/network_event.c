/* An event of a Classic DEVS network: Select, the output, and the transitions of sender and receivers. */
#include "formalisms/classic/network.h"

#include "model/routing.h"

struct receipt {
    pdevs_id receiver;
    pdevs_message message;
};

/* Routing uses the network's own allocator, so all that this adds comes from there. */
struct classic_block {
    struct sequential sequential; /* first, so that the two pointers convert */
    VECTOR(struct receipt) receipts;
    struct arena payloads;
    route_stack route_stack;
};

static const struct classic_network *network_of(const struct sequential *block) {
    return (const struct classic_network *)block->roster;
}

static void release(struct sequential *block) {
    struct classic_block *classic = (struct classic_block *)block;
    const pdevs_allocator *memory = &network_of(block)->model->memory;
    pdevs__free(memory, classic->receipts.items);
    pdevs__arena_free(memory, &classic->payloads);
    pdevs__free(memory, classic->route_stack.items);
}

static const pdevs_atomic_def *behaviour(const struct sequential *block, uint32_t index) {
    return &type_of(network_of(block)->model, index)->def;
}

/* The child of `coupled` that has the turn, or holds the node that has it. */
static pdevs_id child_towards(const struct classic_network *network, pdevs_id coupled, uint32_t turn) {
    uint32_t low = network->first_child[coupled], high = network->first_child[coupled + 1];
    while (high - low > 1) {
        uint32_t middle = low + (high - low) / 2;
        if (network->roster.members.items[network->children[middle]].turn <= turn) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return network->children[low];
}

/* Narrows the imminent atomics, level by level, to those under the child that Select chose. */
static uint32_t select_downwards(struct sequential *block, const uint32_t *turns, size_t count) {
    const struct classic_network *network = network_of(block);
    uint64_t *children = block->candidates;
    for (pdevs_id coupled = 0; count > 1;) {
        size_t rivals = 0;
        for (size_t i = 0; i < count; i++) {
            pdevs_id child = child_towards(network, coupled, turns[i]);
            if (!rivals || children[rivals - 1] != child) children[rivals++] = child;
        }
        size_t choice = rivals > 1 ? pdevs__sequential_choose(block, coupled, rivals) : 0;
        const struct member *members = network->roster.members.items;
        while (choice + 1 < rivals && turns[count - 1] >= members[children[choice + 1]].turn) count--;
        for (; turns[0] < members[children[choice]].turn; count--) turns++;
        coupled = (pdevs_id)children[choice];
    }
    return turns[0];
}

static bool deliver(void *user, pdevs_id target, bool to_atomic, pdevs_message message) {
    (void)to_atomic;
    struct classic_block *block = user;
    if (target != PDEVS_NONE)
        return VECTOR_PUSH(&network_of(&block->sequential)->model->memory, &block->receipts,
                           (struct receipt){target, message});
    /* What leaves the node is an output of the network's root. */
    struct call root = block->sequential.call;
    root.context.index = 0;
    pdevs__emit_from_block(&root, message.port, message.data);
    return true;
}

static void route(struct classic_block *block, uint32_t slot, pdevs_id sender, const void *data,
                  enum stage stage) {
    const struct block *node = &block->sequential.block;
    pdevs_status status = pdevs__route(network_of(&block->sequential)->model, slot, sender, data,
                                       &block->payloads, &block->route_stack, deliver, block);
    if (status == PDEVS_ERROR_MEMORY) {
        pdevs__fault_memory(node->run->workers);
    } else if (status) {
        pdevs__fault(node->run->workers, stage, node->node, sender, status,
                     "a translation function failed on its message");
    }
}

static void emit(struct call *call, pdevs_port port, const void *data) {
    struct classic_block *block = (struct classic_block *)sequential_of(call);
    const pdevs_model *model = network_of(&block->sequential)->model;
    pdevs_id sender = (pdevs_id)call->context.index;
    pdevs_ports outputs = type_of(model, sender)->def.outputs;
    if (port >= outputs.count) {
        pdevs__call_fail(call, PDEVS_ERROR_MODEL, "unknown port: it emitted on output %u, but has %zu", port,
                         outputs.count);
        return;
    }
    size_t size = outputs.items[port].size;
    if (size && !data) {
        pdevs__call_fail(call, PDEVS_ERROR_MODEL, "it emitted no data on output %u, which needs %zu bytes",
                         port, size);
        return;
    }
    const void *copy = arena_copy(&model->memory, &block->payloads, data, size);
    if (!copy) {
        pdevs__fault_memory(call->worker);
        return;
    }
    if (call->worker->run->options.observe)
        pdevs__journal(call->worker, PDEVS_EVENT_OUTPUT, call->context.node, sender, port, copy, size);
    route(block, output_slot(model, sender, port), sender, copy, STAGE_OUTPUT);
}

static void finish_transition(struct sequential *block, uint32_t index, pdevs_event_kind kind) {
    member_leave(block);
    pdevs__sequential_record(block, index, kind);
    block->clocks[index].last = block->block.run->now;
    pdevs__sequential_schedule(block, index, STAGE_TRANSITION);
}

static void receive_all(struct classic_block *classic) {
    struct sequential *block = &classic->sequential;
    for (size_t i = 0; i < classic->receipts.count; i++) {
        const struct receipt *receipt = &classic->receipts.items[i];
        uint32_t index = receipt->receiver;
        const pdevs_atomic_def *def = behaviour(block, index);
        pdevs_context *context = member_enter(block, index, STAGE_TRANSITION, def->user);
        if (def->external)
            def->external(context, member_state(block, index), context->time - block->clocks[index].last,
                          (pdevs_bag){&receipt->message, 1});
        finish_transition(block, index, PDEVS_EVENT_EXTERNAL);
    }
    block->block.run->workers->counts.messages += classic->receipts.count;
    classic->receipts.count = 0;
    arena_reset(&classic->payloads);
}

static void internal(struct sequential *block, uint32_t index) {
    const pdevs_atomic_def *def = behaviour(block, index);
    pdevs_context *context = member_enter(block, index, STAGE_TRANSITION, def->user);
    if (def->internal) def->internal(context, member_state(block, index));
    finish_transition(block, index, PDEVS_EVENT_INTERNAL);
    receive_all((struct classic_block *)block);
}

static void external(struct sequential *block, const pdevs_message *message) {
    struct classic_block *classic = (struct classic_block *)block;
    route(classic, input_slot(network_of(block)->model, 0, message->port), 0, message->data,
          STAGE_TRANSITION);
    receive_all(classic);
}

const struct event_rules pdevs__classic_rules = {
    .block_size = sizeof(struct classic_block),
    .release = release,
    .behaviour = behaviour,
    .select = select_downwards,
    .emit = emit,
    .internal = internal,
    .external = external,
};
