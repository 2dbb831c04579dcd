/* Differential equations (DESS), integrated with a fixed step that ends at step, 2 * step, 3 * step ...
 *
 * Within a step context->time is the time of the method's stage. A variable that becomes infinite or NaN
 * fails the run. */
#ifndef PDEVS_CONTINUOUS_H
#define PDEVS_CONTINUOUS_H

#include <pdevs/grid.h>
#include <pdevs/network.h>

PDEVS_BEGIN_C

typedef enum pdevs_method { PDEVS_RK4 = 0, PDEVS_EULER = 1 } pdevs_method;

typedef struct pdevs_solver_def {
    size_t struct_size;
    pdevs_method method;
    double step;
} pdevs_solver_def;

/* A basic system. Its ports are vectors of doubles, and its functions see them laid end to end. Both
 * functions run several times in a step, and their results arrive zeroed. */
typedef struct pdevs_dess_def {
    size_t struct_size;
    const char *name;
    size_t variables;      /* 0 for an instantaneous function */
    const double *initial; /* NULL: zeros */
    pdevs_ports inputs, outputs;
    bool mealy; /* the output function reads the inputs, as that of an instantaneous function always does */
    /* A Moore system's gets NULL for `inputs`. */
    void (*output)(pdevs_context *context, const double *state, const double *inputs, double *outputs);
    void (*rate)(pdevs_context *context, const double *state, const double *inputs, double *rates);
    void *user;
} pdevs_dess_def;

/* Defines a basic system, for pdevs_add_dess or as a part of a network. */
PDEVS_API pdevs_status pdevs_define_dess(pdevs_model *model, const pdevs_dess_def *def, pdevs_system *system);

/* Adds an atomic that runs a basic system or a network. Each input holds its latest message, at first zero,
 * from the moment of its arrival. Each output sends its value at time 0 and after every step. */
PDEVS_API pdevs_status pdevs_add_dess(pdevs_model *model, pdevs_id parent, const char *name,
                                      pdevs_system system, const pdevs_solver_def *solver, pdevs_id *id);

/* multiDESS on a graph. A component's state, as views see it, starts with its variables. */
typedef struct pdevs_multi_dess_def {
    size_t struct_size;
    const char *name;
    pdevs_graph graph;
    size_t variables;      /* of each component */
    const double *initial; /* those of all components, one component after another; NULL: zeros */
    /* `influencers` are their variables, in the order of the graph. `rates` arrive zeroed. */
    void (*rate)(pdevs_context *context, const double *state, const double *const *influencers, size_t count,
                 double *rates);
    pdevs_ports inputs, outputs;
    /* Runs before each step, with the state at its start, and calls pdevs_emit. May be NULL. */
    void (*output)(pdevs_context *context, const double *state);
    /* Shows a message to every component. The change counts from the latest multiple of the step. May be
     * NULL. */
    void (*external)(pdevs_context *context, double *state, const pdevs_message *message);
    void *user;
} pdevs_multi_dess_def;

/* Adds a multiPDEVS node that integrates all the components together. */
PDEVS_API pdevs_status pdevs_add_multi_dess(pdevs_model *model, pdevs_id parent, const char *name,
                                            const pdevs_multi_dess_def *def, const pdevs_solver_def *solver,
                                            pdevs_id *id);

#define PDEVS_MAX_GRID_VARIABLES 62

/* Consecutive cells along x. Variable v of cell i is values[v][i], and that of its neighbour at (dx, dy, dz)
 * is values[v][i + dx + dy * stride_y + dz * stride_z], with wrapping and the border in place. */
typedef struct pdevs_dess_row {
    uint64_t origin[3]; /* the position of cell 0 */
    size_t count;
    ptrdiff_t stride_y, stride_z;
    const double *const *values;
    double *const *rates; /* write every one: they do not arrive zeroed */
} pdevs_dess_row;

/* multiDESS on a grid. A cell's state is 3 * `variables` doubles: its variables, then the method's own. */
typedef struct pdevs_grid_dess_def {
    size_t struct_size;
    const char *name;
    const pdevs_grid_def *grid;
    size_t variables;
    const double *border; /* the variables beyond an axis that does not wrap; NULL: zeros */
    /* Sets one cell's variables, which arrive zeroed. It must be pure. May be NULL. */
    void (*initial)(void *user, uint64_t x, uint64_t y, uint64_t z, double *state);
    /* The rates of a cell must not depend on where rows begin and end. If it draws or fails, that call does
     * not count, and it is called again for each cell alone, with the context of that cell. */
    void (*rate)(pdevs_context *context, const pdevs_dess_row *row);
    pdevs_ports inputs, outputs;
    /* These two are as on a graph. `locate` narrows the cells that a message is for, as in a sweep. */
    void (*output)(pdevs_context *context, const double *state);
    void (*external)(pdevs_context *context, double *state, const pdevs_message *message);
    void (*locate)(void *user, const pdevs_message *message, pdevs_box *box);
    void *user;
    bool may_run_ahead; /* `rate` never calls pdevs_sim_stop: as in a sweep */
} pdevs_grid_dess_def;

/* Adds a sweep that integrates all the cells together. */
PDEVS_API pdevs_status pdevs_add_grid_dess(pdevs_model *model, pdevs_id parent, const char *name,
                                           const pdevs_grid_dess_def *def, const pdevs_solver_def *solver,
                                           pdevs_id *id);

PDEVS_END_C

#endif
