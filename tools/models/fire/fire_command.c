/* Fire spread as a model of the command, in any of its forms. */
#include "fire_celldevs.h"

#include "formats/number.h"
#include "formats/raster.h"
#include "models/space.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* Kelvin: colder than any weather, hotter than any flame, and the least of the usual large markers of no
 * data. */
#define UNUSUALLY_COLD 150
#define UNUSUALLY_HOT 5000
#define LEAST_MARKER 9999

typedef struct fire_command {
    uint64_t size;
    int form, simd;
    struct fire fire;
    raster grid;
} fire_command;

static const struct fire_form *const forms[] = {&fire_sweep, &fire_multipdevs, &fire_celldevs};

/* A cell as the outputs show it. */
typedef struct shown_cell {
    double temperature;
    uint8_t phase;
} shown_cell;

enum { TEMPERATURE, PHASE, FIELDS };

static const model_field fields[FIELDS] = {
    [TEMPERATURE] = {"temperature", FIELD_DOUBLE, offsetof(shown_cell, temperature)},
    [PHASE] = {"phase", FIELD_UINT8, offsetof(shown_cell, phase)},
};

/* Shows a cell without fuel as the input did: as having no data. */
static pdevs_status read_field(model_run *run, size_t field, const pdevs_box *box, void *values) {
    const fire_command *command = run->data;
    const struct fire *fire = &command->fire;
    double *temperatures = field == TEMPERATURE ? values : NULL;
    pdevs_status status = forms[command->form]->read(run->sim, run->space.node, fire, box, temperatures,
                                                     temperatures ? NULL : values);
    if (status || !temperatures || !fire->raster) return status;
    for (uint64_t y = 0; y < box->extent[1]; y++) {
        const double *start = &fire->raster[(box->origin[1] + y) * fire->width + box->origin[0]];
        for (uint64_t x = 0; x < box->extent[0]; x++)
            if (isnan(start[x])) temperatures[y * box->extent[0] + x] = NAN;
    }
    return PDEVS_OK;
}

static bool check_temperatures(model_run *run, const raster *grid) {
    bool warned = false;
    for (uint64_t i = 0; i < grid->width * grid->height; i++) {
        double value = grid->values[i];
        bool refused = value < 0 || value >= LEAST_MARKER;
        bool unusual = value < UNUSUALLY_COLD || value > UNUSUALLY_HOT;
        if (!refused && (warned || !unusual)) continue;
        char place[128];
        (void)snprintf(place, sizeof place, "%s, in row %" PRIu64 " and column %" PRIu64 " of the grid",
                       number_format(value).text, i / grid->width + 1, i % grid->width + 1);
        if (refused)
            return problem_set(run->fault,
                               "%s: %s, is neither a temperature in kelvin nor the header's NODATA_value",
                               run->input, place);
        problem_warn(run->fault,
                     "%s: %s, is taken as kelvin; is it in another unit, or an undeclared NODATA_value?",
                     run->input, place);
        warned = true;
    }
    return true;
}

static bool load_raster(model_run *run, fire_command *command) {
    if (options_given(&run->options, "size") || options_given(&run->options, "spacing"))
        return problem_usage(run->fault, "--input sets the grid, so leave out --size and --spacing");
    raster *grid = &command->grid;
    text_reader *reader = text_open(run->input, run->fault);
    bool loaded = reader && raster_read(reader, grid);
    text_close(reader);
    if (!loaded || !check_temperatures(run, grid)) return false;
    uint64_t cells = grid->width * grid->height;
    command->fire.width = grid->width;
    command->fire.height = grid->height;
    command->fire.raster = grid->values;
    return model_check(run, pdevs_model_identify(run->model, grid->values, cells * sizeof *grid->values));
}

static bool build(model_run *run) {
    static const shown_cell idle = {FIRE_AMBIENT, FIRE_INACTIVE};
    fire_command *command = run->data;
    struct fire *fire = &command->fire;
    fire->width = fire->height = command->size;
    fire->simd = (pdevs_simd)command->simd;
    if (!fire->spacing) fire->spacing = command->size;
    if (run->input && !load_raster(run, command)) return false;
    run->space = (model_space){
        .fields = fields,
        .field_count = FIELDS,
        .low = FIRE_AMBIENT,
        .high = 1200,
        .idle = &idle,
        .origin = {command->grid.left, command->grid.bottom},
        .cell = {command->grid.cell_width, command->grid.cell_height},
        .read = read_field,
    };
    return model_check(run, forms[command->form]->build(run->model, fire, &run->space.node));
}

static void count_phases(void *user, const space_piece *piece) {
    uint64_t *counts = user;
    for (size_t i = 0; i < piece->count; i++) counts[((const uint8_t *)piece->raw)[i]]++;
}

typedef struct digest_sum {
    uint64_t width, digest;
} digest_sum;

static void correct_digest(void *user, const space_piece *piece) {
    digest_sum *sum = user;
    const double *temperature = piece->values;
    for (uint64_t y = 0; y < piece->box.extent[1]; y++) {
        uint64_t first = (piece->box.origin[1] + y) * sum->width + piece->box.origin[0];
        for (uint64_t i = first; i < first + piece->box.extent[0]; i++, temperature++)
            if (!isnan(*temperature))
                sum->digest += model_digest_term(i, model_bits(*temperature)) -
                               model_digest_term(i, model_bits(FIRE_AMBIENT));
    }
}

static bool report(model_run *run, model_report *out) {
    const fire_command *command = run->data;
    const struct fire *fire = &command->fire;
    if (forms[command->form] == &fire_celldevs)
        out->stats.transitions = fire_celldevs_transitions(fire, &out->stats);
    uint64_t cells = fire->width * fire->height;
    uint64_t counts[UINT8_MAX + 1] = {0}; /* a forged checkpoint may hold any phase */
    if (!space_visit_stored(run, PHASE, count_phases, counts)) return false;
    model_count(out, "inactive", cells - counts[FIRE_UNBURNED] - counts[FIRE_BURNING] - counts[FIRE_BURNED]);
    model_count(out, "unburned", counts[FIRE_UNBURNED]);
    model_count(out, "burning", counts[FIRE_BURNING]);
    model_count(out, "burned", counts[FIRE_BURNED]);
    if (!out->want_digest) return true;
    digest_sum sum = {fire->width, space_uniform_digest(cells, model_bits(FIRE_AMBIENT))};
    if (!space_visit_stored(run, TEMPERATURE, correct_digest, &sum)) return false;
    out->digest = sum.digest;
    return true;
}

static void release(model_run *run) {
    free(((fire_command *)run->data)->grid.values);
}

static const option_def options[] = {
    {"size", OPTION_COUNT, offsetof(fire_command, size), "N", "256", "cells a side", 1, 2e9},
    {"spacing", OPTION_COUNT, offsetof(fire_command, fire.spacing), "S", NULL,
     "cells between sparks (default: one, in the middle)", 1, 1e15},
    {"quantum", OPTION_REAL, offsetof(fire_command, fire.quantum), "Q", "1",
     "kelvin of change that a cell publishes", 0, 0},
    {"form", OPTION_CHOICE, offsetof(fire_command, form), "sweep|multipdevs|celldevs", "sweep",
     "how the cell is written", 0, 0},
    {"simd", OPTION_TUNING, offsetof(fire_command, simd), "best|portable|avx2|avx512", "best",
     "the widest vectors for the sweep", 0, 0},
    {0},
};

const model_def model_fire = {
    .name = "fire",
    .summary = "semi-physical fire spread in a cell space",
    .help = "Cells of 1 cm2 exchange heat, ignite at 573 K and burn out at 333 K. One time\n"
            "unit is 0.01 s. Every form gives the same temperatures, bit for bit.\n",
    .options = options,
    .data_size = sizeof(fire_command),
    .input = "an ESRI or GRASS ASCII grid of kelvin, with no data where there is no fuel",
    .has_space = true,
    .build = build,
    .report = report,
    .release = release,
};
