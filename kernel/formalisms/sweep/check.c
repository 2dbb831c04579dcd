/* The checked mode: each cell is tried alone, in a block of its own whose surroundings are poisoned. What
 * that finds does not depend on how a simulator cuts its blocks.
 *
 * The surroundings are as wide as the reach, which for listed offsets may be far more than the neighbours.
 * Then they are poisoned and searched once for many cells, and for a single cell only to find the one to
 * blame. */
#include "formalisms/sweep/rule.h"

#define LITTLE_POISON_BYTES 4096

/* What a trial did, but for the fields. */
struct trial_verdict {
    uint64_t active, changed, emitted, transitions;
    uint64_t tallies[PDEVS_TALLIES];
};

struct trial {
    struct call call; /* first, so that `note_emit` finds the trial */
    uint64_t emitted;
    const struct sweep_spec *spec;
    pdevs_block block;
    const void *before[PDEVS_MAX_FIELDS];
    void *after[PDEVS_MAX_FIELDS];
    const pdevs_block *source; /* NULL: every cell holds the default state */
    ptrdiff_t source_cell;
    unsigned char *arrays[2]; /* by poison, of `size` bytes; between calls they hold nothing else */
    size_t size;
    bool thorough;             /* the poison is searched after each call, and a breach is a fault */
    unsigned char *results[2]; /* state structs */
};

static const unsigned char poisons[2] = {0, UINT8_MAX};

static void note_emit(struct call *call, pdevs_port port, const void *data) {
    (void)port;
    (void)data;
    ((struct trial *)call)->emitted++;
}

/* Finds the size of the arrays, and places them if there is memory for them. */
static void place_arrays(struct trial *trial, unsigned char *arrays) {
    const pdevs_sweep_def *def = &trial->spec->def;
    const uint32_t *reach = trial->spec->grid->reach;
    size_t margin = round_up(reach[0], def->lanes);
    size_t row = 2 * margin + def->lanes;
    size_t plane = row * (2 * (size_t)reach[1] + 1);
    size_t centre = margin + reach[1] * row + reach[2] * plane;
    trial->block.stride_y = (ptrdiff_t)row;
    trial->block.stride_z = (ptrdiff_t)plane;
    trial->size = 0;
    for (size_t i = 0; i < def->field_count; i++) {
        size_t bytes = round_up(plane * (2 * (size_t)reach[2] + 1) * def->fields[i].size, CACHE_LINE);
        size_t cell = trial->size + centre * def->fields[i].size;
        trial->size += def->fields[i].shared ? 2 * bytes : bytes;
        if (!arrays) continue;
        trial->before[i] = arrays + cell;
        trial->after[i] = arrays + cell + (def->fields[i].shared ? bytes : 0);
    }
}

static bool trial_begin(struct trial *trial, const struct call *call) {
    struct worker *worker = call->worker;
    trial->call = *call;
    trial->spec = sweep_spec_of(worker->run->model, call->context.node);
    trial->block = (pdevs_block){.width = 1, .height = 1, .depth = 1, .before = trial->before};
    trial->source = NULL;
    place_arrays(trial, NULL);
    size_t state_size = trial->spec->def.state_size;
    if (!VECTOR_RESERVE(worker->run->memory, &worker->scratch, 2 * (trial->size + state_size) + CACHE_LINE)) {
        pdevs__fault_memory(worker);
        return false;
    }
    trial->arrays[0] = worker->scratch.items + -(uintptr_t)worker->scratch.items % CACHE_LINE;
    trial->arrays[1] = trial->arrays[0] + trial->size;
    trial->results[0] = trial->arrays[1] + trial->size;
    trial->results[1] = trial->results[0] + state_size;
    return true;
}

static void spread_poison(struct trial *trial) {
    for (int i = 0; i < 2; i++) memset(trial->arrays[i], poisons[i], trial->size);
    trial->call.worker->work += trial->size / CACHE_LINE;
}

static bool poison_is_intact(struct trial *trial, int poison) {
    const unsigned char *bytes = trial->arrays[poison];
    trial->call.worker->work += trial->size / CACHE_LINE;
    return *bytes == poisons[poison] && !memcmp(bytes, bytes + 1, trial->size - 1);
}

static ptrdiff_t element_of(const pdevs_block *block, pdevs_offset at) {
    return at.x + at.y * block->stride_y + at.z * block->stride_z;
}

static const void *source_element(const struct trial *trial, size_t index, pdevs_offset at) {
    const pdevs_field_def *field = &trial->spec->def.fields[index];
    if (!trial->source) return (const char *)trial->spec->grid->default_state + field->offset;
    return (const char *)trial->source->before[index] +
           (trial->source_cell + element_of(trial->source, at)) * (ptrdiff_t)field->size;
}

static void *trial_element(const struct trial *trial, size_t index, pdevs_offset at) {
    return (char *)trial->before[index] +
           element_of(&trial->block, at) * (ptrdiff_t)trial->spec->def.fields[index].size;
}

/* `own`, if given, replaces the fields of the cell itself. */
static const void *own_element(const struct trial *trial, size_t index, const unsigned char *own) {
    return own ? own + trial->spec->def.fields[index].offset
               : source_element(trial, index, (pdevs_offset){0, 0, 0});
}

static void load(struct trial *trial, int poison, const unsigned char *own) {
    const struct sweep_spec *spec = trial->spec;
    place_arrays(trial, trial->arrays[poison]);
    for (size_t i = 0; i < spec->def.field_count; i++) {
        const pdevs_field_def *field = &spec->def.fields[i];
        copy_small((void *)trial->before[i], own_element(trial, i, own), field->size);
        for (size_t n = 0; field->shared && n < spec->grid->offset_count; n++) {
            pdevs_offset at = spec->grid->offsets[n];
            copy_small(trial_element(trial, i, at), source_element(trial, i, at), field->size);
        }
    }
}

/* Poisons an element again, and returns whether it was still as loaded. */
static bool take_back(void *element, const void *loaded, size_t size, int poison) {
    bool same = !memcmp(element, loaded, size);
    memset(element, poisons[poison], size);
    return same;
}

/* Undoes `load` and, if there is a `result` to keep, a step. False if what may only be read has changed. */
static bool unload(struct trial *trial, int poison, const unsigned char *own, unsigned char *result) {
    const struct sweep_spec *spec = trial->spec;
    bool same = true;
    for (size_t i = 0; i < spec->def.field_count; i++) {
        const pdevs_field_def *field = &spec->def.fields[i];
        if (result) {
            memcpy(result + field->offset, trial->after[i], field->size);
            memset(trial->after[i], poisons[poison], spec->def.lanes * field->size);
        }
        if (field->shared || !result)
            same &= take_back((void *)trial->before[i], own_element(trial, i, own), field->size, poison);
        for (size_t n = 0; field->shared && n < spec->grid->offset_count; n++) {
            pdevs_offset at = spec->grid->offsets[n];
            same &= take_back(trial_element(trial, i, at), source_element(trial, i, at), field->size, poison);
        }
    }
    return same && (!trial->thorough || poison_is_intact(trial, poison));
}

static bool broken(struct trial *trial, const char *breach, const char *field) {
    if (!trial->thorough) return false;
    const uint64_t *at = trial->block.origin;
    trial->call.context.index =
        trial->source ? cell_index(trial->spec->grid->extent, at[0], at[1], at[2]) : PDEVS_NO_INDEX;
    pdevs__call_fail(&trial->call, PDEVS_ERROR_MODEL, "%s%s%s%s", breach, field ? " (field '" : "",
                     field ? field : "", field ? "')" : "");
    return false;
}

/* A rule cannot read the poison, so its second try is made with its portable version. */
static pdevs_sweep_fn *step_for(const pdevs_sweep_def *def, int poison) {
    return poison && def->rule ? def->rule->versions[0].step : def->step;
}

/* Runs `step` or `output`, with `result` NULL for the latter. False if it wrote where it may not. */
static bool try_callback(struct trial *trial, int poison, const unsigned char *own,
                         struct trial_verdict *verdict, unsigned char *result) {
    const pdevs_sweep_def *def = &trial->spec->def;
    load(trial, poison, own);
    struct counts *counts = &trial->call.worker->counts;
    struct counts saved = *counts;
    memset(counts->tallies, 0, sizeof counts->tallies);
    trial->emitted = 0;
    trial->call.emit = result ? pdevs__emit_refused : note_emit;
    trial->block.after = result ? trial->after : NULL;
    sweep_call_block(&trial->call, result ? step_for(def, poison) : def->output, &trial->block);
    *verdict = (struct trial_verdict){.active = !bounds_are_empty(&trial->block.active),
                                      .changed = !bounds_are_empty(&trial->block.changed),
                                      .emitted = trial->emitted,
                                      .transitions = trial->block.transitions};
    memcpy(verdict->tallies, counts->tallies, sizeof counts->tallies);
    *counts = saved;
    return unload(trial, poison, own, result) ||
           broken(trial, "the callback wrote to something that it may only read", NULL);
}

static const char *differing_field(const pdevs_sweep_def *def, const unsigned char *a,
                                   const unsigned char *b) {
    for (size_t i = 0; i < def->field_count; i++) {
        const pdevs_field_def *field = &def->fields[i];
        if (memcmp(a + field->offset, b + field->offset, field->size) != 0) return field->name;
    }
    return NULL;
}

static const char *changed_shared_field(const struct trial *trial) {
    const pdevs_sweep_def *def = &trial->spec->def;
    for (size_t i = 0; i < def->field_count; i++) {
        const pdevs_field_def *field = &def->fields[i];
        if (field->shared &&
            memcmp(own_element(trial, i, NULL), trial->results[0] + field->offset, field->size) != 0)
            return field->name;
    }
    return NULL;
}

static bool is_silent(const struct trial_verdict *verdict) {
    const struct trial_verdict nothing = {0};
    return !memcmp(verdict, &nothing, sizeof nothing);
}

/* Whether a cell in `state` does nothing in the pass that the trial is set to. */
static bool check_quiet(struct trial *trial, const unsigned char *state, const char *breach) {
    const pdevs_sweep_def *def = &trial->spec->def;
    struct trial_verdict verdict;
    if (!try_callback(trial, 0, state, &verdict, trial->results[1])) return false;
    const char *field = differing_field(def, state, trial->results[1]);
    if (field || !is_silent(&verdict)) return broken(trial, breach, field);
    if (!def->output || trial->block.pass) return true;
    return try_callback(trial, 0, state, &verdict, NULL) &&
           (is_silent(&verdict) || broken(trial, breach, NULL));
}

static bool check_stays_quiet(struct trial *trial) {
    const pdevs_sweep_def *def = &trial->spec->def;
    pdevs_context context = trial->call.context;
    uint32_t pass = trial->block.pass;
    trial->block.pass = (pass + 1) % def->passes;
    if (!trial->block.pass) trial->call.context.time += def->period;
    bool quiet = check_quiet(trial, trial->results[0], "the cell was not reported active, but is not quiet");
    trial->call.context = context;
    trial->block.pass = pass;
    return quiet;
}

static bool check_cell(struct trial *trial) {
    bool stepping = trial->call.stage != STAGE_OUTPUT;
    struct trial_verdict verdicts[2];
    for (int i = 0; i < 2; i++) {
        if (!try_callback(trial, i, NULL, &verdicts[i], stepping ? trial->results[i] : NULL)) return false;
    }
    const char *field =
        stepping ? differing_field(&trial->spec->def, trial->results[0], trial->results[1]) : NULL;
    if (field || memcmp(&verdicts[0], &verdicts[1], sizeof verdicts[0]) != 0) {
        return broken(trial,
                      stepping && trial->spec->def.rule
                          ? "the rule gave two results: it reads a variable that changes, or computes in a "
                            "function outside PDEVS_BEGIN_RULES"
                          : "the callback read something other than the cell and its neighbours' shared "
                            "fields, or left a shared field unwritten",
                      field);
    }
    if (!stepping || verdicts[0].changed) return true;
    field = changed_shared_field(trial);
    if (field) return broken(trial, "a shared field changed, but the cell was not reported changed", field);
    return verdicts[0].active || check_stays_quiet(trial);
}

/* Tries the cells of the source from `first` to before `end`, numbered row by row. */
static bool check_cells(struct trial *trial, uint64_t first, uint64_t end) {
    const pdevs_block *block = trial->source;
    const uint64_t extent[3] = {(uint64_t)block->width, (uint64_t)block->height, (uint64_t)block->depth};
    spread_poison(trial);
    for (uint64_t n = first; n < end; n++) {
        uint64_t at[3];
        cell_position(extent, n, at);
        trial->source_cell =
            element_of(block, (pdevs_offset){(int32_t)at[0], (int32_t)at[1], (int32_t)at[2]});
        for (size_t axis = 0; axis < 3; axis++) trial->block.origin[axis] = block->origin[axis] + at[axis];
        if (!check_cell(trial)) return false;
    }
    return poison_is_intact(trial, 0) && poison_is_intact(trial, 1);
}

/* Whether searching it costs little more than loading the neighbours does. Then it is done after each call,
 * which also catches stray writes that undo each other. */
static bool poison_is_little(const struct trial *trial) {
    const struct sweep_spec *spec = trial->spec;
    return trial->size <=
           LITTLE_POISON_BYTES + 16 * (spec->grid->offset_count + spec->def.lanes) * spec->def.state_size;
}

bool pdevs__sweep_check_block(struct call *call, const pdevs_block *block) {
    struct trial trial;
    if (!trial_begin(&trial, call)) return false;
    trial.source = block;
    trial.block.pass = block->pass;
    trial.thorough = poison_is_little(&trial);
    uint64_t cells = (uint64_t)block->width * (uint64_t)block->height * (uint64_t)block->depth, first = 0;
    if (check_cells(&trial, 0, cells)) return true;
    if (trial.thorough) return false;
    for (uint64_t end = cells; end - first > 1;) {
        uint64_t middle = first + (end - first) / 2;
        *(check_cells(&trial, first, middle) ? &first : &end) = middle;
    }
    /* Unless the callback is fickle, the first of these is the one to blame. */
    trial.thorough = true;
    return check_cells(&trial, first, cells);
}

void pdevs__sweep_check_default(struct run *run, pdevs_id node) {
    const struct sweep_spec *spec = sweep_spec_of(run->model, node);
    struct call call;
    struct trial trial;
    pdevs__sweep_call_begin(&call, &run->workers[0], STAGE_START, node);
    if (spec->def.restless || !trial_begin(&trial, &call)) return;
    trial.thorough = true;
    spread_poison(&trial);
    while (trial.block.pass < spec->def.passes &&
           check_quiet(&trial, spec->grid->default_state,
                       "the default state is not quiet, and `restless` is not set")) {
        trial.block.pass++;
    }
}
