/* A random rule over bools. It gathers a number from its own fields, from some neighbours and from counts,
 * and a hash of that decides all that it does. The number is 0 among default states. */
#include "reference/scenario.h"

#include <criterion/criterion.h>
#include <pdevs/rule.h>
#include <stdlib.h>

#define MOST_TAPS 9
#define HUGE_EXTENT ((uint64_t)1 << 20)

/* What keeps it off words, in one case of many. */
enum quirk { NO_QUIRK, DRAWS, READS_POSITION, READS_PASS, QUIRKS };

struct habits {
    struct actor actor; /* first, since callbacks of all kinds expect it as their `user` */
    uint64_t seed;
    struct tap {
        pdevs_offset at;
        bool second;
    } taps[MOST_TAPS];
    uint32_t tap_count;
    uint32_t summed;   /* so many of the taps count alike */
    bool lazy;         /* it reads no further than two ones */
    bool counts[2];    /* by shared field */
    uint32_t coarse;   /* counts are divided by this */
    uint64_t per_flip; /* tallied */
    bool tallies, wakeful, restless;
    enum quirk quirk;
    bool usual[3];
};

PDEVS_BEGIN_RULES

PDEVS_CELL(lone, PDEVS_SHARED(bool, first));
PDEVS_CELL(trio, PDEVS_SHARED(bool, first), PDEVS_OWN(bool, memory), PDEVS_SHARED(bool, second));

/* Returns the fields that differ from the default, given those that did. */
static unsigned behave(pdevs_site *here, const struct habits *habits, uint64_t seen, unsigned own,
                       unsigned fields) {
    if (!seen && !own && !habits->restless) return 0;
    uint64_t hash = hash3(habits->seed, seen, own);
    if (habits->quirk == DRAWS && hash % 3 == 0) hash += pdevs_draw_bits(here);
    if (habits->quirk == READS_POSITION && hash % 3 == 0) hash += (uint64_t)pdevs_site_x(here);
    if (habits->quirk == READS_PASS && hash % 3 == 0) hash += pdevs_site_pass(here);
    unsigned next = (unsigned)(hash >> 8) & fields;
    if (habits->wakeful && (hash >> 16) % 4 == 0) pdevs_stay_awake(here);
    if (habits->tallies && (hash >> 24) % 4 == 0)
        pdevs_site_tally(here, 2, 1 + (hash >> 32 & 1) * (1ULL << 62));
    if (next != own) pdevs_site_tally(here, 5, habits->per_flip);
    return next;
}

#define DIFFERS(field, number, at) (PDEVS_NEAR(field, (at).x, (at).y, (at).z) != parameters->usual[number])
#define COUNT(field, number) ((uint32_t)PDEVS_COUNT(field, !parameters->usual[number]) / parameters->coarse)

#define GATHER(other)                                                                                        \
    uint64_t seen = 0;                                                                                       \
    for (uint32_t i = 0, ones = 0; i < parameters->tap_count && !(parameters->lazy && ones == 2); i++) {     \
        const struct tap *tap = &parameters->taps[i];                                                        \
        const bool one = tap->second ? DIFFERS(other, 2, tap->at) : DIFFERS(first, 0, tap->at);              \
        seen += (uint64_t)one << (i < parameters->summed ? 0 : 4 + i);                                       \
        ones += one;                                                                                         \
    }                                                                                                        \
    if (parameters->counts[0]) seen += (uint64_t)COUNT(first, 0) << 16;                                      \
    if (parameters->counts[1]) seen += (uint64_t)COUNT(other, 2) << (parameters->summed ? 16 : 32)

#define LONE_RULE(name, neighbourhood)                                                                       \
    PDEVS_RULE(name, lone, neighbourhood, struct habits) {                                                   \
        GATHER(first);                                                                                       \
        const bool usual = parameters->usual[0];                                                             \
        cell->first = usual != behave(here, parameters, seen, cell->first != usual, 1);                      \
    }

#define TRIO_RULE(name, neighbourhood)                                                                       \
    PDEVS_RULE(name, trio, neighbourhood, struct habits) {                                                   \
        GATHER(second);                                                                                      \
        const unsigned usual = parameters->usual[0] + 2U * parameters->usual[1] + 4U * parameters->usual[2]; \
        const unsigned own = cell->first + 2U * cell->memory + 4U * cell->second;                            \
        const unsigned next = usual ^ behave(here, parameters, seen, own ^ usual, 7);                        \
        *cell = (trio){next & 1, next & 2, next & 4};                                                        \
    }

LONE_RULE(lone_line, PDEVS_MOORE_1D(130))
LONE_RULE(lone_square, PDEVS_MOORE_2D(1))
LONE_RULE(lone_wide, PDEVS_MOORE_2D(3))
LONE_RULE(lone_cube, PDEVS_MOORE_3D(1))
TRIO_RULE(trio_line, PDEVS_MOORE_1D(2))
TRIO_RULE(trio_square, PDEVS_MOORE_2D(1))
TRIO_RULE(trio_cross, PDEVS_VON_NEUMANN_3D(1))

PDEVS_END_RULES

static pdevs_offset roll_offset(struct dice *dice, const pdevs_rule *rule) {
    const int32_t radius = (int32_t)rule->radius;
    for (;;) {
        int32_t along[3] = {0};
        for (uint32_t axis = 0; axis < rule->dimensions; axis++)
            along[axis] = (int32_t)roll(dice, 2 * (uint64_t)radius + 1) - radius;
        if (radius > 64 && one_in(dice, 3)) along[0] = along[0] / 64 * 64;
        if (rule->neighbourhood == PDEVS_MOORE || abs(along[0]) + abs(along[1]) + abs(along[2]) <= radius)
            return (pdevs_offset){along[0], along[1], along[2]};
    }
}

static void roll_habits(struct dice *dice, const pdevs_rule *rule, struct habits *habits) {
    const bool alone = rule->field_count == 1;
    habits->seed = dice->state;
    habits->counts[0] = one_in(dice, 2);
    habits->counts[1] = !alone && one_in(dice, 3);
    habits->coarse = rule->radius > 1 && one_in(dice, 2) ? 2 : 1;
    bool counts = habits->counts[0] || habits->counts[1];
    habits->tap_count = (uint32_t)(!counts ? 1 + roll(dice, alone ? MOST_TAPS : 6) : one_in(dice, 3) ? 1 : 0);
    for (uint32_t i = 0; i < habits->tap_count; i++)
        habits->taps[i] = (struct tap){roll_offset(dice, rule), !alone && one_in(dice, 2)};
    habits->summed = (uint32_t)(one_in(dice, 2) ? 0 : 1 + roll(dice, MOST_TAPS));
    habits->lazy = one_in(dice, 5);
    habits->per_flip = one_in(dice, 2) ? 0 : roll(dice, 7);
    habits->tallies = one_in(dice, 3);
    habits->wakeful = one_in(dice, 4);
    habits->restless = !habits->actor.huge && one_in(dice, 6);
    habits->quirk = one_in(dice, 8) ? (enum quirk)(1 + roll(dice, QUIRKS - 1)) : NO_QUIRK;
    for (int i = 0; i < 3; i++) habits->usual[i] = one_in(dice, 4);
}

/* Widths fall around a word, a vector or a tile, and the other sides are as long as there is room for. */
static void roll_grid(struct dice *dice, struct actor *actor, uint32_t dimensions, pdevs_grid_def *grid) {
    static const uint64_t widths[] = {3, 3, 64, 64, 128, 256, 300, 512, 1024, 1500, 4096, 8192};
    uint64_t width = widths[roll(dice, sizeof widths / sizeof *widths)] + roll(dice, 5) - 2;
    if (dimensions == 1 && one_in(dice, 6)) width += 131000;
    const uint64_t rows = 1 + 12000 / width,
                   height = 1 + roll(dice, dimensions == 3 && rows > 80 ? 80 : rows);
    const uint64_t extent[3] = {width, height, 1 + roll(dice, rows / height)};
    actor->huge = dimensions < 3 && one_in(dice, 4);
    for (uint32_t axis = 0; axis < 3; axis++) {
        grid->extent[axis] = axis < dimensions ? extent[axis] + (actor->huge ? HUGE_EXTENT : 0) : 0;
        grid->wrap[axis] = axis < dimensions && one_in(dice, 2);
        actor->extent[axis] = axis < dimensions ? grid->extent[axis] : 1;
    }
}

static void external(pdevs_context *context, void *state, const pdevs_message *message) {
    const struct actor *actor = context->user;
    uint64_t hash = act(context, hash_message(hash_bytes(0, state, actor->state_size), message));
    if (hash % 2) fill_state(actor, hash, state, actor->state_size);
}

void add_random_bit_rule(struct scenario *scenario, struct actor *actor) {
    static const pdevs_rule *const rules[] = {&lone_line, &lone_square, &lone_square, &lone_wide,
                                              &lone_cube, &trio_line,   &trio_square, &trio_cross};
    struct dice *dice = &scenario->dice;
    struct habits *habits = actor->detail = calloc(1, sizeof *habits);
    cr_assert_not_null(habits);
    pdevs_grid_def grid = {.struct_size = sizeof grid};
    const pdevs_rule *rule = rules[roll(dice, 8)];
    roll_grid(dice, actor, rule->dimensions, &grid);
    actor->kind = PDEVS_NODE_SWEEP;
    actor->state_size = rule->state_size;
    actor->has_bools = true;
    habits->actor = *actor;
    roll_habits(dice, rule, habits);
    memcpy(actor->default_state, habits->usual, actor->state_size);
    unsigned char wall[3];
    fill_state(actor, dice->state, wall, sizeof wall);
    pdevs_sweep_def def = {.struct_size = sizeof def,
                           .grid = &grid,
                           .default_state = habits->usual,
                           .inputs = first_ports(actor->inputs),
                           .outputs = first_ports(actor->outputs),
                           .locate = locate_somewhere,
                           .external = external,
                           .user = habits,
                           .rule = rule};
    if (roll_border(dice, actor)) def.border_state = wall;
    def.passes = (uint32_t)roll(dice, 3);
    if (scenario->ingredients & BURSTS && !actor->huge) def.period = 0.25;
    def.simd = (pdevs_simd)roll(dice, 4);
    pdevs_id node = 0;
    if (pdevs_add_sweep(scenario->model, actor->parent, NULL, &def, &node)) return;
    add_regions(scenario, node);
    scenario->on_words += !pdevs_sweep_why_bytes(scenario->model, node);
}
