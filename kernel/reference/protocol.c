/* Carrying and counting the protocol's messages, and keeping bags. */
#include "base/sort.h"
#include "reference/processor.h"

void pdevs__tree_send(struct tree *tree, struct protocol_message message) {
    tree->worker->counts.protocol[message.kind]++;
    if (!VECTOR_PUSH(tree->memory, &tree->messages, message)) pdevs__fault_memory(tree->worker);
}

static void receive(struct tree *tree, const struct protocol_message *message) {
    bool is_event = message->kind == PDEVS_PROTOCOL_INPUT || message->kind == PDEVS_PROTOCOL_OUTPUT;
    double delay = is_event ? delay_of(tree, message->latency) : 0;
    if (delay > 0 && (message->to == ROOT_COORDINATOR || !tree->processors[message->to].is_coordinator)) {
        pdevs__tree_delay(tree, delay, (struct delivery){message->to, message->event});
    } else if (message->to == ROOT_COORDINATOR) {
        if (message->kind == PDEVS_PROTOCOL_OUTPUT)
            pdevs__tree_bag_add(tree, &tree->root_output, message->event);
    } else if (tree->processors[message->to].is_coordinator) {
        pdevs__coordinator_receive(tree, message);
    } else {
        pdevs__leaf_receive(tree, message);
    }
}

static void reverse(struct protocol_message *messages, size_t first, size_t end) {
    for (; first + 1 < end; first++, end--) {
        struct protocol_message kept = messages[first];
        messages[first] = messages[end - 1];
        messages[end - 1] = kept;
    }
}

/* Reversing what each receiver sent gives the order of nested calls: depth first, first sent first. */
void pdevs__tree_call(struct tree *tree, struct protocol_message message) {
    size_t base = tree->messages.count;
    pdevs__tree_send(tree, message);
    while (tree->messages.count > base) {
        size_t top = --tree->messages.count;
        struct protocol_message in_hand = tree->messages.items[top];
        receive(tree, &in_hand);
        reverse(tree->messages.items, top, tree->messages.count);
    }
}

void pdevs__tree_bag_add(struct tree *tree, struct bag_list *list, pdevs_message event) {
    size_t at = tree->bagged.count;
    if (at == UINT32_MAX || !VECTOR_PUSH(tree->memory, &tree->bagged, (struct bagged_event){event, 0})) {
        pdevs__fault_memory(tree->worker);
        return;
    }
    if (list->count++) {
        tree->bagged.items[list->last].next = (uint32_t)at;
    } else {
        list->first = (uint32_t)at;
    }
    list->last = (uint32_t)at;
    tree->worker->counts.messages++;
}

static bool sender_precedes(const void *a, const void *b) {
    return ((const pdevs_message *)a)->sender < ((const pdevs_message *)b)->sender;
}

pdevs_bag pdevs__tree_bag_take(struct tree *tree, struct bag_list *list) {
    size_t count = list->count;
    list->count = 0;
    if (!count) return (pdevs_bag){0};
    if (VECTOR_RESERVE(tree->memory, &tree->bag, count)) {
        pdevs_message *bag = tree->bag.items;
        for (size_t i = 0, at = list->first; i < count; i++, at = tree->bagged.items[at].next)
            bag[i] = tree->bagged.items[at].event;
        if (pdevs__sort(tree->memory, &tree->worker->scratch, bag, count, sizeof *bag, sender_precedes))
            return (pdevs_bag){bag, count};
    }
    pdevs__fault_memory(tree->worker);
    return (pdevs_bag){0};
}
