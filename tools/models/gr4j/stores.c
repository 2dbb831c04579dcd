#include "models/gr4j/stores.h"

#include <math.h>
#include <string.h>

enum { RESTING, RELEASING, STARTING };
enum { OUT_RELEASE, OUT_LEVEL };

double gr4j_outflow(double level, double scale) {
    return level * (1 - pow(1 + pow(level / scale, 4), -0.25));
}

/* Both stores answer in zero time, with their level and what they release. */

static double store_time_advance(pdevs_context *context, const void *state) {
    (void)context;
    return ((const gr4j_store *)state)->phase == RESTING ? INFINITY : 0;
}

static void store_output(pdevs_context *context, const void *state) {
    const gr4j_store *self = state;
    if (self->phase == RELEASING) pdevs_emit(context, OUT_RELEASE, &self->release);
    pdevs_emit(context, OUT_LEVEL, &self->level);
}

static void store_internal(pdevs_context *context, void *state) {
    (void)context;
    ((gr4j_store *)state)->phase = RESTING;
}

static pdevs_atomic_def store_def(const char *name, gr4j_parameters *parameters) {
    return (pdevs_atomic_def){.name = name,
                              .state_size = sizeof(gr4j_store),
                              .time_advance = store_time_advance,
                              .output = store_output,
                              .internal = store_internal,
                              .user = parameters};
}

/* The production store keeps part of the net rain, and loses water to the air and to percolation. On any
 * day at least one of net rain and net evapotranspiration is 0, so they can be taken one after the other. */

enum { IN_NET_RAIN, IN_NET_PET, IN_PERCOLATION };

static void production_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    gr4j_store *self = state;
    double capacity = ((const gr4j_parameters *)context->user)->x1;
    for (size_t i = 0; i < input.count; i++) {
        double depth = dataflow_value(&input.messages[i]);
        double filling = self->level / capacity;
        double force = tanh(depth / capacity);
        if (input.messages[i].port == IN_NET_RAIN) {
            double kept = capacity * (1 - filling * filling) * force / (1 + filling * force);
            self->level += kept;
            self->release = depth - kept;
            self->phase = RELEASING;
        } else if (input.messages[i].port == IN_NET_PET) {
            self->level -= self->level * (2 - filling) * force / (1 + (1 - filling) * force);
        } else {
            self->level -= depth;
        }
    }
}

pdevs_id gr4j_add_production_store(pdevs_model *model, pdevs_id parent, gr4j_parameters *parameters) {
    static const dataflow_ports ports = {{"net_rain", "net_pet", "percolation"}, {"excess", "level"}};
    pdevs_atomic_def def = store_def("store", parameters);
    def.external = production_external;
    return dataflow_add_atomic(model, parent, def, &ports, &(gr4j_store){.level = 0.3 * parameters->x1});
}

/* The routing store. The exchange depends on its level before the day's inflow, so it tells its level at
 * time 0 and at the end of each day, and holds the answer until the next inflow. */

enum { IN_INFLOW, IN_EXCHANGE };

static void routing_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    gr4j_store *self = state;
    for (size_t i = 0; i < input.count; i++) {
        double depth = dataflow_value(&input.messages[i]);
        if (input.messages[i].port == IN_EXCHANGE) {
            self->gain = depth;
            continue;
        }
        self->level = fmax(0, self->level + depth + self->gain);
        self->release = gr4j_outflow(self->level, ((const gr4j_parameters *)context->user)->x3);
        self->level -= self->release;
        self->phase = RELEASING;
    }
}

pdevs_id gr4j_add_routing_store(pdevs_model *model, pdevs_id parent, gr4j_parameters *parameters) {
    static const dataflow_ports ports = {{"q9", "exchange"}, {"routed_flow", "level"}};
    pdevs_atomic_def def = store_def("store", parameters);
    def.external = routing_external;
    return dataflow_add_atomic(model, parent, def, &ports,
                               &(gr4j_store){.level = 0.5 * parameters->x3, .phase = STARTING});
}

/* A unit hydrograph's state is the water that leaves today, tomorrow and so on, then 1 if today's is due. */

static double hydrograph_time_advance(pdevs_context *context, const void *state) {
    return ((const double *)state)[((const gr4j_hydrograph *)context->user)->length] != 0 ? 0 : INFINITY;
}

static void hydrograph_output(pdevs_context *context, const void *state) {
    pdevs_emit(context, 0, state);
}

static void hydrograph_internal(pdevs_context *context, void *state) {
    size_t length = ((const gr4j_hydrograph *)context->user)->length;
    double *leaving = state;
    memmove(leaving, leaving + 1, (length - 1) * sizeof *leaving);
    leaving[length - 1] = leaving[length] = 0;
}

static void hydrograph_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    const gr4j_hydrograph *shape = context->user;
    double *leaving = state;
    for (size_t day = 0; day < shape->length; day++)
        leaving[day] += shape->ordinates[day] * dataflow_value(input.messages);
    leaving[shape->length] = 1;
}

/* The part that has left after a time, in units of the time base. */
static double one_sided_curve(double time) {
    return time < 1 ? pow(time, 2.5) : 1;
}

static double two_sided_curve(double time) {
    if (time >= 2) return 1;
    return time <= 1 ? 0.5 * pow(time, 2.5) : 1 - 0.5 * pow(2 - time, 2.5);
}

void gr4j_add_hydrographs(pdevs_model *model, pdevs_id parent, double time_base,
                          gr4j_hydrograph hydrographs[2]) {
    static const struct {
        const char *name;
        dataflow_ports ports;
        double share, span;
        double (*curve)(double time);
    } branches[] = {{"hydrograph1", {{"water"}, {"q9"}}, 0.9, 1, one_sided_curve},
                    {"hydrograph2", {{"water"}, {"q1"}}, 0.1, 2, two_sided_curve}};
    for (size_t i = 0; i < 2; i++) {
        gr4j_hydrograph *shape = &hydrographs[i];
        shape->length = (size_t)ceil(branches[i].span * time_base);
        for (size_t day = 0; day < shape->length; day++)
            shape->ordinates[day] = branches[i].share * (branches[i].curve((double)(day + 1) / time_base) -
                                                         branches[i].curve((double)day / time_base));
        pdevs_atomic_def def = {
            .name = branches[i].name,
            .state_size = (shape->length + 1) * sizeof(double),
            .time_advance = hydrograph_time_advance,
            .output = hydrograph_output,
            .internal = hydrograph_internal,
            .external = hydrograph_external,
            .user = shape,
        };
        dataflow_add_atomic(model, parent, def, &branches[i].ports, NULL);
    }
}
