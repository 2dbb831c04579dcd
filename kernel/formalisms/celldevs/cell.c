#include "formalisms/celldevs/cell.h"

#include "run/call.h"

#include <math.h>

#define CELLS_AHEAD 24

enum { TIMER, FIRST_DUE };

void pdevs__celldevs_lay_out(struct celldevs *cells, size_t neighbours) {
    size_t alignment = alignment_for(cells->value_size);
    cells->clocks_at = round_up(cells->grid->state_size, sizeof(double));
    cells->queue_at = cells->clocks_at + (FIRST_DUE + (size_t)cells->queue_length) * sizeof(double);
    cells->neighbours_at = round_up(cells->queue_at + cells->queue_length * cells->value_size, alignment);
    if (alignment < alignment_for(cells->grid->state_size))
        alignment = alignment_for(cells->grid->state_size);
    cells->atomic_size = round_up(cells->neighbours_at + neighbours * cells->value_size, alignment);
}

/* What the hot functions need to know of a space. Where these are constants, the compiler removes the
 * loops over the queue and the calls to memcpy. */
struct shape {
    size_t value_size;
    uint32_t queue_length;
};

static ALWAYS_INLINE double *clocks_of(const struct celldevs *cells, const void *state) {
    return (double *)((char *)state + cells->clocks_at);
}

static ALWAYS_INLINE char *queue_of(const struct celldevs *cells, const void *state) {
    return (char *)state + cells->queue_at;
}

static ALWAYS_INLINE double earliest(const double *clocks) {
    return clocks[TIMER] < clocks[FIRST_DUE] ? clocks[TIMER] : clocks[FIRST_DUE];
}

void pdevs__celldevs_reset(const struct celldevs *cells, void *state, double now, bool announce) {
    double *clocks = clocks_of(cells, state);
    clocks[TIMER] = now;
    for (uint32_t i = 0; i < cells->queue_length; i++) clocks[FIRST_DUE + i] = INFINITY;
    memset(queue_of(cells, state), 0, cells->queue_length * cells->value_size);
    if (!announce) return;
    clocks[FIRST_DUE] = now;
    memcpy(queue_of(cells, state), state, cells->value_size);
}

/* Cells run in the order of their states in memory, but the processor's own prefetching loses that stream
 * among the simulator's others. A prefetch beyond the last state is harmless. */
static ALWAYS_INLINE void prefetch_ahead(const struct celldevs *cells, const void *state, size_t offset) {
    __builtin_prefetch((const void *)((uintptr_t)state + CELLS_AHEAD * cells->atomic_size + offset));
}

static double time_advance(pdevs_context *context, const void *state) {
    return call_due_at(context, earliest(clocks_of(context->user, state)));
}

static void output(pdevs_context *context, const void *state) {
    const struct celldevs *cells = context->user;
    const double *clocks = clocks_of(cells, state);
    prefetch_ahead(cells, state, cells->clocks_at);
    for (uint32_t i = 0; i < cells->queue_length && clocks[FIRST_DUE + i] <= context->time; i++)
        call_of(context)->emit(call_of(context), 0, queue_of(cells, state) + i * cells->value_size);
}

/* Copies the last of the values that were just sent to the places where the cell is its own neighbour. False
 * if there is no such value or place. */
static bool hear_itself(const struct celldevs *cells, pdevs_id node, char *state, double now) {
    const double *due = clocks_of(cells, state) + FIRST_DUE;
    size_t sent = 0, size = cells->value_size, count = cells->mirror_count;
    while (sent < cells->queue_length && due[sent] <= now) sent++;
    if (!sent) return false;
    const uint32_t *slots = cells->mirrors;
    if (cells->lists) {
        slots = &cells->lists[node - celldevs_node(cells, 0)].own_slot;
        count = *slots != PDEVS_NONE;
    }
    for (size_t i = 0; i < count; i++)
        copy_small(state + cells->neighbours_at + slots[i] * size, queue_of(cells, state) + (sent - 1) * size,
                   size);
    return count;
}

static ALWAYS_INLINE void drop_sent(const struct celldevs *cells, struct shape shape, char *state,
                                    double now) {
    double *due = clocks_of(cells, state) + FIRST_DUE;
    char *queue = queue_of(cells, state);
    size_t size = shape.value_size;
    while (due[0] <= now) {
        uint32_t last = 0;
        for (; last + 1 < shape.queue_length && due[last + 1] < INFINITY; last++) {
            due[last] = due[last + 1];
            copy_small(queue + last * size, queue + (last + 1) * size, size);
        }
        due[last] = INFINITY;
        memset(queue + last * size, 0, size);
    }
}

/* The messages on the cell's own inputs, which the bag mixes with the neighbours'. */
static COLD pdevs_bag own_input(struct call *call, const struct celldevs *cells, pdevs_bag input) {
    struct worker *worker = call->worker;
    if (!VECTOR_RESERVE(worker->run->memory, &worker->scratch, input.count * sizeof(pdevs_message))) {
        pdevs__fault_memory(worker);
        return (pdevs_bag){0};
    }
    pdevs_message *kept = (pdevs_message *)worker->scratch.items;
    size_t count = 0;
    for (size_t i = 0; i < input.count; i++)
        if (input.messages[i].port < cells->own_inputs) kept[count++] = input.messages[i];
    return (pdevs_bag){kept, count};
}

/* Returns how many messages were not from neighbours. */
static ALWAYS_INLINE size_t hear(const struct celldevs *cells, struct shape shape, char *neighbours,
                                 pdevs_bag input) {
    pdevs_port own_inputs = cells->own_inputs;
    size_t others = 0;
    for (size_t i = 0; i < input.count; i++) {
        pdevs_port port = input.messages[i].port;
        if (UNLIKELY(port < own_inputs)) {
            others++;
        } else {
            copy_small(neighbours + (port - own_inputs) * shape.value_size, input.messages[i].data,
                       shape.value_size);
        }
    }
    return others;
}

static COLD double refuse_delay(struct call *call, const char *member, double delay) {
    pdevs__call_fail(call, PDEVS_ERROR_TIME, "its %s of %s is %s", member, pdevs__real(delay).text,
                     delay > 0 ? "lost to rounding at this time" : "not a delay: it must be 0 or more");
    return INFINITY;
}

static ALWAYS_INLINE double time_after(struct call *call, const char *member, double delay) {
    double time = call->context.time + delay;
    return LIKELY(time > call->context.time) || delay == 0 ? time : refuse_delay(call, member, delay);
}

static void cancel_from(const struct celldevs *cells, char *state, double time) {
    double *due = clocks_of(cells, state) + FIRST_DUE;
    for (uint32_t i = 0; i < cells->queue_length && due[i] < INFINITY; i++) {
        if (due[i] < time) continue;
        due[i] = INFINITY;
        memset(queue_of(cells, state) + i * cells->value_size, 0, cells->value_size);
    }
}

static ALWAYS_INLINE void announce(struct call *call, const struct celldevs *cells, struct shape shape,
                                   char *state, double time) {
    double *due = clocks_of(cells, state) + FIRST_DUE;
    char *queue = queue_of(cells, state);
    size_t size = shape.value_size;
    if (UNLIKELY(cells->delay == PDEVS_CELLDEVS_HYBRID)) cancel_from(cells, state, time);
    uint32_t at = 0;
    while (at + 1 < shape.queue_length && due[at] < INFINITY) at++;
    if (due[at] < INFINITY) {
        if (cells->delay != PDEVS_CELLDEVS_INERTIAL) {
            pdevs__call_fail(call, PDEVS_ERROR_MODEL,
                             "it announced a value with %u already on their way: raise queue_length",
                             shape.queue_length);
            return;
        }
        if (memcmp(queue, state, size) == 0) return;
    }
    for (; at > 0 && due[at - 1] > time; at--) {
        due[at] = due[at - 1];
        copy_small(queue + at * size, queue + (at - 1) * size, size);
    }
    due[at] = time;
    copy_small(queue + at * size, state, size);
}

static ALWAYS_INLINE void transition(pdevs_context *context, struct shape shape, char *state, bool imminent,
                                     pdevs_bag input) {
    struct celldevs *cells = context->user;
    struct call *call = call_of(context);
    double *clocks = clocks_of(cells, state);
    pdevs_celldevs_step step = {.announce_after = INFINITY, .neighbours = state + cells->neighbours_at};
    prefetch_ahead(cells, state, 0);
    prefetch_ahead(cells, state, cells->atomic_size / 2);
    if (imminent) {
        step.woken = clocks[TIMER] <= context->time;
        if (step.woken) clocks[TIMER] = INFINITY;
        step.heard = UNLIKELY(cells->has_mirrors) && hear_itself(cells, context->node, state, context->time);
        drop_sent(cells, shape, state, context->time);
    }
    size_t others = hear(cells, shape, state + cells->neighbours_at, input);
    step.heard |= others < input.count;
    if (UNLIKELY(others)) step.input = own_input(call, cells, input);
    double left = clocks[TIMER] - context->time;
    step.wake_after = left = left > 0 ? left : 0;

    /* The modeller, the random stream and any error know the cell by its place in the space. */
    pdevs_id node = context->node;
    context->node = cells->space;
    context->index = node - celldevs_node(cells, 0);
    context->user = cells->user;
    cells->local(context, state, &step);
    if (step.wake_after != left) clocks[TIMER] = time_after(call, "wake_after", step.wake_after);
    if (step.announce_after != INFINITY)
        announce(call, cells, shape, state, time_after(call, "announce_after", step.announce_after));
    context->node = node;
    context->index = PDEVS_NO_INDEX;
    context->user = cells;
}

static void transition_any(pdevs_context *context, void *state, bool imminent, pdevs_bag input) {
    const struct celldevs *cells = context->user;
    transition(context, (struct shape){cells->value_size, cells->queue_length}, state, imminent, input);
}

/* A value of one word and one place in the queue is the most common shape. */
static void confluent(pdevs_context *context, void *state, pdevs_bag input) {
    const struct celldevs *cells = context->user;
    if (cells->value_size == sizeof(uint64_t) && cells->queue_length == 1) {
        transition(context, (struct shape){sizeof(uint64_t), 1}, state, true, input);
    } else {
        transition_any(context, state, true, input);
    }
}

static void internal(pdevs_context *context, void *state) {
    confluent(context, state, (pdevs_bag){0});
}

static void external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    transition_any(context, state, false, input);
}

/* NULL, with a fault, unless the caller is a local function. */
static const struct celldevs *calling_space(pdevs_context *context, const char *function) {
    const struct type *type = type_of(call_of(context)->worker->run->model, context->node);
    if (LIKELY(is_celldevs(type))) return type->spec;
    pdevs__call_fail(call_of(context), PDEVS_ERROR_MODEL, "it called %s, which is for the cells of Cell-DEVS",
                     function);
    return NULL;
}

pdevs_neighbours pdevs_celldevs_neighbours(pdevs_context *context) {
    const struct celldevs *cells = calling_space(context, __func__);
    if (LIKELY(cells && cells->lists)) return cells->lists[context->index].neighbours;
    if (cells)
        pdevs__call_fail(call_of(context), PDEVS_ERROR_MODEL,
                         "it called %s, but its space has no lists: its neighbours are those of the grid",
                         __func__);
    return (pdevs_neighbours){0};
}

void pdevs_celldevs_cancel(pdevs_context *context, pdevs_celldevs_step *step, double delay) {
    const struct celldevs *cells = calling_space(context, __func__);
    if (cells)
        cancel_from(cells, (char *)step->neighbours - cells->neighbours_at,
                    time_after(call_of(context), "argument to pdevs_celldevs_cancel", delay));
}

/* The file has copies of the border that it was saved with and, if 1.0.0 wrote it, a deadline that may miss
 * the earliest clock by one rounding. */
static double restore(const void *spec, pdevs_id node, void *state, double now) {
    const struct celldevs *cells = spec;
    const struct grid *grid = cells->grid;
    uint64_t position[3], neighbour[3];
    cell_position(grid->extent, node - celldevs_node(cells, 0), position);
    for (size_t i = 0; i < grid->offset_count; i++)
        if (!pdevs__grid_neighbour(grid, position, grid->offsets[i], neighbour))
            copy_small((char *)state + cells->neighbours_at + i * cells->value_size, grid->border_state,
                       cells->value_size);
    double first = earliest(clocks_of(cells, state));
    return first > now ? first : now;
}

void pdevs__celldevs_behave(struct celldevs *cells, struct type *type) {
    type->def.state_size = cells->atomic_size;
    type->def.time_advance = time_advance;
    type->def.output = output;
    type->def.internal = internal;
    type->def.external = external;
    type->def.confluent = confluent;
    type->def.user = type->spec = cells;
    type->restore = restore;
    type->private_size = cells->atomic_size - cells->grid->state_size;
}
