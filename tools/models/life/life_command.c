/* Life as a model of the command, in any of its forms. */
#include "life.h"

#include "formats/pattern.h"
#include "models/space.h"

#include <inttypes.h>
#include <stdlib.h>

/* An endless axis is a sparse one so long that no pattern can reach its end. */
#define ENDLESS_SIDE (UINT64_C(1) << 31)
#define MAX_ENDLESS_GENERATIONS 1000000000
_Static_assert(PATTERN_MAX_COORDINATE + MAX_ENDLESS_GENERATIONS < ENDLESS_SIDE / 2,
               "the end is within reach");

typedef struct life_command {
    uint64_t size;
    const char *rule_option;
    int form, simd;
    life_rule rule;
    struct life life;
    struct life_run *runs;
} life_command;

static const struct life_form *const forms[] = {&life_sweep, &life_multipdevs};

static pdevs_status read_field(model_run *run, size_t field, const pdevs_box *box, void *values) {
    (void)field;
    return forms[((const life_command *)run->data)->form]->read(run->sim, run->space.node, box, values);
}

static void apply_rule(life_command *command, const life_rule *rule) {
    struct life *life = &command->life;
    command->rule = *rule;
    life->birth = rule->birth;
    life->survival = rule->survival;
    life->width = rule->side[0] ? rule->side[0] : ENDLESS_SIDE;
    life->height = rule->side[1] ? rule->side[1] : ENDLESS_SIDE;
    for (int axis = 0; axis < 2; axis++) life->wrap[axis] = rule->torus && rule->side[axis];
}

/* --rule replaces the transitions, and the grid only if it names one. */
static bool override_rule(model_run *run, life_rule *rule) {
    const char *text = ((const life_command *)run->data)->rule_option;
    if (!text) return true;
    life_rule given;
    const char *refusal = rule_parse(text, &given);
    if (refusal) return problem_usage(run->fault, "--rule '%s': %s", text, refusal);
    if (given.has_grid && !run->input)
        return problem_usage(run->fault,
                             "--rule may name a grid only with --input; a soup is a torus of --size");
    if (given.has_grid) *rule = given;
    rule->birth = given.birth;
    rule->survival = given.survival;
    return true;
}

static bool start_from_soup(model_run *run, life_command *command) {
    life_rule rule = RULE_CONWAY;
    rule.torus = true;
    rule.side[0] = rule.side[1] = command->size;
    if (!override_rule(run, &rule)) return false;
    apply_rule(command, &rule);
    command->life.soup = true;
    model_warn_of_wide_seed(run, command->life.seed);
    return true;
}

/* A pattern's origin is the middle of the grid. */
static bool adopt(model_run *run, life_command *command, pattern *cells) {
    if (!pattern_place(cells))
        return problem_set(run->fault,
                           "%s: the pattern, of %" PRId64 " x %" PRId64
                           " cells, does not lie within the grid of %s",
                           run->input, cells->high[0] - cells->low[0], cells->high[1] - cells->low[1],
                           rule_format(&cells->rule).text);
    apply_rule(command, &cells->rule);
    struct life *life = &command->life;
    command->runs = calloc(cells->count + 1, sizeof *command->runs);
    if (!command->runs) return problem_set(run->fault, "%s: the pattern does not fit in memory", run->input);
    for (size_t i = 0; i < cells->count; i++) {
        pattern_run from = cells->runs[i];
        command->runs[i] = (struct life_run){(uint64_t)from.x + life->width / 2,
                                             (uint64_t)from.y + life->height / 2, (uint64_t)from.length};
    }
    life->runs = command->runs;
    life->run_count = cells->count;
    return model_check(run,
                       pdevs_model_identify(run->model, life->runs, life->run_count * sizeof *life->runs));
}

static bool start_from_pattern(model_run *run, life_command *command) {
    if (options_given(&run->options, "size") || options_given(&run->options, "seed"))
        return problem_usage(
            run->fault,
            "--size and --seed are for a random soup. To bound a pattern, give a rule such as B3/S23:T64,64");
    pattern cells = {0};
    text_reader *reader = text_open(run->input, run->fault);
    bool loaded = reader && pattern_read(reader, &cells) && override_rule(run, &cells.rule) &&
                  adopt(run, command, &cells);
    text_close(reader);
    free(cells.runs);
    return loaded;
}

static bool build(model_run *run) {
    static const model_field alive = {"alive", FIELD_UINT8, 0};
    life_command *command = run->data;
    struct life *life = &command->life;
    life->simd = (pdevs_simd)command->simd;
    if (!(run->input ? start_from_pattern(run, command) : start_from_soup(run, command))) return false;
    bool endless = !command->rule.side[0] || !command->rule.side[1];
    if (endless && run->until > MAX_ENDLESS_GENERATIONS)
        return problem_usage(run->fault, "--until must be at most %d on an unbounded grid",
                             MAX_ENDLESS_GENERATIONS);
    uint64_t middle[2] = {life->width / 2, life->height / 2};
    run->space = (model_space){
        .fields = &alive,
        .field_count = 1,
        .high = 1,
        .unbounded = endless,
        .origin = {-(double)middle[0], (double)middle[1] - (double)life->height},
        .read = read_field,
    };
    return model_check(run, forms[command->form]->build(run->model, life, &run->space.node));
}

typedef struct census {
    const struct life *life;
    bool endless, want_digest;
    uint64_t population, digest;
} census;

/* An endless grid has no cell numbers and no end of dead cells: there only live ones count, by position. */
static uint64_t live_term(const census *sum, uint64_t x, uint64_t y) {
    const struct life *life = sum->life;
    if (sum->endless)
        return model_digest_term((y - life->height / 2) << 32 | (uint32_t)(x - life->width / 2), 1);
    uint64_t index = y * life->width + x;
    return model_digest_term(index, 1) - model_digest_term(index, 0);
}

static void count_piece(void *user, const space_piece *piece) {
    census *sum = user;
    const uint8_t *alive = piece->raw;
    for (size_t i = 0; i < piece->count; i++) sum->population += alive[i];
    for (uint64_t y = 0; sum->want_digest && y < piece->box.extent[1]; y++)
        for (uint64_t x = 0; x < piece->box.extent[0]; x++)
            if (*alive++) sum->digest += live_term(sum, piece->box.origin[0] + x, piece->box.origin[1] + y);
}

static bool report(model_run *run, model_report *out) {
    const struct life *life = &((const life_command *)run->data)->life;
    census sum = {.life = life, .endless = run->space.unbounded, .want_digest = out->want_digest};
    if (sum.want_digest && !sum.endless) sum.digest = space_uniform_digest(life->width * life->height, 0);
    if (!space_visit_stored(run, 0, count_piece, &sum)) return false;
    out->digest = sum.digest;
    model_count(out, "population", sum.population);
    model_count(out, "flips", out->stats.tallies[LIFE_TALLY_FLIPS]);
    return true;
}

typedef struct harvest {
    const struct life *life;
    pattern cells;
    bool failed;
} harvest;

static void collect_piece(void *user, const space_piece *piece) {
    harvest *crop = user;
    const uint8_t *alive = piece->raw;
    int64_t left = (int64_t)(piece->box.origin[0] - crop->life->width / 2);
    int64_t top = (int64_t)(piece->box.origin[1] - crop->life->height / 2);
    for (int64_t y = 0; y < (int64_t)piece->box.extent[1]; y++)
        for (int64_t x = 0; x < (int64_t)piece->box.extent[0]; x++)
            if (*alive++ && !crop->failed)
                crop->failed = !pattern_add(&crop->cells, (pattern_run){left + x, top + y, 1});
}

static bool write_rle(model_run *run, const char *extension, FILE *file) {
    (void)extension;
    const life_command *command = run->data;
    harvest crop = {.life = &command->life, .cells.rule = command->rule};
    bool collected = space_visit_stored(run, 0, collect_piece, &crop) &&
                     (!crop.failed || problem_set(run->fault, "the pattern to write does not fit in memory"));
    if (collected) pattern_write_rle(file, &crop.cells);
    free(crop.cells.runs);
    return collected;
}

static void release(model_run *run) {
    free(((life_command *)run->data)->runs);
}

static const option_def options[] = {
    {"size", OPTION_COUNT, offsetof(life_command, size), "N", "256", "cells a side of the soup's torus", 1,
     RULE_MAX_SIDE},
    {"seed", OPTION_COUNT, offsetof(life_command, life.seed), "S", "1", "of the soup", 0, 0},
    {"rule", OPTION_TEXT, offsetof(life_command, rule_option), "RULE", NULL,
     "such as B36/S23 (default: the file's, or B3/S23)", 0, 0},
    {"form", OPTION_CHOICE, offsetof(life_command, form), "sweep|multipdevs", "sweep",
     "how the cell is written", 0, 0},
    {"simd", OPTION_TUNING, offsetof(life_command, simd), "best|portable|avx2|avx512", "best",
     "the widest vectors for the sweep", 0, 0},
    {0},
};

const model_def model_life = {
    .name = "life",
    .summary = "Conway's Life and other B/S rules in a cell space",
    .help = "One generation a time unit. Without --input it starts from a random soup on a\n"
            "torus. A pattern runs on the unbounded plane, or on the grid that its rule names.\n",
    .options = options,
    .data_size = sizeof(life_command),
    .input = "a pattern: RLE, Life 1.05, Life 1.06 or plaintext, gzipped or not",
    .outputs = ".rle",
    .has_space = true,
    .build = build,
    .report = report,
    .write = write_rle,
    .release = release,
};
