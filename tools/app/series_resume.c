#include "app/series_resume.h"

#include "formats/vtk.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>

static ssize_t add_to_checksum(void *cookie, const char *bytes, size_t size) {
    checksum *sum = cookie;
    sum->crc = crc32_z(sum->crc, (const Bytef *)bytes, size);
    sum->length += size;
    return (ssize_t)size;
}

FILE *checksum_stream(checksum *sum) {
    return fopencookie(sum, "w", (cookie_io_functions_t){.write = add_to_checksum});
}

/* Opening a pipe would wait for its writer. */
static FILE *open_regular(const char *path, struct stat *status) {
    return stat(path, status) == 0 && S_ISREG(status->st_mode) ? fopen(path, "re") : NULL;
}

static bool shows(const series *set, uint64_t number, const checksum *state) {
    struct stat status;
    FILE *file = open_regular(series_frame_name(set, number).text, &status);
    if (!file) return false;
    checksum sum = {0};
    char bytes[BUFSIZ];
    for (size_t size; (size = fread(bytes, 1, sizeof bytes, file)) > 0;) add_to_checksum(&sum, bytes, size);
    (void)fclose(file);
    return sum.length == state->length && sum.crc == state->crc;
}

static bool is_newer(const series *set, const frame *item, const struct timespec *than) {
    struct stat status;
    if (stat(series_frame_name(set, item->number).text, &status) != 0) return true;
    const struct timespec *written = &status.st_mtim;
    return written->tv_sec != than->tv_sec ? written->tv_sec > than->tv_sec
                                           : written->tv_nsec > than->tv_nsec;
}

/* A series in another format shares its numbers with the .pvd of its stem, if that ends at the checkpoint. */
static void read_collection(series *set, double checkpoint_time) {
    struct stat status;
    FILE *file = open_regular(series_collection_name(set).text, &status);
    if (!file) return;
    char *line = NULL;
    size_t capacity = 0;
    double latest = NAN;
    while (getline(&line, &capacity, file) > 0) {
        double time = 0;
        const char *name = vtk_parse_collection_line(line, &time);
        const char *dash = name ? strrchr(name, '-') : NULL;
        frame *item = dash ? series_frame(set, strtoull(dash + 1, NULL, 10)) : NULL;
        if (item && item->first_every == 0) item->time = time;
        if (dash) latest = time;
    }
    free(line);
    (void)fclose(file);
    if (latest == checkpoint_time) return;
    /* A killed run of 1.0.0 left the list of an earlier one, whose frames it may have overwritten. */
    for (frame *item = set->frames; item < set->frames + set->count; item++)
        if (item->first_every == 0 && (!set->collection_extension || is_newer(set, item, &status.st_mtim)))
            item->time = NAN;
}

/* The .pvd does not say which interval its last frame belongs to. It is the present one if that fits. */
static void guess_interval(series *set) {
    frame *latest = &set->frames[set->count - 1];
    double due = (double)latest->number * set->every;
    double before = (double)(latest->number - 1) * set->every;
    if (latest->first_every != 0 || latest->number == 0 || !(latest->time > before) ||
        latest->time > due * (1 + 1e-12) || (set->count > 1 && latest[-1].time != before))
        return;
    latest->every = set->every;
    latest->multiple = latest->number;
}

bool series_resume(series *set, double time) {
    read_collection(set, time);
    size_t kept = 0;
    frame latest = {.time = -INFINITY};
    bool passed = false;
    for (size_t i = 0; i < set->count; i++) {
        frame item = set->frames[i];
        bool older_run = latest.first_every != 0 && item.first_every != latest.first_every;
        passed |= latest.time == time || (!older_run && item.time > time);
        if (passed || older_run || item.time <= latest.time) continue;
        if (!isnan(item.time)) latest = item;
        set->frames[kept++] = item;
    }
    set->count = kept;
    if (kept == 0) return true;
    guess_interval(set);
    return !isnan(set->frames[kept - 1].time);
}

/* Gives the frames after the last of known time the multiples of `every`, if they come after it. */
static bool assume_interval(series *set, double every) {
    size_t first = set->count;
    while (first > 0 && isnan(set->frames[first - 1].time)) first--;
    if (first > 0 && first < set->count &&
        set->frames[first - 1].time >= (double)set->frames[first].number * every)
        return false;
    for (frame *item = set->frames + first; item < set->frames + set->count; item++)
        *item = (frame){item->number, (double)item->number * every, every, item->number, 0};
    return true;
}

bool series_infer(series *set, double time, uint64_t multiple, const checksum *present) {
    frame *highest = &set->frames[set->count - 1];
    bool ends_here = shows(set, highest->number, present);
    /* A run saves before it writes the frame, so under the same interval it got to `multiple` or just short.
     * It got further if the checkpoint has been resumed before. */
    const frame *before = multiple > 1 ? series_frame(set, multiple - 1) : NULL;
    bool same_interval = highest->number == multiple || highest->number + 1 == multiple ||
                         (before && before->time == (double)before->number * set->every) ||
                         (highest->number > multiple && !ends_here && shows(set, multiple, present));
    if (same_interval) {
        while (set->count > 0 && isnan(set->frames[set->count - 1].time) &&
               set->frames[set->count - 1].number >= multiple)
            set->count--;
        if (set->count > 0) guess_interval(set);
        return assume_interval(set, set->every);
    }
    if (!ends_here || highest->number == 0) return false;
    bool known = assume_interval(set, time / (double)highest->number);
    *highest = (frame){.number = highest->number, .time = time};
    return known;
}
