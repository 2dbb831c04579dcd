/* Fire spread as a model of the command, in any of its forms. */
#include "fire_celldevs.h"

#include "models/common.h"

#include <inttypes.h>
#include <math.h>

/* Kelvin: colder than any weather, hotter than any flame, and the least of the usual large markers of no
 * data. */
#define UNUSUALLY_COLD 150
#define UNUSUALLY_HOT 5000
#define LEAST_MARKER 9999

typedef struct fire_command {
    uint64_t size;
    int form, simd;
    struct fire fire;
} fire_command;

static const struct fire_form *const forms[] = {&fire_sweep, &fire_multipdevs, &fire_celldevs};

/* A cell as the outputs show it. */
typedef struct shown_cell {
    double temperature;
    uint8_t phase;
} shown_cell;

static const pdevs_member fields[] = {PDEVS_MEMBER(shown_cell, temperature), PDEVS_MEMBER(shown_cell, phase)};

/* Shows a cell without fuel as the input did: as having no data. */
static pdevs_status read_field(pdevs_app *app, const pdevs_member *field, const pdevs_box *box,
                               void *values) {
    const fire_command *command = app->data;
    const struct fire *fire = &command->fire;
    double *temperatures = field->offset == offsetof(shown_cell, temperature) ? values : NULL;
    pdevs_status status = forms[command->form]->read(app->sim, app->space->node, fire, box, temperatures,
                                                     temperatures ? NULL : values);
    if (status || !temperatures || !fire->raster) return status;
    for (uint64_t y = 0; y < box->extent[1]; y++) {
        const double *start = &fire->raster[(box->origin[1] + y) * fire->width + box->origin[0]];
        for (uint64_t x = 0; x < box->extent[0]; x++)
            if (isnan(start[x])) temperatures[y * box->extent[0] + x] = NAN;
    }
    return PDEVS_OK;
}

static bool check_temperatures(pdevs_app *app, const pdevs_raster *grid) {
    bool warned = false;
    for (uint64_t i = 0; i < grid->width * grid->height; i++) {
        double value = grid->values[i];
        bool refused = value < 0 || value >= LEAST_MARKER;
        bool unusual = value < UNUSUALLY_COLD || value > UNUSUALLY_HOT;
        if (!refused && (warned || !unusual)) continue;
        char place[128];
        (void)snprintf(place, sizeof place, "%s, in row %" PRIu64 " and column %" PRIu64 " of the grid",
                       pdevs_app_number(value).text, i / grid->width + 1, i % grid->width + 1);
        if (refused)
            return pdevs_app_fail(app,
                                  "%s: %s, is neither a temperature in kelvin nor the header's NODATA_value",
                                  app->input, place);
        pdevs_app_warn(app,
                       "%s: %s, is taken as kelvin; is it in another unit, or an undeclared NODATA_value?",
                       app->input, place);
        warned = true;
    }
    return true;
}

static bool load_raster(pdevs_app *app, fire_command *command) {
    if (pdevs_app_given(app, "size") || pdevs_app_given(app, "spacing"))
        return pdevs_app_refuse(app, "--input sets the grid, so leave out --size and --spacing");
    const pdevs_raster *grid = pdevs_app_raster(app, app->input);
    if (!grid || !check_temperatures(app, grid)) return false;
    command->fire.width = grid->width;
    command->fire.height = grid->height;
    command->fire.raster = grid->values;
    memcpy(app->space->origin, grid->origin, sizeof grid->origin);
    memcpy(app->space->cell, grid->cell, sizeof grid->cell);
    return true;
}

static bool build(pdevs_app *app) {
    static const shown_cell idle = {FIRE_AMBIENT, FIRE_INACTIVE};
    fire_command *command = app->data;
    struct fire *fire = &command->fire;
    fire->width = fire->height = command->size;
    fire->simd = (pdevs_simd)command->simd;
    if (!fire->spacing) fire->spacing = command->size;
    *app->space = (pdevs_space){.fields = PDEVS_MEMBERS(fields),
                                .idle = &idle,
                                .low = FIRE_AMBIENT,
                                .high = 1200,
                                .read = read_field};
    if (app->input && !load_raster(app, command)) return false;
    return pdevs_app_check(app, forms[command->form]->build(app->model, fire, &app->space->node));
}

static void count_phases(void *user, const pdevs_piece *piece) {
    uint64_t *counts = user;
    for (size_t i = 0; i < piece->count; i++) counts[((const uint8_t *)piece->raw)[i]]++;
}

typedef struct digest_sum {
    uint64_t width, digest;
} digest_sum;

static void correct_digest(void *user, const pdevs_piece *piece) {
    digest_sum *sum = user;
    const double *temperature = piece->values;
    for (uint64_t y = 0; y < piece->box.extent[1]; y++) {
        uint64_t first = (piece->box.origin[1] + y) * sum->width + piece->box.origin[0];
        for (uint64_t i = first; i < first + piece->box.extent[0]; i++, temperature++)
            if (!isnan(*temperature))
                sum->digest += pdevs_digest_term(i, model_bits(*temperature)) -
                               pdevs_digest_term(i, model_bits(FIRE_AMBIENT));
    }
}

static bool report(pdevs_app *app) {
    const fire_command *command = app->data;
    const struct fire *fire = &command->fire;
    if (forms[command->form] == &fire_celldevs)
        app->stats->transitions = fire_celldevs_transitions(fire, app->stats);
    uint64_t cells = fire->width * fire->height;
    uint64_t counts[UINT8_MAX + 1] = {0}; /* a forged checkpoint may hold any phase */
    if (!pdevs_app_visit(app, "phase", count_phases, counts)) return false;
    pdevs_app_count(app, "inactive",
                    cells - counts[FIRE_UNBURNED] - counts[FIRE_BURNING] - counts[FIRE_BURNED]);
    pdevs_app_count(app, "unburned", counts[FIRE_UNBURNED]);
    pdevs_app_count(app, "burning", counts[FIRE_BURNING]);
    pdevs_app_count(app, "burned", counts[FIRE_BURNED]);
    if (!app->want_digest) return true;
    digest_sum sum = {fire->width, model_uniform_digest(cells, model_bits(FIRE_AMBIENT))};
    if (!pdevs_app_visit(app, "temperature", correct_digest, &sum)) return false;
    app->digest = sum.digest;
    return true;
}

static const pdevs_option options[] = {
    {"size", PDEVS_SCALAR_UINT64, offsetof(fire_command, size), "N", "256", "cells a side", 1, 2e9},
    {"spacing", PDEVS_SCALAR_UINT64, offsetof(fire_command, fire.spacing), "S", NULL,
     "cells between sparks (default: one, in the middle)", 1, 1e15},
    {"quantum", PDEVS_SCALAR_DOUBLE, offsetof(fire_command, fire.quantum), "Q", "1",
     "kelvin of change that a cell publishes", 0, 0},
    {"form", PDEVS_OPTION_CHOICE, offsetof(fire_command, form), "sweep|multipdevs|celldevs", "sweep",
     "how the cell is written", 0, 0},
    {"simd", PDEVS_OPTION_TUNING, offsetof(fire_command, simd), "best|portable|avx2|avx512", "best",
     "the widest vectors for the sweep", 0, 0},
};

const pdevs_app_def model_fire = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "fire",
    .summary = "semi-physical fire spread in a cell space",
    .help = "Cells of 1 cm2 exchange heat, ignite at 573 K and burn out at 333 K. One time\n"
            "unit is 0.01 s. Every form gives the same temperatures, bit for bit.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(fire_command),
    .input = "an ESRI or GRASS ASCII grid of kelvin, with no data where there is no fuel",
    .has_space = true,
    .build = build,
    .report = report,
    .no_seed = true,
    .own_digest = true,
};
