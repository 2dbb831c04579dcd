/* The acceptable safety distance from a wildland fire, as a nested model with a feedback loop. It is a
 * simulation workload, with stand-in equations, and must not be used to decide anyone's safety. */
#include "formats/csv.h"
#include "models/asd/equations.h"
#include "models/relay.h"

#include <stdlib.h>

enum { DEPTH, LOAD, SAV, DENSITY, MOISTURE, AIR_TEMP, WIND, SLOPE, THRESHOLD, INPUTS };

typedef struct asd {
    double given[INPUTS]; /* the one case of the options */
    int flame_length;
    dataflow_table cases;
    dataflow_recorder results;
} asd;

/* The first INPUTS are in the order of the table's columns. */
static const pdevs_option options[] = {
    {"depth", PDEVS_SCALAR_DOUBLE, offsetof(asd, given[DEPTH]), "M", "0.1", "of the fuel bed", 1e-4, 100},
    {"load", PDEVS_SCALAR_DOUBLE, offsetof(asd, given[LOAD]), "KG/M2", "0.4", "of dry fuel", 1e-4, 1000},
    {"sav", PDEVS_SCALAR_DOUBLE, offsetof(asd, given[SAV]), "1/M", "6000",
     "surface to volume of a fuel particle", 1, 1e6},
    {"density", PDEVS_SCALAR_DOUBLE, offsetof(asd, given[DENSITY]), "KG/M3", "500", "of a fuel particle", 1,
     1e4},
    {"moisture", PDEVS_SCALAR_DOUBLE, offsetof(asd, given[MOISTURE]), "KG/KG", "0.1",
     "water for each kg of dry fuel", 0, 4},
    {"air-temp", PDEVS_SCALAR_DOUBLE, offsetof(asd, given[AIR_TEMP]), "K", "300", "air temperature", 150,
     500},
    {"wind", PDEVS_SCALAR_DOUBLE, offsetof(asd, given[WIND]), "M/S", "0", "along the spread", -150, 150},
    {"slope", PDEVS_SCALAR_DOUBLE, offsetof(asd, given[SLOPE]), "DEGREES", "0", "positive uphill", -89, 89},
    {"threshold", PDEVS_SCALAR_DOUBLE, offsetof(asd, given[THRESHOLD]), "W/M2", "4700", "tolerable heat flux",
     1, 1e7},
    {"flame-length", PDEVS_OPTION_CHOICE, offsetof(asd, flame_length), "11b|11a", "11b",
     "Byram's rule, or from height and tilt", 0, 0},
};

static const dataflow_ports case_ports = {
    .outputs = {"depth", "load", "sav", "density", "moisture", "air_temp", "wind", "slope_deg", "threshold"}};
static const dataflow_ports result_ports = {
    .inputs = {"T", "u0", "A", "r0", "R0", "gamma_deg", "R", "rounds", "H", "L", "asd"}};

static bool read_cases(pdevs_app *app) {
    csv_column columns[INPUTS] = {
        {"depth", "m", .unusual = 20},        {"load", "kg/m2|kgm2", .unusual = 50},
        {"sav", .units = "1/m|m1|m2/m3"},     {"density", "kg/m3|kgm3", .unusual = 2000},
        {"moisture", .units = "kg/kg|kgkg1"}, {"airtemp", .units = "k|kelvin"},
        {"wind", "m/s|ms1", .unusual = 75},   {"slope", .units = "deg|degree|degrees|\xc2\xb0"},
        {"threshold", .units = "w/m2|wm2"},
    };
    for (size_t i = 0; i < INPUTS; i++) {
        if (pdevs_app_given(app, options[i].name))
            return pdevs_app_refuse(app, "--%s cannot be given with --input, which holds it",
                                    options[i].name);
        columns[i].min = options[i].min;
        columns[i].max = options[i].max;
    }
    csv_table table;
    problem fault = {0};
    csv_read_file(app->input, &(csv_schema){.columns = columns, .column_count = INPUTS}, &table, &fault);
    ((asd *)app->data)->cases = (dataflow_table){table.values, table.rows, INPUTS};
    return model_relay(app, &fault);
}

static bool build(pdevs_app *app) {
    asd *self = app->data;
    pdevs_model *model = app->model;
    if (!app->input) {
        self->cases = (dataflow_table){self->given, 1, INPUTS};
    } else if (!read_cases(app)) {
        return false;
    }
    pdevs_id root = dataflow_add_group(model, PDEVS_NONE, "asd", &(dataflow_ports){{0}, {0}});
    dataflow_add_player(model, root, "generator", &case_ports, &self->cases);
    asd_add_equations(model, root, (asd_flame_length)self->flame_length);
    asd_add_spread(model, root);
    self->results.rows = self->cases.rows;
    dataflow_add_recorder(model, root, "results", &result_ports, &self->results);
    return dataflow_wire(app);
}

static bool report(pdevs_app *app) {
    dataflow_table results;
    bool ok = dataflow_recorded(app, &((const asd *)app->data)->results, &results);
    pdevs_app_count(app, "cases", results.rows);
    for (size_t i = 0; i < results.rows * results.columns; i++) {
        app->digest += pdevs_digest_term(i, model_bits(results.values[i]));
        if (results.rows == 1) pdevs_app_real(app, result_ports.inputs[i], results.values[i]);
    }
    free(results.values);
    return ok;
}

static bool write_results(pdevs_app *app, const char *extension, FILE *file) {
    (void)extension;
    dataflow_table results;
    bool ok = dataflow_recorded(app, &((const asd *)app->data)->results, &results);
    (void)fputs("case", file);
    for (size_t i = 0; i < results.columns; i++) (void)fprintf(file, "\t%s", result_ports.inputs[i]);
    for (size_t i = 0; i < results.rows * results.columns; i++) {
        if (i % results.columns == 0) (void)fprintf(file, "\n%zu", i / results.columns + 1);
        (void)fprintf(file, "\t%s", pdevs_app_number(results.values[i]).text);
    }
    (void)fputc('\n', file);
    free(results.values);
    return ok;
}

static void release(pdevs_app *app) {
    if (app->input) free(((asd *)app->data)->cases.values);
}

const pdevs_app_def model_asd = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "asd",
    .summary = "a fire's safety distance by a feedback loop; not for safety decisions",
    .help = "THIS IS A SIMULATION WORKLOAD, NOT FOR SAFETY DECISIONS. The published formula\n"
            "for the distance was not available, and this one is a stand-in.\n"
            "\n"
            "It takes one case from the options, or one from each row of --input; case n is\n"
            "the time n. A .tsv output gets the results of every case. `asd` is in metres.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(asd),
    .until = INFINITY,
    .input = "a CSV file of cases, with a column for each numeric option",
    .outputs = ".tsv",
    .build = build,
    .report = report,
    .write = write_results,
    .describe = dataflow_describe,
    .release = release,
    .no_seed = true,
    .own_digest = true,
};
