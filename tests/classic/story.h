/* Runs a model and tells what its observer saw. Of a state or a message it shows the last uint64_t. */
#ifndef TESTS_CLASSIC_STORY_H
#define TESTS_CLASSIC_STORY_H

#include <pdevs/atomic.h>
#include <pdevs/state.h>

#include <criterion/criterion.h>

#include <math.h>
#include <string.h>

/* "TIME.STEP KIND PATH VALUE; " for each event, with KIND one of Y I E C R. */
struct story {
    char text[2048]; /* as much as fits */
    size_t length, events;
    uint64_t digest; /* of all */
    const pdevs_model *model;
};

struct story_input {
    double time;
    uint64_t value; /* for port 0; a list ends with 0 */
};

extern const pdevs_ports story_port;

pdevs_model *story_model(void);
/* Sets the observer of `def`, which may be NULL. */
pdevs_sim *story_begin(pdevs_model *model, const pdevs_sim_def *def, struct story *story);
pdevs_status story_inject(pdevs_sim *sim, const struct story_input *inputs);

/* Requires one story from every simulator, on the pool, on several ranks, and across a checkpoint after each
 * of the first steps. `inputs` may be NULL. */
struct story story_everywhere(pdevs_model *model, const struct story_input *inputs, double until);
/* Requires that building or running ends in this error, and destroys the model. */
void story_fails(pdevs_model *model, pdevs_status status, const char *message);

/* Emits 1, 2, 3, ... every `*period` and adds its input to that count. */
pdevs_type story_counter(pdevs_model *model, const double *period);

uint64_t story_read(pdevs_sim *sim, pdevs_id node, uint64_t index, size_t offset);

static inline uint64_t story_mix(uint64_t z) {
    z = (z + 0x9e3779b97f4a7c15U) * 0xbf58476d1ce4e5b9U;
    z = (z ^ z >> 27) * 0x94d049bb133111ebU;
    return z ^ z >> 31;
}

#endif
