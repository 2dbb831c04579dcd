/* The step: outputs, their way to the receivers, transitions, and the next time. */
#include "engine/engine.h"

#include "engine/atomics/mail.h"
#include "engine/atomics/settle.h"
#include "engine/remote.h"
#include "run/peers.h"

struct engine {
    struct simulator simulator;
    struct network network;
    struct bus bus;
    struct remote remote;
    struct mealy_mail mealy;
};

static struct engine *engine_of(struct simulator *simulator) {
    return (struct engine *)simulator;
}

/* Between the root and the one coordinator, of which ranks are parts. */
static void count_root_messages(struct run *run, pdevs_protocol kind, uint64_t count) {
    if (run->rank == 0) run->workers->counts.protocol[kind] += count;
}

static void start(struct simulator *simulator) {
    struct engine *engine = engine_of(simulator);
    pdevs__network_start(&engine->network);
    for (uint32_t i = 0; i < engine->bus.count; i++) {
        engine->bus.blocks[i]->ops->start(engine->bus.blocks[i]);
        pdevs__bus_reschedule(&engine->bus, i);
    }
    count_root_messages(simulator->run, PDEVS_PROTOCOL_INIT, 1 + engine->bus.count);
    count_root_messages(simulator->run, PDEVS_PROTOCOL_DONE, 1);
}

static inline double next_time(struct simulator *simulator) {
    struct engine *engine = engine_of(simulator);
    if (UNLIKELY(simulator->run->peers))
        return pdevs__remote_next(&engine->remote, &engine->network, &engine->bus);
    if (UNLIKELY(run_failed(simulator->run))) return INFINITY;
    double next = pdevs__network_next(&engine->network);
    return next < engine->bus.next ? next : engine->bus.next;
}

static void post_settled(struct simulator *simulator, pdevs_id sender, pdevs_port port, const void *data) {
    pdevs__settle_post(&engine_of(simulator)->network, sender, port, data);
}

static void take_far_mail(struct bus *bus, struct lane *lane) {
    if (!VECTOR_APPEND(lane->memory, &bus->mail, lane->far.items, lane->far.count))
        pdevs__fault_memory(bus->run->workers);
    if (lane->far.count) lane->far.count = 0;
}

/* Returns whether the transitions are to run. */
static bool pass_on_far_mail(struct engine *engine) {
    struct run *run = engine->simulator.run;
    struct network *network = &engine->network;
    for (uint32_t i = 0; i < collecting_lanes(network); i++) take_far_mail(&engine->bus, &network->lanes[i]);
    take_far_mail(&engine->bus, &network->solo);
    if (run->peers) pdevs__remote_exchange(&engine->remote, network, &engine->bus);
    if (!pdevs__bus_sort_mail(&engine->bus)) pdevs__fault_memory(run->workers);
    /* Unless a fault could make the ranks' blocks or observers differ, it can wait for the step's reduction.
     */
    if (run->peers && !engine->remote.shares_mail && !run->options.observe) return true;
    return !pdevs__peers_any_failed(run);
}

static void step(struct engine *engine, double time, pdevs_bag input) {
    struct run *run = engine->simulator.run;
    struct network *network = &engine->network;
    struct bus *bus = &engine->bus;
    run_begin_step(run, time);
    pdevs__network_collect(network);
    for (size_t i = 0; i < input.count; i++)
        pdevs__mail_post(network, input_slot(run->model, 0, input.messages[i].port), 0,
                         input.messages[i].data);
    if (bus->next == time) pdevs__bus_collect(bus, network);
    if (UNLIKELY(run->settler))
        pdevs__settle(network, &engine->mealy,
                      (struct settling){.simulator = &engine->simulator, .post = post_settled});
    if ((network->spread || network->solo.far.count || run->peers || run_failed(run)) &&
        !pass_on_far_mail(engine))
        return;
    if (LIKELY(!run_failed(run))) pdevs__network_transition(network);
    if (bus->due.count || bus->mail.count) pdevs__bus_transition(bus);
    run_end_step(run);
}

static double advance(struct simulator *simulator, double time, pdevs_bag input, double horizon) {
    struct run *run = simulator->run;
    count_root_messages(run, PDEVS_PROTOCOL_INPUT, input.count);
    count_root_messages(run, PDEVS_PROTOCOL_COLLECT, 1);
    count_root_messages(run, PDEVS_PROTOCOL_TRANSITION, 1);
    count_root_messages(run, PDEVS_PROTOCOL_DONE, 1);
    do {
        step(engine_of(simulator), time, input);
        input = (pdevs_bag){0};
        time = next_time(simulator);
    } while (time <= horizon && run->steps < run->step_limit && !run_failed(run) && !run_must_stop(run) &&
             !run_exceeds_instant(run, time));
    return time;
}

static struct atomic_slot atomic(struct simulator *simulator, pdevs_id node) {
    const struct atomics *atomics = &engine_of(simulator)->network.solo.atomics;
    if (!is_local(atomics, node)) return (struct atomic_slot){0};
    struct record *record = record_of(atomics, node);
    return (struct atomic_slot){state_of(atomics, record, &atomics->types[record->type].def), record->last,
                                record->next};
}

static struct block *block(struct simulator *simulator, pdevs_id node) {
    const struct bus *bus = &engine_of(simulator)->bus;
    return bus->blocks[pdevs__bus_position(bus, node)];
}

static void schedule(struct simulator *simulator, pdevs_id node, double last, double next) {
    struct engine *engine = engine_of(simulator);
    if (type_of(simulator->run->model, node)->formalism) {
        pdevs__bus_reschedule(&engine->bus, pdevs__bus_position(&engine->bus, node));
    } else {
        pdevs__network_schedule(&engine->network, node, last, next);
    }
}

static void destroy(struct simulator *simulator) {
    struct engine *engine = engine_of(simulator);
    struct run *run = simulator->run;
    if (run->settler) pdevs__settler_destroy(run->settler);
    pdevs__bus_free(&engine->bus);
    pdevs__network_free(&engine->network);
    pdevs__remote_free(&engine->remote, run);
    pdevs__free(run->memory, engine->mealy.due.items);
    pdevs__free(run->memory, engine->mealy.arrivals.items);
    pdevs__free(run->memory, engine);
}

static const struct simulator_ops engine_ops = {destroy, start, next_time, advance, atomic, block, schedule};

struct simulator *pdevs__engine_create(struct run *run) {
    struct engine *engine = pdevs__alloc(run->memory, 1, sizeof *engine);
    if (!engine) {
        pdevs__fault_memory(run->workers);
        return NULL;
    }
    engine->simulator = (struct simulator){&engine_ops, run};
    pdevs__network_init(&engine->network, run);
    pdevs__bus_init(&engine->bus, run);
    if (run->peers) pdevs__remote_init(&engine->remote, run);
    if (run->model->has_mealy && !run_failed(run)) run->settler = pdevs__settler_create(run);
    if (!run_failed(run)) return &engine->simulator;
    destroy(&engine->simulator);
    return NULL;
}
