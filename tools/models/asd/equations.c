/* Balbi's model of fire spread for one class of dead fuel, then the distance at which the radiation of an
 * endless, flat, tilted flame falls to a threshold. The names of the groups are the DecPDEVS paper's. */
#include "models/asd/equations.h"

#define IGNITION_TEMPERATURE 600.0
#define HEAT_OF_COMBUSTION 17.4e6
#define HEAT_OF_EVAPORATION 2.3e6
#define FUEL_SPECIFIC_HEAT 2030.0
#define AIR_SPECIFIC_HEAT 1150.0
#define AIR_DENSITY 1.225
#define GRAVITY 9.81
#define AIR_TO_FUEL_RATIO 17.0
#define RADIANT_FRACTION 0.3
#define RESIDENCE_COEFFICIENT 75591.0
#define RADIATION_COEFFICIENT 2.5e-5
#define SATURATING_SURFACE 4.0
#define STEFAN_BOLTZMANN 5.670373e-8

/* Defines `name`, a formula whose one result is `value`, an expression of the inputs in[0], in[1], ... */
#define FORMULA(name, result, value, ...)                                                                    \
    static void evaluate_##name(const void *parameters, const double *in, double *out) {                     \
        (void)parameters;                                                                                    \
        *out = (value);                                                                                      \
    }                                                                                                        \
    static const formula name = {#name, {{__VA_ARGS__}, {result}}, evaluate_##name, NULL}

static double black_body(double temperature) {
    return STEFAN_BOLTZMANN * pow(temperature, 4);
}

/* A flame that leans beyond the horizontal has no length of this kind. */
static double slant_length(double height, double tilt, double slope) {
    return tilt - slope < 90 ? height / cos(asd_radians(tilt - slope)) : NAN;
}

FORMULA(speed_scale, "r0", RADIATION_COEFFICIENT *in[0], "sav");

FORMULA(ignition_energy, "q",
        FUEL_SPECIFIC_HEAT *(IGNITION_TEMPERATURE - in[0]) + HEAT_OF_EVAPORATION * in[1], "air_temp",
        "moisture");
FORMULA(flame_temperature, "T",
        in[0] + HEAT_OF_COMBUSTION * (1 - RADIANT_FRACTION) / ((AIR_TO_FUEL_RATIO + 1) * AIR_SPECIFIC_HEAT),
        "air_temp");
FORMULA(calm_spread, "R0", in[0] / in[1] * black_body(in[2]) / in[3], "depth", "load", "T", "q");

FORMULA(absorption, "nu", fmin(in[0] * in[1] / (in[2] * SATURATING_SURFACE), 1), "sav", "load", "density");
FORMULA(energy_ratio, "A", in[0] * RADIANT_FRACTION * HEAT_OF_COMBUSTION / (4 * in[1]), "nu", "q");
FORMULA(gas_velocity, "u0",
        2 * in[0] * SATURATING_SURFACE * (AIR_TO_FUEL_RATIO + 1) * in[1] * in[2] /
            (RESIDENCE_COEFFICIENT * AIR_DENSITY * in[3]),
        "nu", "density", "T", "air_temp");

FORMULA(tilt, "gamma_deg", atan(tan(asd_radians(in[0])) + in[1] / in[2]) / asd_radians(1), "slope_deg",
        "wind", "u0");

FORMULA(buoyancy, "lift", GRAVITY *(in[0] / in[1] - 1), "T", "air_temp");
FORMULA(flame_height, "H", pow(in[0] / cos(asd_radians(in[2])), 2) / in[1], "u0", "lift", "slope_deg");

FORMULA(geometric_length, "L", slant_length(in[0], in[1], in[2]), "H", "gamma_deg", "slope_deg");
FORMULA(byram_length, "L", 0.0775 * pow(HEAT_OF_COMBUSTION * in[0] * in[1] / 1000, 0.46), "load", "R");

FORMULA(emissive_power, "E", black_body(in[0]), "T");
/* The cotangent of the elevation at which the flame's tip is seen from the safety distance. */
FORMULA(view_angle, "cotangent", sqrt(fmax(0, pow(in[0] / (2 * in[1]), 2) - 1)), "E", "threshold");
FORMULA(distance, "asd", fmax(0, in[0] * (sin(asd_radians(in[1])) + cos(asd_radians(in[1])) * in[2])), "L",
        "gamma_deg", "cotangent");

static const struct group {
    const char *name;
    dataflow_ports ports;
    const formula *members[4];
} groups[] = {
    {"CM_CF",
     {{"depth", "load", "moisture", "air_temp"}, {"q", "T", "R0"}},
     {&ignition_energy, &flame_temperature, &calm_spread}},
    {"CM_GV",
     {{"load", "sav", "density", "air_temp", "q", "T"}, {"A", "u0"}},
     {&absorption, &energy_ratio, &gas_velocity}},
    {"CM_HR", {{"air_temp", "slope_deg", "T", "u0"}, {"H"}}, {&buoyancy, &flame_height}},
    {"CM_SD", {{"threshold", "T", "gamma_deg", "L"}, {"asd"}}, {&emissive_power, &view_angle, &distance}},
};

void asd_add_equations(pdevs_model *model, pdevs_id root, asd_flame_length length) {
    dataflow_add_formula(model, root, &speed_scale);
    dataflow_add_formula(model, root, &tilt);
    dataflow_add_formula(model, root, length == ASD_LENGTH_BYRAM ? &byram_length : &geometric_length);
    for (size_t i = 0; i < sizeof groups / sizeof groups[0]; i++) {
        pdevs_id group = dataflow_add_group(model, root, groups[i].name, &groups[i].ports);
        for (const formula *const *member = groups[i].members; *member; member++)
            dataflow_add_formula(model, group, *member);
    }
}
