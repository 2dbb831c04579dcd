#include "formalisms/systems/method.h"

#include "formalisms/systems/ticks.h"

static const struct method methods[] = {
    [PDEVS_RK4] = {4, {0, 0.5, 0.5, 1}, {1, 2, 2, 1}, 6},
    [PDEVS_EULER] = {1, {0}, {1}, 1},
};

pdevs_status pdevs__solver_read(pdevs_model *model, const char *name, const pdevs_solver_def *def,
                                struct solver *solver) {
    pdevs_solver_def ours;
    pdevs_status status = pdevs__model_read_def(model, "solver", &ours, sizeof ours, def);
    if (status) return status;
    if ((size_t)ours.method >= sizeof methods / sizeof methods[0])
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s: there is no method %d", name,
                                 (int)ours.method);
    *solver = (struct solver){&methods[ours.method], ours.step};
    uint32_t method = ours.method;
    pdevs_model_identify(model, &method, sizeof method);
    return tick_declare(model, name, ours.step);
}

void pdevs__method_stage(const struct method *method, uint32_t stage, double length,
                         struct variables variables) {
    size_t count = variables.count;
    size_t stride = variables.stride;
    const double *restrict from = variables.from;
    double *restrict to = variables.to;
    double *restrict base = variables.base;
    double *restrict sum = variables.sum;
    bool last = stage + 1 == method->stages;
    double weight = method->weight[stage];
    double reach = last ? length / method->total_weight : length * method->at[stage + 1];
    if (method->stages == 1) {
        for (size_t i = 0; i < count; i++) to[i] = from[i] + reach * to[i];
    } else if (stage == 0) {
        for (size_t i = 0; i < count; i++) {
            base[i * stride] = from[i];
            sum[i * stride] = weight * to[i];
            to[i] = from[i] + reach * to[i];
        }
    } else if (!last) {
        for (size_t i = 0; i < count; i++) {
            sum[i * stride] += weight * to[i];
            to[i] = base[i * stride] + reach * to[i];
        }
    } else {
        for (size_t i = 0; i < count; i++)
            to[i] = base[i * stride] + reach * (sum[i * stride] + weight * to[i]);
    }
}

/* An exponent of all ones carries into the sign bit. Unlike isfinite, that vectorises on any machine. */
size_t pdevs__first_not_finite(const double *values, size_t count) {
    const uint64_t exponent_unit = (uint64_t)1 << 52;
    uint64_t carries = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, &values[i], sizeof bits);
        carries |= (bits & 0x7ff * exponent_unit) + exponent_unit;
    }
    size_t first = carries >> 63 ? 0 : count;
    while (first < count && isfinite(values[first])) first++;
    return first;
}
