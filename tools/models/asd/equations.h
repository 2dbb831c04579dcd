/* The equations of the safety distance, as atomics. SI units, and angles in degrees. */
#ifndef MODELS_ASD_EQUATIONS_H
#define MODELS_ASD_EQUATIONS_H

#include "models/dataflow/dataflow.h"

#include <math.h>

typedef enum asd_flame_length { ASD_LENGTH_BYRAM, ASD_LENGTH_GEOMETRIC } asd_flame_length;

/* Adds everything but the rate of spread. */
void asd_add_equations(pdevs_model *model, pdevs_id root, asd_flame_length length);
/* Adds the loop that finds the rate of spread, R, and counts its `rounds`. */
void asd_add_spread(pdevs_model *model, pdevs_id root);

static inline double asd_radians(double degrees) {
    return degrees * (M_PI / 180);
}

#endif
