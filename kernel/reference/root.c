#include "reference/root.h"

#include "reference/processor.h"
#include "run/phase.h"

struct cycle {
    struct tree *tree;
    pdevs_bag input;
};

static void tell_topmost(struct tree *tree, pdevs_protocol kind, pdevs_message event) {
    pdevs__tree_call(tree, (struct protocol_message){kind, ROOT_COORDINATOR, TOPMOST, event, 0});
}

static void initialise(void *tree, struct worker *worker) {
    (void)worker;
    tell_topmost(tree, PDEVS_PROTOCOL_INIT, (pdevs_message){0});
}

static void collect(void *argument, struct worker *worker) {
    const struct cycle *cycle = argument;
    pdevs__tree_take_arrivals(cycle->tree);
    for (size_t i = 0; i < cycle->input.count; i++) {
        pdevs_message input = cycle->input.messages[i];
        if (pdevs__latency_counts(worker, worker->run->now, TOPMOST,
                                  input_port_index(cycle->tree->model, TOPMOST, input.port)))
            tell_topmost(cycle->tree, PDEVS_PROTOCOL_INPUT, input);
    }
    if (cycle->tree->processors[TOPMOST].next == worker->run->now)
        tell_topmost(cycle->tree, PDEVS_PROTOCOL_COLLECT, (pdevs_message){0});
}

static void mealy_iterate(struct tree *tree) {
    if (!tree->mealy_due.count && !tree->mealy_arrivals.count) return;
    struct mealy_step mealy_step = {
        .simulator = &tree->simulator,
        .due = tree->mealy_due.items,
        .due_count = tree->mealy_due.count,
        .arrivals = tree->mealy_arrivals.items,
        .arrival_count = tree->mealy_arrivals.count,
        .emit = pdevs__leaf_emit,
    };
    tree->iterating = true;
    pdevs__mealy_solver_iterate(tree->mealy_solver, &mealy_step);
    tree->iterating = false;
    tree->mealy_due.count = tree->mealy_arrivals.count = 0;
}

static void make_transitions(void *argument, struct worker *worker) {
    struct tree *tree = argument;
    const struct processor *topmost = &tree->processors[TOPMOST];
    /* A lone leaf has no part in a step in which only its own message arrives at the host. */
    if (!topmost->is_coordinator && topmost->next > worker->run->now && !topmost->leaf.bag.count) return;
    tell_topmost(tree, PDEVS_PROTOCOL_TRANSITION, (pdevs_message){0});
}

void pdevs__root_start(struct simulator *simulator) {
    pdevs__phase_alone(simulator->run, PDEVS_PHASE_SETUP, initialise, tree_of(simulator));
}

double pdevs__root_next_time(struct simulator *simulator) {
    return fmin(tree_of(simulator)->processors[TOPMOST].next, next_arrival(tree_of(simulator)));
}

double pdevs__root_advance(struct simulator *simulator, double time, pdevs_bag input, double horizon) {
    (void)horizon;
    struct run *run = simulator->run;
    struct tree *tree = tree_of(simulator);
    arena_reset(&tree->payloads);
    tree->bagged.count = 0;

    run_begin_step(run, time);
    pdevs__phase_alone(run, PDEVS_PHASE_COLLECT, collect, &(struct cycle){tree, input});
    if (!run_failed(run)) mealy_iterate(tree);
    if (run_failed(run)) return pdevs__root_next_time(simulator);
    if (tree->root_output.count) pdevs__run_output(run, pdevs__tree_bag_take(tree, &tree->root_output));
    pdevs__phase_alone(run, PDEVS_PHASE_TRANSITION, make_transitions, tree);
    run_end_step(run);
    return pdevs__root_next_time(simulator);
}
