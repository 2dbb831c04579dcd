/* GR4J, the daily rainfall-runoff model of Perrin, Michel and Andreassian, with an atomic for each store or
 * step. Day n is the time n, and all its work is done in zero time. */
#include "formats/csv.h"
#include "models/gr4j/stores.h"
#include "models/relay.h"

#include <pdevs/state.h>

#include <math.h>
#include <stdlib.h>

typedef struct gr4j {
    gr4j_parameters parameters;
    int date_order, calendar;
    int32_t first_date;
    dataflow_table weather;
    formula percolation, exchange;
    gr4j_hydrograph hydrographs[2];
    dataflow_recorder gauge;
    pdevs_id production_store, routing_store;
} gr4j;

/* In the order of the choices of --calendar, which has the names of the CF conventions. */
static const date_calendar calendars[] = {DATE_GREGORIAN, DATE_NO_LEAP,  DATE_NO_LEAP, DATE_360_DAYS,
                                          DATE_ALL_LEAP,  DATE_ALL_LEAP, DATE_DAYMET};

static void intercept(const void *parameters, const double *in, double *out) {
    (void)parameters;
    out[0] = fmax(in[0] - in[1], 0);
    out[1] = fmax(in[1] - in[0], 0);
}

static void percolate(const void *parameters, const double *level, double *out) {
    *out = gr4j_outflow(*level, 9.0 / 4 * ((const gr4j_parameters *)parameters)->x1);
}

static void exchange(const void *parameters, const double *level, double *out) {
    const gr4j_parameters *catchment = parameters;
    *out = catchment->x2 * pow(*level / catchment->x3, 3.5);
}

static void add_flows(const void *parameters, const double *in, double *out) {
    (void)parameters;
    *out = fmax(in[0] + in[1], 0);
}

static void add_production(pdevs_model *model, pdevs_id root, gr4j *self) {
    static const formula interception = {
        "interception", {{"precip", "pet"}, {"net_rain", "net_pet"}}, intercept, NULL};
    static const formula runoff = {"runoff", {{"excess", "percolation"}, {"water"}}, add_flows, NULL};
    self->percolation = (formula){"percolation", {{"level"}, {"percolation"}}, percolate, &self->parameters};
    pdevs_id group =
        dataflow_add_group(model, root, "production", &(dataflow_ports){{"precip", "pet"}, {"water"}});
    dataflow_add_formula(model, group, &interception);
    self->production_store = gr4j_add_production_store(model, group, &self->parameters);
    dataflow_add_formula(model, group, &self->percolation);
    dataflow_add_formula(model, group, &runoff);
}

static void add_routing(pdevs_model *model, pdevs_id root, gr4j *self) {
    static const formula direct = {"direct", {{"q1", "exchange"}, {"direct_flow"}}, add_flows, NULL};
    static const formula outlet = {"outlet", {{"routed_flow", "direct_flow"}, {"flow"}}, add_flows, NULL};
    self->exchange = (formula){"exchange", {{"level"}, {"exchange"}}, exchange, &self->parameters};
    pdevs_id group = dataflow_add_group(model, root, "routing", &(dataflow_ports){{"water"}, {"flow"}});
    gr4j_add_hydrographs(model, group, self->parameters.x4, self->hydrographs);
    dataflow_add_formula(model, group, &self->exchange);
    self->routing_store = gr4j_add_routing_store(model, group, &self->parameters);
    dataflow_add_formula(model, group, &direct);
    dataflow_add_formula(model, group, &outlet);
}

static bool read_weather(pdevs_app *app) {
    /* The limits also catch -99 and 9999, which often stand for a missing value. Dew makes evapotranspiration
     * a little negative, and rounding in gridded weather does so to rain. */
    static const char units[] =
        "mm/day|mm|mm/d|mm/j|mm/jour|mmday|mmd|mmperday|mmday1|mmd1|mmj1|millimetres|millimeters";
    static const csv_column columns[] = {
        {"precip|precipitation|p|prcp|prec|rain|rainfall", units, 0, 5000, 0.01, 500},
        {"pet|evapotranspiration|potentialevapotranspiration|e|etp|et0|eto|pe|potevap|evap", units, 0, 99, 1,
         30},
    };
    gr4j *self = app->data;
    csv_schema schema = {columns, 2, true, (date_order)self->date_order, calendars[self->calendar]};
    csv_table table;
    problem fault = {0};
    csv_read_file(app->input, &schema, &table, &fault);
    if (!model_relay(app, &fault)) return false;
    self->weather = (dataflow_table){table.values, table.rows, schema.column_count};
    self->first_date = table.first_date;
    return true;
}

/* Without an input the model can still be drawn. */
static bool build(pdevs_app *app) {
    gr4j *self = app->data;
    pdevs_model *model = app->model;
    if (app->input && !read_weather(app)) return false;
    pdevs_id root = dataflow_add_group(model, PDEVS_NONE, "gr4j", &(dataflow_ports){{0}, {0}});
    dataflow_add_player(model, root, "weather", &(dataflow_ports){.outputs = {"precip", "pet"}},
                        &self->weather);
    add_production(model, root, self);
    add_routing(model, root, self);
    self->gauge.rows = self->weather.rows;
    dataflow_add_recorder(model, root, "gauge", &(dataflow_ports){.inputs = {"flow"}}, &self->gauge);
    return dataflow_wire(app);
}

static bool require_input(pdevs_app *app) {
    return app->input || pdevs_app_refuse(app, "gr4j needs --input, a CSV file of date,precip,pet");
}

static bool report_level(pdevs_app *app, const char *name, pdevs_id node) {
    gr4j_store store;
    if (!pdevs_app_check(app, pdevs_sim_read_state(app->sim, node, &store, sizeof store))) return false;
    pdevs_app_real(app, name, store.level);
    return true;
}

static bool report(pdevs_app *app) {
    const gr4j *self = app->data;
    dataflow_table flows;
    bool ok = dataflow_recorded(app, &self->gauge, &flows);
    double total = 0;
    for (size_t day = 0; day < flows.rows; day++) {
        total += flows.values[day];
        app->digest += pdevs_digest_term(day, model_bits(flows.values[day]));
    }
    free(flows.values);
    pdevs_app_count(app, "days", flows.rows);
    pdevs_app_real(app, "total_flow", total);
    return ok && report_level(app, "production_store", self->production_store) &&
           report_level(app, "routing_store", self->routing_store);
}

static bool write_flows(pdevs_app *app, const char *extension, FILE *file) {
    (void)extension;
    const gr4j *self = app->data;
    dataflow_table flows;
    bool ok = dataflow_recorded(app, &self->gauge, &flows);
    (void)fputs("date,flow\n", file);
    int32_t date = self->first_date;
    for (size_t day = 0; day < flows.rows; day++, date = date_next(date, calendars[self->calendar]))
        (void)fprintf(file, "%s,%s\n", date_format(date).text, pdevs_app_number(flows.values[day]).text);
    free(flows.values);
    return ok;
}

static void release(pdevs_app *app) {
    free(((gr4j *)app->data)->weather.values);
}

static const pdevs_option options[] = {
    {"x1", PDEVS_SCALAR_DOUBLE, offsetof(gr4j, parameters.x1), "MM", "257.238", "production store's capacity",
     0.01, 1e6},
    {"x2", PDEVS_SCALAR_DOUBLE, offsetof(gr4j, parameters.x2), "MM", "1.012", "daily groundwater exchange",
     -1e4, 1e4},
    {"x3", PDEVS_SCALAR_DOUBLE, offsetof(gr4j, parameters.x3), "MM", "88.235", "routing store's capacity",
     0.01, 1e6},
    {"x4", PDEVS_SCALAR_DOUBLE, offsetof(gr4j, parameters.x4), "DAYS", "2.208", "unit hydrographs' time base",
     0.01, GR4J_MAX_TIME_BASE},
    {"date-order", PDEVS_OPTION_CHOICE, offsetof(gr4j, date_order), "detect|dmy|mdy", "detect",
     "of dates such as 01/02/2003", 0, 0},
    {"calendar", PDEVS_OPTION_TUNING, offsetof(gr4j, calendar),
     "standard|noleap|365_day|360_day|all_leap|366_day|daymet", "standard", "of the dates", 0, 0},
};

const pdevs_app_def model_gr4j = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "gr4j",
    .summary = "the GR4J rainfall-runoff model, from a CSV file of daily weather",
    .help = "Day n of the input is the time n, so --until 365 runs a year. The stores start\n"
            "at 0.3 x1 and 0.5 x3, with no warm-up. A .csv output gets date,flow, in mm/day.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(gr4j),
    .until = INFINITY,
    .input = "a CSV file of date, precip and pet, in mm/day",
    .outputs = ".csv",
    .build = build,
    .inject = require_input,
    .report = report,
    .write = write_flows,
    .describe = dataflow_describe,
    .release = release,
    .no_seed = true,
    .own_digest = true,
};
