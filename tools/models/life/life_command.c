/* Life as a model of the command, in any of its forms. */
#include "life.h"

#include "formats/pattern.h"
#include "models/common.h"
#include "models/relay.h"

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

/* A form's place here is part of the fingerprint of its checkpoints. */
static const struct life_form *const forms[] = {&life_sweep, &life_multipdevs, &life_bits};

static pdevs_status read_field(pdevs_app *app, const pdevs_member *field, const pdevs_box *box,
                               void *values) {
    (void)field;
    return forms[((const life_command *)app->data)->form]->read(app->sim, app->space->node, box, values);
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
static bool override_rule(pdevs_app *app, life_rule *rule) {
    const char *text = ((const life_command *)app->data)->rule_option;
    if (!text) return true;
    life_rule given;
    const char *refusal = rule_parse(text, &given);
    if (refusal) return pdevs_app_refuse(app, "--rule '%s': %s", text, refusal);
    if (given.has_grid && !app->input)
        return pdevs_app_refuse(app, "--rule may name a grid only with --input; a soup is a torus of --size");
    if (given.has_grid) *rule = given;
    rule->birth = given.birth;
    rule->survival = given.survival;
    return true;
}

static bool start_from_soup(pdevs_app *app, life_command *command) {
    life_rule rule = RULE_CONWAY;
    rule.torus = true;
    rule.side[0] = rule.side[1] = command->size;
    if (!override_rule(app, &rule)) return false;
    apply_rule(command, &rule);
    command->life.soup = true;
    model_warn_of_wide_seed(app, "life", command->life.seed);
    return true;
}

/* A pattern's origin is the middle of the grid. */
static bool adopt(pdevs_app *app, life_command *command, pattern *cells) {
    if (!pattern_place(cells))
        return pdevs_app_fail(
            app, "%s: the pattern, of %" PRId64 " x %" PRId64 " cells, does not lie within the grid of %s",
            app->input, cells->high[0] - cells->low[0], cells->high[1] - cells->low[1],
            rule_format(&cells->rule).text);
    apply_rule(command, &cells->rule);
    struct life *life = &command->life;
    command->runs = calloc(cells->count + 1, sizeof *command->runs);
    if (!command->runs) return pdevs_app_fail(app, "%s: the pattern does not fit in memory", app->input);
    for (size_t i = 0; i < cells->count; i++) {
        pattern_run from = cells->runs[i];
        command->runs[i] = (struct life_run){(uint64_t)from.x + life->width / 2,
                                             (uint64_t)from.y + life->height / 2, (uint64_t)from.length};
    }
    life->runs = command->runs;
    life->run_count = cells->count;
    return pdevs_app_check(
        app, pdevs_model_identify(app->model, life->runs, life->run_count * sizeof *life->runs));
}

static bool start_from_pattern(pdevs_app *app, life_command *command) {
    if (pdevs_app_given(app, "size") || pdevs_app_given(app, "seed"))
        return pdevs_app_refuse(
            app,
            "--size and --seed are for a random soup. To bound a pattern, give a rule such as B3/S23:T64,64");
    pattern cells = {0};
    problem fault = {0};
    text_reader *reader = text_open(app->input, &fault);
    bool loaded = reader && pattern_read(reader, &cells) && override_rule(app, &cells.rule) &&
                  adopt(app, command, &cells);
    text_close(reader);
    free(cells.runs);
    return model_relay(app, &fault) && loaded;
}

static bool build(pdevs_app *app) {
    static const pdevs_member alive = {"alive", PDEVS_SCALAR_UINT8, 0, 0};
    life_command *command = app->data;
    struct life *life = &command->life;
    life->simd = (pdevs_simd)command->simd;
    if (!(app->input ? start_from_pattern(app, command) : start_from_soup(app, command))) return false;
    bool endless = !command->rule.side[0] || !command->rule.side[1];
    if (endless && app->until > MAX_ENDLESS_GENERATIONS)
        return pdevs_app_refuse(app, "--until must be at most %d on an unbounded grid",
                                MAX_ENDLESS_GENERATIONS);
    uint64_t middle[2] = {life->width / 2, life->height / 2};
    *app->space = (pdevs_space){
        .fields = {&alive, 1},
        .high = 1,
        .unbounded = endless,
        .origin = {-(double)middle[0], (double)middle[1] - (double)life->height},
        .read = read_field,
    };
    return pdevs_app_check(app, forms[command->form]->build(app->model, life, &app->space->node));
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
        return pdevs_digest_term((y - life->height / 2) << 32 | (uint32_t)(x - life->width / 2), 1);
    uint64_t index = y * life->width + x;
    return pdevs_digest_term(index, 1) - pdevs_digest_term(index, 0);
}

static void count_piece(void *user, const pdevs_piece *piece) {
    census *sum = user;
    const uint8_t *alive = piece->raw;
    for (size_t i = 0; i < piece->count; i++) sum->population += alive[i];
    for (uint64_t y = 0; sum->want_digest && y < piece->box.extent[1]; y++)
        for (uint64_t x = 0; x < piece->box.extent[0]; x++)
            if (*alive++) sum->digest += live_term(sum, piece->box.origin[0] + x, piece->box.origin[1] + y);
}

static bool report(pdevs_app *app) {
    const struct life *life = &((const life_command *)app->data)->life;
    census sum = {.life = life, .endless = app->space->unbounded, .want_digest = app->want_digest};
    if (sum.want_digest && !sum.endless) sum.digest = model_uniform_digest(life->width * life->height, 0);
    if (!pdevs_app_visit(app, "alive", count_piece, &sum)) return false;
    app->digest = sum.digest;
    pdevs_app_count(app, "population", sum.population);
    pdevs_app_count(app, "flips", forms[((const life_command *)app->data)->form]->flips(app->stats));
    return true;
}

typedef struct harvest {
    const struct life *life;
    pattern cells;
    bool failed;
} harvest;

static void collect_piece(void *user, const pdevs_piece *piece) {
    harvest *crop = user;
    const uint8_t *alive = piece->raw;
    int64_t left = (int64_t)(piece->box.origin[0] - crop->life->width / 2);
    int64_t top = (int64_t)(piece->box.origin[1] - crop->life->height / 2);
    for (int64_t y = 0; y < (int64_t)piece->box.extent[1]; y++)
        for (int64_t x = 0; x < (int64_t)piece->box.extent[0]; x++)
            if (*alive++ && !crop->failed)
                crop->failed = !pattern_add(&crop->cells, (pattern_run){left + x, top + y, 1});
}

static bool write_rle(pdevs_app *app, const char *extension, FILE *file) {
    (void)extension;
    const life_command *command = app->data;
    harvest crop = {.life = &command->life, .cells.rule = command->rule};
    bool collected = pdevs_app_visit(app, "alive", collect_piece, &crop) &&
                     (!crop.failed || pdevs_app_fail(app, "the pattern to write does not fit in memory"));
    if (collected) pattern_write_rle(file, &crop.cells);
    free(crop.cells.runs);
    return collected;
}

static void release(pdevs_app *app) {
    free(((life_command *)app->data)->runs);
}

static const pdevs_option options[] = {
    {"size", PDEVS_SCALAR_UINT64, offsetof(life_command, size), "N", "256",
     "cells a side of the soup's torus", 1, RULE_MAX_SIDE},
    {"seed", PDEVS_SCALAR_UINT64, offsetof(life_command, life.seed), "S", "1", "of the soup", 0, 0},
    {"rule", PDEVS_OPTION_TEXT, offsetof(life_command, rule_option), "RULE", NULL,
     "such as B36/S23 (default: the file's, or B3/S23)", 0, 0},
    {"form", PDEVS_OPTION_CHOICE, offsetof(life_command, form), "sweep|multipdevs|bits", "sweep",
     "how the cell is written", 0, 0},
    {"simd", PDEVS_OPTION_TUNING, offsetof(life_command, simd), "best|portable|avx2|avx512", "best",
     "the widest vectors for the sweep", 0, 0},
};

const pdevs_app_def model_life = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "life",
    .summary = "Conway's Life and other B/S rules in a cell space",
    .help = "One generation a time unit. Without --input it starts from a random soup on a\n"
            "torus. A pattern runs on the unbounded plane, or on the grid that its rule names.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(life_command),
    .input = "a pattern: RLE, Life 1.05, Life 1.06 or plaintext, gzipped or not",
    .outputs = ".rle",
    .has_space = true,
    .build = build,
    .report = report,
    .write = write_rle,
    .release = release,
    .own_digest = true,
};
