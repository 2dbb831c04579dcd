/* The rate of spread is the fixed point of R = R0 + A R G / (1 + R cos gamma / r0). Two atomics find it by
 * a loop of messages in zero time: the solver sends an estimate, and the flame answers with the next. */
#include "models/asd/equations.h"

#define TOLERANCE 1e-12
#define MAX_ROUNDS 100000

/* The solver. */

enum { SOLVER_CALM, SOLVER_NEXT };
enum { SOLVER_ESTIMATE, SOLVER_RATE, SOLVER_ROUNDS };
enum { WAITING, ASKING, SETTLED };

typedef struct solver {
    double estimate, rounds;
    uint64_t phase;
} solver;

static double solver_time_advance(pdevs_context *context, const void *state) {
    (void)context;
    return ((const solver *)state)->phase == WAITING ? INFINITY : 0;
}

static void solver_output(pdevs_context *context, const void *state) {
    const solver *self = state;
    pdevs_emit(context, self->phase == ASKING ? SOLVER_ESTIMATE : SOLVER_RATE, &self->estimate);
    if (self->phase == SETTLED) pdevs_emit(context, SOLVER_ROUNDS, &self->rounds);
}

static void solver_internal(pdevs_context *context, void *state) {
    (void)context;
    ((solver *)state)->phase = WAITING;
}

static void solver_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    solver *self = state;
    double rate = dataflow_value(input.messages);
    if (input.messages->port == SOLVER_CALM) {
        *self = (solver){rate, 0, ASKING};
        return;
    }
    *self =
        (solver){rate, self->rounds + 1, fabs(rate - self->estimate) <= TOLERANCE * rate ? SETTLED : ASKING};
    if (self->rounds > MAX_ROUNDS)
        pdevs_fail(context, "the rate of spread has not settled in %d rounds", MAX_ROUNDS);
}

/* The flame. It keeps its coefficients for as long as their case, which is one instant, and holds the first
 * estimate back until it has them all. */

enum { FLAME_ESTIMATE, FLAME_CALM, FLAME_ENERGY_RATIO, FLAME_SPEED_SCALE, FLAME_TILT, FLAME_INPUTS };

typedef struct flame {
    double in[FLAME_INPUTS];
    uint64_t arrived; /* a bit for each input */
} flame;

static double flame_time_advance(pdevs_context *context, const void *state) {
    (void)context;
    return ((const flame *)state)->arrived == (1U << FLAME_INPUTS) - 1 ? 0 : INFINITY;
}

static void flame_output(pdevs_context *context, const void *state) {
    const double *in = ((const flame *)state)->in;
    double tilt = asd_radians(in[FLAME_TILT]);
    double rate = in[FLAME_CALM];
    /* A flame that leans away from the fuel does not warm it. */
    if (tilt > 0)
        rate += in[FLAME_ENERGY_RATIO] * in[FLAME_ESTIMATE] * (1 + sin(tilt) - cos(tilt)) /
                (1 + in[FLAME_ESTIMATE] * cos(tilt) / in[FLAME_SPEED_SCALE]);
    pdevs_emit(context, 0, &rate);
}

static void flame_internal(pdevs_context *context, void *state) {
    (void)context;
    ((flame *)state)->arrived &= ~(UINT64_C(1) << FLAME_ESTIMATE);
}

static void flame_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    flame *self = state;
    if (elapsed > 0) self->arrived = 0;
    for (const pdevs_message *message = input.messages; message < input.messages + input.count; message++) {
        self->in[message->port] = dataflow_value(message);
        self->arrived |= UINT64_C(1) << message->port;
    }
}

void asd_add_spread(pdevs_model *model, pdevs_id root) {
    pdevs_id group = dataflow_add_group(model, root, "spread",
                                        &(dataflow_ports){{"R0", "A", "r0", "gamma_deg"}, {"R", "rounds"}});
    pdevs_atomic_def def = {.name = "solver",
                            .state_size = sizeof(solver),
                            .time_advance = solver_time_advance,
                            .output = solver_output,
                            .internal = solver_internal,
                            .external = solver_external};
    dataflow_add_atomic(model, group, def, &(dataflow_ports){{"R0", "next"}, {"estimate", "R", "rounds"}},
                        NULL);
    def = (pdevs_atomic_def){.name = "flame",
                             .state_size = sizeof(flame),
                             .time_advance = flame_time_advance,
                             .output = flame_output,
                             .internal = flame_internal,
                             .external = flame_external};
    dataflow_add_atomic(model, group, def,
                        &(dataflow_ports){{"estimate", "R0", "A", "r0", "gamma_deg"}, {"next"}}, NULL);
}
