/* The parts of GR4J that hold water. Depths are in mm, and flows in mm a day. */
#ifndef MODELS_GR4J_STORES_H
#define MODELS_GR4J_STORES_H

#include "models/dataflow/dataflow.h"

#define GR4J_MAX_TIME_BASE 500

typedef struct gr4j_parameters {
    double x1; /* the capacity of the production store */
    double x2; /* the coefficient of groundwater exchange */
    double x3; /* the reference capacity of the routing store */
    double x4; /* the time base of the unit hydrographs, in days */
} gr4j_parameters;

/* A unit hydrograph: what part of a day's water leaves on that day, the next, and so on. */
typedef struct gr4j_hydrograph {
    size_t length;
    double ordinates[2 * GR4J_MAX_TIME_BASE];
} gr4j_hydrograph;

/* The model keeps the pointers. The state of a store starts with its level. */
pdevs_id gr4j_add_production_store(pdevs_model *model, pdevs_id parent, gr4j_parameters *parameters);
pdevs_id gr4j_add_routing_store(pdevs_model *model, pdevs_id parent, gr4j_parameters *parameters);
void gr4j_add_hydrographs(pdevs_model *model, pdevs_id parent, double time_base,
                          gr4j_hydrograph hydrographs[2]);

typedef struct gr4j_store {
    double level;
    double gain;    /* known ahead of the day's water: the routing store's exchange */
    double release; /* the day's outflow */
    uint64_t phase;
} gr4j_store;

/* What leaves a store in a day, by the law that both percolation and routing follow. */
double gr4j_outflow(double level, double scale);

#endif
