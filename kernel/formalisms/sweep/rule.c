#include "formalisms/sweep/rule.h"

uint64_t pdevs__rule_key(const pdevs_context *context, uint32_t pass) {
    struct call call = *(const struct call *)context;
    call.context.index = PDEVS_NO_INDEX;
    call.draws = (uint64_t)pass << 32;
    return pdevs_random_bits(&call.context);
}

/* With -ffp-contract=fast, which -ffast-math implies, clang fuses whatever the source says. */
static bool fuses(const struct pdevs__version *version) {
    return version->multiply_add(1 + 0x1p-30, 1 - 0x1p-30, -1) != 0;
}

static bool has_real_field(const pdevs_rule *rule) {
    for (size_t i = 0; i < rule->field_count; i++) {
        pdevs_scalar type = rule->members[i].type;
        if (type == PDEVS_SCALAR_FLOAT || type == PDEVS_SCALAR_DOUBLE) return true;
    }
    return false;
}

/* The widest version that does not fuse. If all do, that matters only to a rule with reals. */
static pdevs_sweep_fn *choose_step(const pdevs_rule *rule, pdevs_simd limit) {
    const struct pdevs__version *widest = &rule->versions[pdevs_simd_choose(limit) - PDEVS_SIMD_PORTABLE];
    for (ptrdiff_t i = widest - rule->versions; i >= 0; i--) {
        if (!fuses(&rule->versions[i])) return rule->versions[i].step;
    }
    return has_real_field(rule) ? NULL : widest->step;
}

static const char *what_is_wrong(const pdevs_sweep_def *def, const pdevs_grid_def *grid) {
    const pdevs_rule *rule = def->rule;
    if (def->step || def->state_size || def->fields || def->field_count || def->lanes)
        return "its rule stands for step, state_size, fields, field_count and lanes, which must be zero";
    if ((grid->neighbourhood && grid->neighbourhood != rule->neighbourhood) ||
        (grid->radius && grid->radius != rule->radius))
        return "its grid has another neighbourhood than its rule";
    if (rule->parameters_size && !def->user) return "its rule has parameters, but `user` is NULL";
    return NULL;
}

pdevs_status pdevs__rule_expand(pdevs_model *model, pdevs_sweep_def *def, pdevs_grid_def *grid) {
    const pdevs_rule *rule = def->rule;
    pdevs_rule known;
    if (pdevs__model_read_def(model, "pdevs_rule", &known, sizeof known, rule) ||
        pdevs__model_read_def(model, "grid", grid, sizeof *grid, def->grid))
        return model->error.status;
    if (!def->name) def->name = rule->name;
    const char *wrong = what_is_wrong(def, grid);
    if (!wrong) def->step = choose_step(rule, def->simd);
    if (!wrong && !def->step)
        wrong = "the compiler fused its rule's multiplications and additions: add -ffp-contract=off";
    if (wrong) return pdevs__model_fail(model, PDEVS_ERROR_MODEL, "sweep '%s': %s", def->name, wrong);
    uint32_t dimensions = grid->extent[2] ? 3 : grid->extent[1] ? 2 : 1;
    if (dimensions != rule->dimensions) {
        return pdevs__model_fail(model, PDEVS_ERROR_MODEL,
                                 "sweep '%s': its rule is %u-D, but its grid is %u-D", def->name,
                                 rule->dimensions, dimensions);
    }
    grid->neighbourhood = rule->neighbourhood;
    grid->radius = rule->radius;
    def->grid = grid;
    def->state_size = rule->state_size;
    def->fields = rule->fields;
    def->field_count = rule->field_count;
    def->lanes = rule->lanes;
    def->may_run_ahead = true;
    return PDEVS_OK;
}

/* One row of default states, with strides of 0, stands for the whole neighbourhood. A rule that reads the
 * pass stays awake, so one pass speaks for all. */
pdevs_status pdevs__rule_try_default(pdevs_model *model, void *object) {
    struct sweep_spec *spec = object;
    pdevs_sweep_def *def = &spec->def;
    const size_t reach = spec->grid->reach[0];
    void *centres[PDEVS_MAX_FIELDS];
    for (size_t i = 0; i < def->field_count; i++) {
        const pdevs_field_def *field = &def->fields[i];
        char *row = pdevs__model_keep(model, NULL, (2 * reach + 1) * field->size);
        if (!row) return model->error.status;
        for (size_t x = 0; x <= 2 * reach; x++)
            memcpy(row + x * field->size, (const char *)spec->grid->default_state + field->offset,
                   field->size);
        centres[i] = row + reach * field->size;
    }
    const pdevs_block block = {
        .width = 1, .height = 1, .depth = 1, .before = (const void *const *)centres, .after = centres};
    if (!def->restless) def->restless = !def->rule->try_cell(NULL, def->user, &block, 0, 0, 0);
    return PDEVS_OK;
}
