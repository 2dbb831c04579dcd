#include "sim/inputs.h"

#include "base/heap.h"

bool pdevs__input_precedes(const void *a, const void *b) {
    const struct input *first = a, *second = b;
    return first->time != second->time ? first->time < second->time : first->order < second->order;
}

static const struct heap_order order = {sizeof(struct input), pdevs__input_precedes, NULL};

bool pdevs__inputs_add(struct inputs *inputs, const pdevs_allocator *memory, double time, pdevs_port port,
                       const void *data, size_t size) {
    /* Room for all of them in one bag, so that taking cannot fail on one rank alone. */
    size_t at = inputs->waiting.count;
    if (!VECTOR_RESERVE(memory, &inputs->waiting, at + 1) ||
        !VECTOR_RESERVE(memory, &inputs->taken, at + 1) || !VECTOR_RESERVE(memory, &inputs->bag, at + 1))
        return false;
    struct input input = {.time = time, .order = inputs->injected, .size = size, .port = port};
    void *copy = input.data.small;
    if (size > sizeof input.data.small) copy = input.data.large = pdevs__alloc_raw(memory, 1, size);
    if (!copy) return false;
    copy_small(copy, data, size);
    HEAP_PUSH(order, &inputs->waiting, &input);
    inputs->injected++;
    return true;
}

static void free_data(const pdevs_allocator *memory, const struct input *inputs, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (inputs[i].size > sizeof inputs[i].data.small) pdevs__free(memory, inputs[i].data.large);
}

pdevs_bag pdevs__inputs_take(struct inputs *inputs, const pdevs_allocator *memory, double time, size_t most) {
    free_data(memory, inputs->taken.items, inputs->taken.count);
    size_t count = 0;
    for (; count < most && inputs->waiting.count && inputs_next(inputs) == time; count++) {
        struct input *input = &inputs->taken.items[count];
        *input = inputs->waiting.items[0];
        HEAP_POP(order, &inputs->waiting);
        inputs->bag.items[count] = (pdevs_message){input_data(input), input->port, 0};
    }
    inputs->taken.count = count;
    return (pdevs_bag){inputs->bag.items, count};
}

void pdevs__inputs_free(struct inputs *inputs, const pdevs_allocator *memory) {
    free_data(memory, inputs->waiting.items, inputs->waiting.count);
    free_data(memory, inputs->taken.items, inputs->taken.count);
    pdevs__free(memory, inputs->waiting.items);
    pdevs__free(memory, inputs->taken.items);
    pdevs__free(memory, inputs->bag.items);
}
