/* The numbered frames of one output, and the .pvd that lists them. Only the rank that writes files has any.
 *
 * A checkpoint has no room for what a resumed run must know of them, so each frame carries a label, in an
 * extended attribute: that is renamed into place with the frame, and adds no file and no byte. */
#ifndef APP_SERIES_H
#define APP_SERIES_H

#include "formats/replace.h"

#include <stdint.h>

typedef struct frame {
    uint64_t number;
    double time;       /* NAN if unknown */
    double every;      /* the interval under which it was written; 0 if unknown */
    uint64_t multiple; /* of `every`: the one at its time, or the next if its run ended before that */
    /* The interval with which its series began, to tell it from an older run's frames; 0 without a label. */
    double first_every;
} frame;

typedef struct series {
    const char *stem; /* frames are STEM-000000EXTENSION */
    int stem_length;
    const char *extension;
    const char *collection_extension; /* NULL without a .pvd */
    double every;
    frame *frames; /* in order of number */
    size_t count, capacity;
    bool listed; /* this run has written the .pvd */
} series;

file_name series_frame_name(const series *set, uint64_t number);
file_name series_collection_name(const series *set);
/* Whether a name without a folder is that of a frame. */
bool series_parse_name(const series *set, const char *name, uint64_t *number);
/* Fills `frames` with all that are on the disk, whoever wrote them. */
bool series_find_frames(series *set, problem *fault);
/* NULL if `frames` has none of that number. */
frame *series_frame(const series *set, uint64_t number);

/* The frame for the state at `time`, which is `multiple` intervals or just before. Its number is `multiple`,
 * unless frames of a shorter interval have taken that. It may be one that takes the place of the latest. */
frame series_next_frame(const series *set, double time, uint64_t multiple);
/* Commits `file` as that frame. The .pvd is true at every moment. */
bool series_add(series *set, const frame *next, replacement *file, problem *fault);
bool series_finish(series *set, problem *fault);
void series_release(series *set);

#endif
