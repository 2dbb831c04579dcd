/* A random network whose states hash everything that the kernel decides: bag order, elapsed times and
 * random draws. The root has one input and one output, of 8 bytes. */
#ifndef PDEVS_TESTS_MESH_H
#define PDEVS_TESTS_MESH_H

#include <pdevs/state.h>

/* The atomics are nodes 1 to `size`, with states of 8 bytes. Errors stay in the model. */
pdevs_model *mesh_model(uint32_t size, const pdevs_allocator *allocator);
/* Queues a few inputs at times 0 to 30. */
pdevs_status mesh_feed(pdevs_sim *sim);
/* Of the states and the counts; 0 if a call fails. */
uint64_t mesh_digest(pdevs_sim *sim, uint32_t size);
/* Feeds a new mesh and runs it; 0 if a call fails. */
uint64_t mesh_result(uint32_t size, pdevs_sim_def def, double until);

#endif
