/* Carrying and counting the protocol's messages, and keeping bags. */
#include "base/sort.h"
#include "reference/processor.h"

void pdevs__tree_send(struct tree *tree, struct letter letter) {
    tree->worker->counts.protocol[letter.kind]++;
    if (!VECTOR_PUSH(tree->memory, &tree->letters, letter)) pdevs__fault_memory(tree->worker);
}

static void receive(struct tree *tree, const struct letter *letter) {
    if (letter->to == ROOT_COORDINATOR) {
        if (letter->kind == PDEVS_PROTOCOL_OUTPUT)
            pdevs__tree_bag_add(tree, &tree->root_output, letter->event);
    } else if (tree->processors[letter->to].is_coordinator) {
        pdevs__coordinator_receive(tree, letter);
    } else {
        pdevs__simulator_receive(tree, letter);
    }
}

static void reverse(struct letter *letters, size_t first, size_t end) {
    for (; first + 1 < end; first++, end--) {
        struct letter kept = letters[first];
        letters[first] = letters[end - 1];
        letters[end - 1] = kept;
    }
}

/* Reversing what each receiver sent gives the order of nested calls: depth first, first sent first. */
void pdevs__tree_call(struct tree *tree, struct letter letter) {
    size_t base = tree->letters.count;
    pdevs__tree_send(tree, letter);
    while (tree->letters.count > base) {
        size_t top = --tree->letters.count;
        struct letter in_hand = tree->letters.items[top];
        receive(tree, &in_hand);
        reverse(tree->letters.items, top, tree->letters.count);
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
