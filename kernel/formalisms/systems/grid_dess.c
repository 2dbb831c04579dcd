/* multiDESS on a grid, as a sweep with one pass for each stage of the method.
 *
 * A cell is its variables, each a shared field, then the method's `base` and `sum`, each one private field.
 * That layout and the names of the fields are part of the checkpoint format. */
#include "formalisms/systems/method.h"
#include "formalisms/systems/ticks.h"
#include "run/call.h"

#include <pdevs/sweep.h>

_Static_assert(PDEVS_MAX_GRID_VARIABLES + 2 <= PDEVS_MAX_FIELDS, "a field for each variable, and two more");

struct field_equations {
    pdevs_grid_dess_def def;
    struct solver solver;
};

/* The least cell of the row, so that the error does not depend on the shape of blocks. */
static bool check_row(pdevs_context *context, const pdevs_block *block, const pdevs_dess_row *row,
                      size_t variables, int32_t y, int32_t z) {
    size_t cell = row->count;
    size_t variable = 0;
    for (size_t i = 0; i < variables; i++) {
        size_t first = pdevs__first_not_finite(row->rates[i], cell);
        if (first < cell) variable = i;
        cell = first;
    }
    if (cell == row->count) return true;
    pdevs__call_fail(call_of(pdevs_block_cell(context, block, (int32_t)cell, y, z)), PDEVS_ERROR_MODEL,
                     NOT_FINITE, variable, pdevs__real(row->rates[variable][cell]).text);
    return false;
}

/* A random stream and a failure belong to one cell, and where rows end depends on the workers. So this
 * returns false, with nothing recorded, if the rate function draws or fails. */
static bool rate_whole_row(struct call *call, const pdevs_grid_dess_def *def, const pdevs_dess_row *row) {
    ASSERT(call->context.index == PDEVS_NO_INDEX && !call->tentative && !call->failed);
    uint64_t *tallies = call->worker->counts.tallies, before[PDEVS_TALLIES], draws = call->draws;
    memcpy(before, tallies, sizeof before);
    call->tentative = true;
    def->rate(&call->context, row);
    call->tentative = false;
    if (LIKELY(!call->failed && call->draws == draws)) return true;
    call->failed = false;
    memcpy(tallies, before, sizeof before);
    return false;
}

static void rate_each_cell(pdevs_context *context, const pdevs_grid_dess_def *def, const pdevs_block *block,
                           const pdevs_dess_row *row, int32_t y, int32_t z) {
    const double *values[PDEVS_MAX_GRID_VARIABLES];
    double *rates[PDEVS_MAX_GRID_VARIABLES];
    pdevs_dess_row cell = *row;
    cell.count = 1;
    cell.values = values;
    cell.rates = rates;
    for (int32_t x = 0; x < block->width; x++, cell.origin[0]++) {
        for (size_t i = 0; i < def->variables; i++) {
            values[i] = row->values[i] + x;
            rates[i] = row->rates[i] + x;
        }
        def->rate(pdevs_block_cell(context, block, x, y, z), &cell);
    }
}

/* The rates go straight into the new fields, where the stage turns them into values. */
static bool step_row(pdevs_context *context, const struct field_equations *equations,
                     const pdevs_block *block, int32_t y, int32_t z) {
    const struct method *method = equations->solver.method;
    size_t count = equations->def.variables;
    ptrdiff_t start = y * block->stride_y + z * block->stride_z;
    const double *values[PDEVS_MAX_GRID_VARIABLES];
    double *rates[PDEVS_MAX_GRID_VARIABLES];
    for (size_t i = 0; i < count; i++) {
        values[i] = (const double *)block->before[i] + start;
        rates[i] = (double *)block->after[i] + start;
    }
    pdevs_dess_row row = {{block->origin[0], block->origin[1] + (uint64_t)y, block->origin[2] + (uint64_t)z},
                          (size_t)block->width,
                          block->stride_y,
                          block->stride_z,
                          values,
                          rates};
    /* Once the context is that of a cell, the rest of the block goes cell by cell too. */
    if (context->index != PDEVS_NO_INDEX || !rate_whole_row(call_of(context), &equations->def, &row))
        rate_each_cell(context, &equations->def, block, &row, y, z);
    for (size_t i = 0; i < count; i++) {
        struct variables variables = {row.count, values[i], rates[i], NULL, NULL, count};
        if (method->stages > 1) {
            variables.base = (double *)block->after[count] + (size_t)start * count + i;
            variables.sum = (double *)block->after[count + 1] + (size_t)start * count + i;
        }
        pdevs__method_stage(method, block->pass, equations->solver.step, variables);
    }
    return block->pass + 1 < method->stages || check_row(context, block, &row, count, y, z);
}

static void step(pdevs_context *context, pdevs_block *block) {
    const struct field_equations *equations = context->user;
    const struct solver *solver = &equations->solver;
    pdevs_context outer = *context;
    double from = tick_time((uint64_t)llround(outer.time / solver->step) - 1, solver->step);
    context->time = from + solver->method->at[block->pass] * solver->step;
    context->user = equations->def.user;
    bool finite = true;
    for (int32_t z = 0; finite && z < block->depth; z++)
        for (int32_t y = 0; finite && y < block->height; y++)
            finite = step_row(context, equations, block, y, z);
    *context = outer;
    block->active = block->changed = (pdevs_bounds){{0, 0, 0}, {block->width, block->height, block->depth}};
    if (block->pass == 0)
        block->transitions = (uint64_t)block->width * (uint64_t)block->height * (uint64_t)block->depth;
}

static void output(pdevs_context *context, pdevs_block *block) {
    const struct field_equations *equations = context->user;
    double state[PDEVS_MAX_GRID_VARIABLES];
    context->user = equations->def.user;
    for (int32_t z = 0; z < block->depth; z++)
        for (int32_t y = 0; y < block->height; y++)
            for (int32_t x = 0; x < block->width; x++) {
                ptrdiff_t cell = x + y * block->stride_y + z * block->stride_z;
                for (size_t i = 0; i < equations->def.variables; i++)
                    state[i] = ((const double *)block->before[i])[cell];
                equations->def.output(pdevs_block_cell(context, block, x, y, z), state);
            }
    context->user = (void *)equations;
}

static void locate(void *user, const pdevs_message *message, pdevs_box *box) {
    const struct field_equations *equations = user;
    equations->def.locate(equations->def.user, message, box);
}

static void external(pdevs_context *context, void *state, const pdevs_message *message) {
    const struct field_equations *equations = context->user;
    context->user = equations->def.user;
    equations->def.external(context, state, message);
    context->user = (void *)equations;
}

static void generate(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    const pdevs_grid_dess_def *def = &((const struct field_equations *)user)->def;
    for (size_t i = 0; i < count; i++)
        def->initial(def->user, x + i, y, z, (double *)states + i * STAGE_VECTORS * def->variables);
}

static pdevs_status add_sweep(pdevs_model *model, pdevs_id parent, const char *name,
                              struct field_equations *equations, pdevs_id *id) {
    const pdevs_grid_dess_def *def = &equations->def;
    size_t size = def->variables * sizeof(double);
    pdevs_field_def fields[PDEVS_MAX_FIELDS];
    for (size_t i = 0; i < def->variables; i++)
        fields[i] = (pdevs_field_def){NULL, i * sizeof(double), sizeof(double), true};
    fields[def->variables] = (pdevs_field_def){"base", size, size, false};
    fields[def->variables + 1] = (pdevs_field_def){"sum", 2 * size, size, false};
    double border[STAGE_VECTORS * PDEVS_MAX_GRID_VARIABLES] = {0};
    if (def->border) memcpy(border, def->border, size);
    uint32_t stages = equations->solver.method->stages;
    pdevs_sweep_def sweep = {
        .struct_size = sizeof sweep,
        .name = def->name,
        .grid = def->grid,
        .state_size = STAGE_VECTORS * size,
        .fields = fields,
        .field_count = def->variables + (stages > 1 ? 2 : 0),
        .border_state = border,
        .period = equations->solver.step,
        .passes = stages,
        .restless = true,
        .step = step,
        .inputs = def->inputs,
        .outputs = def->outputs,
        .output = def->output ? output : NULL,
        .locate = def->locate ? locate : NULL,
        .external = def->external ? external : NULL,
        .user = equations,
        .may_run_ahead = def->may_run_ahead,
    };
    return pdevs_add_sweep(model, parent, name, &sweep, id);
}

pdevs_status pdevs_add_grid_dess(pdevs_model *model, pdevs_id parent, const char *name,
                                 const pdevs_grid_dess_def *def, const pdevs_solver_def *solver,
                                 pdevs_id *id) {
    struct field_equations ours;
    if (id) *id = PDEVS_NONE;
    pdevs_status status = pdevs__model_read_def(model, "grid of equations", &ours.def, sizeof ours.def, def);
    if (status) return status;
    if (!ours.def.name) ours.def.name = "grid_dess";
    if (!ours.def.rate || ours.def.variables == 0 || ours.def.variables > PDEVS_MAX_GRID_VARIABLES)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT,
                                 "%s needs a rate function and 1 to %d variables", ours.def.name,
                                 PDEVS_MAX_GRID_VARIABLES);
    if (pdevs__solver_read(model, ours.def.name, solver, &ours.solver)) return pdevs_model_status(model);
    struct field_equations *equations = pdevs__model_keep(model, &ours, sizeof ours);
    pdevs_id node = PDEVS_NONE;
    if (!equations || add_sweep(model, parent, name, equations, &node)) return pdevs_model_status(model);
    if (id) *id = node;
    return ours.def.initial ? pdevs_grid_generate(model, node, NULL, generate, equations) : PDEVS_OK;
}
