/* Checking a sweep's definition and adding it to a model. */
#include "formalisms/sweep/rule.h"

#include <math.h>

#define MAX_LANES 64

static void fingerprint(const void *opaque, struct hash *hash) {
    const pdevs_sweep_def *def = &((const struct sweep_spec *)opaque)->def;
    pdevs__hash_add(hash, &def->period, sizeof def->period);
    pdevs__hash_word(hash, def->passes);
    pdevs__hash_word(hash, def->restless);
    for (size_t i = 0; i < def->field_count; i++) {
        pdevs__hash_text(hash, def->fields[i].name);
        pdevs__hash_word(hash, def->fields[i].offset);
        pdevs__hash_word(hash, def->fields[i].size);
        pdevs__hash_word(hash, def->fields[i].shared);
    }
}

static const struct formalism sweep_formalism = {.kind = PDEVS_NODE_SWEEP, .fingerprint = fingerprint};

static const char *what_is_wrong(const pdevs_sweep_def *def) {
    if (!def->step) return "it has no step function";
    if (!def->grid) return "it has no grid";
    if (!def->fields || !def->field_count) return "it has no fields";
    if (def->field_count > PDEVS_MAX_FIELDS) return "it has more than PDEVS_MAX_FIELDS fields";
    if (!(def->period > 0) || isinf(def->period)) return "its period must be positive and finite";
    if (def->passes > MAX_PASSES) return "it has more than 1024 passes";
    if (def->lanes > MAX_LANES || def->lanes & (def->lanes - 1))
        return "lanes must be a power of two up to 64";
    return NULL;
}

static const char *label(const char *name) {
    return name ? name : "";
}

static pdevs_status check_field(pdevs_model *model, const pdevs_sweep_def *def, size_t index) {
    const pdevs_field_def *field = &def->fields[index];
    if (!field->size || field->size > def->state_size || field->offset > def->state_size - field->size) {
        return pdevs__model_fail(model, PDEVS_ERROR_MODEL,
                                 "sweep '%s': field %zu '%s' is empty or not within the state's %zu bytes",
                                 def->name, index, label(field->name), def->state_size);
    }
    for (size_t i = 0; i < index; i++) {
        const pdevs_field_def *other = &def->fields[i];
        if (field->offset < other->offset + other->size && other->offset < field->offset + field->size) {
            return pdevs__model_fail(model, PDEVS_ERROR_MODEL,
                                     "sweep '%s': field %zu '%s' overlaps field %zu '%s'", def->name, index,
                                     label(field->name), i, label(other->name));
        }
    }
    return PDEVS_OK;
}

static pdevs_status check(pdevs_model *model, const pdevs_sweep_def *def) {
    const char *wrong = what_is_wrong(def);
    if (wrong) return pdevs__model_fail(model, PDEVS_ERROR_MODEL, "sweep '%s': %s", def->name, wrong);
    pdevs_status status = PDEVS_OK;
    for (size_t i = 0; i < def->field_count && !status; i++) status = check_field(model, def, i);
    return status;
}

static struct sweep_spec *keep_spec(pdevs_model *model, const pdevs_sweep_def *def, const struct grid *grid) {
    struct sweep_spec *spec = pdevs__model_keep(model, NULL, sizeof *spec);
    pdevs_field_def *fields = pdevs__model_keep(model, def->fields, def->field_count * sizeof *fields);
    if (!spec || !fields) return NULL;
    for (size_t i = 0; i < def->field_count; i++) {
        const char *name = label(fields[i].name);
        fields[i].name = pdevs__model_keep(model, name, strlen(name) + 1);
        if (!fields[i].name) return NULL;
    }
    *spec = (struct sweep_spec){.grid = grid, .def = *def, .is_all_bools = def->rule && def->rule->probe};
    if (spec->is_all_bools) {
        make_bools((unsigned char *)grid->default_state, def->state_size);
        make_bools((unsigned char *)grid->border_state, def->state_size);
    }
    spec->def.fields = fields;
    spec->def.name = NULL;
    spec->def.grid = NULL;
    spec->def.default_state = spec->def.border_state = NULL;
    spec->def.inputs = spec->def.outputs = (pdevs_ports){0};
    return spec;
}

static pdevs_status add_type(pdevs_model *model, const pdevs_sweep_def *def, pdevs_type *index) {
    struct type type = {
        .kind = PDEVS_NODE_SWEEP,
        .def = {.name = def->name,
                .state_size = def->state_size,
                .inputs = def->inputs,
                .outputs = def->outputs},
        .formalism = &sweep_formalism,
        .grid = pdevs__grid_create(model, def->grid, def->state_size, def->default_state, def->border_state)};
    if (type.grid) type.spec = keep_spec(model, def, type.grid);
    const struct attachment trial = {.object = type.spec, .freeze = pdevs__rule_try_default};
    if (!type.spec || (def->rule && pdevs__model_attach(model, trial))) return pdevs_model_status(model);
    return pdevs__model_add_type(model, &type, index);
}

/* What lies between the fields may be padding, and neighbours see only the shared ones. */
static uint64_t hash_fields(const pdevs_sweep_def *def, const char *state, bool only_shared) {
    struct hash hash;
    pdevs__hash_start(&hash);
    for (size_t i = 0; i < def->field_count; i++)
        if (def->fields[i].shared || !only_shared)
            pdevs__hash_add(&hash, state + def->fields[i].offset, def->fields[i].size);
    return pdevs__hash_value(&hash);
}

static pdevs_status add_traits(pdevs_model *model, pdevs_id node) {
    const struct sweep_spec *spec = sweep_spec_of(model, node);
    uint64_t value = hash_fields(&spec->def, spec->grid->default_state, false);
    pdevs__model_add_trait(model, (struct trait){node, TRAIT_DEFAULT_STATE, value});
    return pdevs__grid_add_border_trait(model, node, hash_fields(&spec->def, spec->grid->border_state, true));
}

pdevs_status pdevs_add_sweep(pdevs_model *model, pdevs_id parent, const char *name,
                             const pdevs_sweep_def *def, pdevs_id *id) {
    if (id) *id = PDEVS_NONE;
    pdevs_sweep_def ours;
    pdevs_status status = pdevs__model_read_def(model, "pdevs_sweep_def", &ours, sizeof ours, def);
    pdevs_grid_def grid;
    if (!status && ours.rule) status = pdevs__rule_expand(model, &ours, &grid);
    if (status) return status;
    if (!ours.name) ours.name = "sweep";
    if (ours.period == 0) ours.period = 1;
    if (!ours.passes) ours.passes = 1;
    if (!ours.lanes) ours.lanes = 1;
    pdevs_type type = 0;
    status = check(model, &ours);
    if (!status) status = add_type(model, &ours, &type);
    pdevs_id node = PDEVS_NONE;
    if (!status) status = pdevs__model_add_node(model, parent, name, type, NULL, &node);
    if (!status) status = add_traits(model, node);
    if (!status && ours.rule) {
        status = pdevs_model_describe(model, node, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX,
                                      (pdevs_members){ours.rule->members, ours.field_count});
    }
    if (!status && id) *id = node;
    return status;
}
