/* The rules that every simulator of a sweep shares: its clock, its calls and its inputs. */
#include "formalisms/sweep/spec.h"

#include "run/ranks.h"

#include <math.h>

double pdevs__sweep_tick_after(double period, double time) {
    /* The rounded quotient can be one off either way. */
    double whole = floor(time / period);
    for (int ahead = 0; ahead <= 2; ahead++) {
        double tick = (whole + ahead) * period;
        if (tick > time && isfinite(tick)) return tick;
    }
    return NAN;
}

double pdevs__sweep_tick(struct run *run, pdevs_id node) {
    double period = sweep_spec_of(run->model, node)->def.period,
           tick = pdevs__sweep_tick_after(period, run->now);
    if (!isnan(tick)) return tick;
    pdevs__fault(&run->workers[0], STAGE_TIME_ADVANCE, node, PDEVS_NO_INDEX, PDEVS_ERROR_TIME,
                 "the period %s is lost to rounding", pdevs__real(period).text);
    return INFINITY;
}

bool pdevs__sweep_halted_here(const struct run *run, pdevs_id node) {
    const struct fault *fault = run_failed(run) ? pdevs__run_fault(run) : NULL;
    return fault && (fault->node <= node || fault->node == PDEVS_NONE);
}

bool pdevs__sweep_halted(struct run *run, pdevs_id node) {
    unsigned char halted = pdevs__sweep_halted_here(run, node);
    if (run->ranks) pdevs__ranks_reduce(run, PDEVS_REDUCE_OR, &halted, 1);
    return halted;
}

/* Outputs are ordered by cell, so one without a cell would depend on the blocks. */
static void emit_from_cell(struct call *call, pdevs_port port, const void *data) {
    if (call->context.index == PDEVS_NO_INDEX) {
        pdevs__call_fail(call, PDEVS_ERROR_MODEL, "a sweep must call pdevs_block_cell before it emits");
    } else {
        pdevs__emit_from_composite(call, port, data);
    }
}

void pdevs__sweep_call_begin(struct call *call, struct worker *worker, enum stage stage, pdevs_id node) {
    call_begin(call, worker, stage);
    call->context.node = node;
    call->context.user = sweep_spec_of(worker->run->model, node)->def.user;
    if (stage == STAGE_OUTPUT) call->emit = emit_from_cell;
}

pdevs_context *pdevs_block_cell(pdevs_context *context, const pdevs_block *block, int32_t x, int32_t y,
                                int32_t z) {
    struct call *call = call_of(context);
    const uint64_t *extent = type_of(call->worker->run->model, context->node)->extent;
    if (x < 0 || x >= block->width || y < 0 || y >= block->height || z < 0 || z >= block->depth) {
        context->index = PDEVS_NO_INDEX;
        pdevs__call_fail(call, PDEVS_ERROR_MODEL, "pdevs_block_cell was given a cell outside the block");
        return context;
    }
    context->index = cell_index(extent, block->origin[0] + (uint64_t)x, block->origin[1] + (uint64_t)y,
                                block->origin[2] + (uint64_t)z);
    call->draws = (uint64_t)block->pass << 32;
    return context;
}

bool pdevs__sweep_locate(const struct sweep_spec *spec, const pdevs_message *message, pdevs_box *box) {
    return spec->def.external &&
           pdevs__grid_locate(spec->grid, spec->def.locate, spec->def.user, message, box);
}

bool pdevs__sweep_states_are_default(const struct sweep_spec *spec, const void *states, size_t count) {
    const char *first = states, *usual = spec->grid->default_state;
    size_t size = spec->def.state_size;
    if (!memcmp(first, usual, size) && !memcmp(first, first + size, (count - 1) * size)) return true;
    for (const char *state = first; state < first + count * size; state += size) {
        for (size_t i = 0; i < spec->def.field_count; i++) {
            const pdevs_field_def *field = &spec->def.fields[i];
            if (memcmp(state + field->offset, usual + field->offset, field->size) != 0) return false;
        }
    }
    return true;
}
