/* Running one model in every way that must give the same result, and small atomics to put around it. */
#ifndef TESTS_REVISED_RUNS_H
#define TESTS_REVISED_RUNS_H

#include <pdevs/atomic.h>
#include <pdevs/state.h>

#include <criterion/criterion.h>

typedef void build_fn(pdevs_model *model, const void *argument);

#define EXPECT_OK(call) cr_assert_eq((call), PDEVS_OK)

/* Fails the test if the model is refused. */
pdevs_model *built(build_fn *build, const void *argument);
/* A simulation on three workers that has run to `until`. It owns the model. */
pdevs_sim *run_model(pdevs_model *model, double until);

/* The root's outputs and all final states must not depend on the simulator, the threads, or a checkpoint
 * on the way. Returns the number of outputs. */
size_t expect_same_everywhere(build_fn *build, const void *argument, double until);
/* Likewise for a run that fails: returns its message. */
const char *expect_failure_everywhere(build_fn *build, const void *argument, double until,
                                      pdevs_status status);
/* On three ranks the run gives that status and, if it is PDEVS_OK, the result of one. */
void expect_on_ranks(build_fn *build, const void *argument, double until, pdevs_status status);
/* Fails each allocation of building and running in turn. */
void expect_survives_scarcity(build_fn *build, const void *argument, double until);
/* Destroys the model. */
void expect_refusal(pdevs_model *model, const char *text);

extern const pdevs_port_def real_port[1];

/* A coupled root with one output of a double. */
void add_root(pdevs_model *model);
/* A PDEVS atomic that sends the doubles 1, 2, 3 ..., one in each period. */
pdevs_id add_counter(pdevs_model *model, double period);
/* A PDEVS atomic that passes the sum of each bag of doubles on to the root, one step later. */
void add_relay_to_root(pdevs_model *model, pdevs_id source, pdevs_port port);

#endif
