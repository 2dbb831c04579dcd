/* Which of the frames on the disk lead up to a checkpoint, and what their times are. */
#ifndef APP_SERIES_RESUME_H
#define APP_SERIES_RESUME_H

#include "app/series.h"

typedef struct checksum {
    uint64_t length;
    unsigned long crc;
} checksum;

/* Adds what is written to it to `sum`. NULL when out of memory. */
FILE *checksum_stream(checksum *sum);

/* After series_find_frames, keeps those that their labels or the .pvd place up to the checkpoint's `time`.
 * Returns false if later ones have neither, as those of pdevs 1.0.0 may: then call series_infer. */
bool series_resume(series *set, double time);
/* Places those by their numbers, and by which of them equals a frame of the `present` state. `multiple` is
 * the first of the interval from `time` on. Returns whether that gave their times; they keep their numbers in
 * any case. */
bool series_infer(series *set, double time, uint64_t multiple, const checksum *present);

#endif
