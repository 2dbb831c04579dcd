#include "app/series.h"

#include "formats/number.h"
#include "formats/vtk.h"

#include <dirent.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#define LABEL_ATTRIBUTE "user.pdevs.frame"

/* Replacing a longer .pvd after each frame would take quadratic time, so it grows in place. */
enum { MAX_FRAMES_TO_REWRITE = 1024, LABEL_CAPACITY = 128 };

file_name series_frame_name(const series *set, uint64_t number) {
    file_name name;
    (void)snprintf(name.text, sizeof name.text, "%.*s-%06" PRIu64 "%s", set->stem_length, set->stem, number,
                   set->extension);
    return name;
}

file_name series_collection_name(const series *set) {
    file_name name;
    (void)snprintf(name.text, sizeof name.text, "%.*s%s", set->stem_length, set->stem,
                   set->collection_extension ? set->collection_extension : ".pvd");
    return name;
}

bool series_parse_name(const series *set, const char *name, uint64_t *number) {
    const char *dash = strrchr(name, '-');
    if (!dash) return false;
    *number = strtoull(dash + 1, NULL, 10);
    return *number <= INT64_MAX && strcmp(name, basename(series_frame_name(set, *number).text)) == 0;
}

static bool append(series *set, const frame *next, problem *fault) {
    if (set->count == set->capacity) {
        frame *grown = reallocarray(set->frames, 2 * set->capacity + 16, sizeof *grown);
        if (!grown) return problem_set(fault, "out of memory");
        set->frames = grown;
        set->capacity = 2 * set->capacity + 16;
    }
    set->frames[set->count++] = *next;
    return true;
}

/* Not every file system has extended attributes. */
static void write_label(const frame *item, FILE *file) {
    char label[LABEL_CAPACITY];
    int length =
        snprintf(label, sizeof label, "%s %s %" PRIu64 " %s", number_format(item->time).text,
                 number_format(item->every).text, item->multiple, number_format(item->first_every).text);
    (void)fsetxattr(fileno(file), LABEL_ATTRIBUTE, label, (size_t)length, 0);
}

static frame read_label(const series *set, uint64_t number) {
    char label[LABEL_CAPACITY] = "";
    char words[4][32];
    frame item = {.number = number};
    bool read = getxattr(series_frame_name(set, number).text, LABEL_ATTRIBUTE, label, sizeof label - 1) > 0 &&
                sscanf(label, "%31s %31s %31s %31s", words[0], words[1], words[2], words[3]) == 4 &&
                number_parse(words[0], &item.time) && number_parse(words[1], &item.every) &&
                number_parse_count(words[2], &item.multiple) && number_parse(words[3], &item.first_every);
    return read ? item : (frame){.number = number, .time = NAN};
}

static int by_number(const void *first, const void *second) {
    uint64_t a = ((const frame *)first)->number;
    uint64_t b = ((const frame *)second)->number;
    return (a > b) - (a < b);
}

bool series_find_frames(series *set, problem *fault) {
    file_name path = series_frame_name(set, 0);
    memcpy(basename(path.text), ".", 2);
    /* A folder that can be written but not read shows no frames. */
    DIR *folder = opendir(path.text);
    if (!folder) return true;
    bool found = true;
    for (const struct dirent *entry; found && (entry = readdir(folder));) {
        uint64_t number = 0;
        if (!series_parse_name(set, entry->d_name, &number)) continue;
        frame item = read_label(set, number);
        found = append(set, &item, fault);
    }
    closedir(folder);
    if (set->count > 0) qsort(set->frames, set->count, sizeof *set->frames, by_number);
    return found;
}

frame *series_frame(const series *set, uint64_t number) {
    if (set->count == 0) return NULL;
    return bsearch(&(frame){.number = number}, set->frames, set->count, sizeof *set->frames, by_number);
}

frame series_next_frame(const series *set, double time, uint64_t multiple) {
    frame next = {multiple, time, set->every, multiple, set->every};
    if (set->count == 0) return next;
    const frame *latest = &set->frames[set->count - 1];
    if (latest->first_every != 0) next.first_every = latest->first_every;
    /* The frame of a run that ended between two multiples gives way, as an unbroken run would not have it. */
    if (latest->every == set->every && latest->multiple == multiple) {
        next.number = latest->number;
    } else if (latest->time == time) {
        next = (frame){latest->number, time, latest->every, latest->multiple, next.first_every};
    } else if (latest->number >= multiple) {
        next.number = latest->number + 1;
    }
    return next;
}

static void list_frame(const series *set, size_t index, FILE *file) {
    const frame *item = &set->frames[index];
    if (isnan(item->time)) return;
    /* An end time just past a multiple stands for it only while the series ends there. */
    bool passed = index + 1 < set->count && item->every != 0;
    vtk_add_to_collection(file, passed ? fmin(item->time, (double)item->multiple * item->every) : item->time,
                          basename(series_frame_name(set, item->number).text));
}

static bool write_collection(series *set, problem *fault) {
    replacement target;
    if (!replace_begin(&target, series_collection_name(set).text, fault)) return false;
    vtk_begin_collection(target.file);
    for (size_t i = 0; i < set->count; i++) list_frame(set, i, target.file);
    vtk_end_collection(target.file);
    set->listed = replace_commit(&target, fault);
    return set->listed;
}

static bool extend_collection(series *set, problem *fault) {
    char tail[8 * NAME_MAX];
    FILE *text = fmemopen(tail, sizeof tail, "w");
    if (!text) return problem_set(fault, "out of memory");
    list_frame(set, set->count - 1, text);
    long growth = ftell(text);
    vtk_end_collection(text);
    long length = ftell(text);
    (void)fclose(text);
    replacement target;
    if (!replace_extend(&target, series_collection_name(set).text, fault)) return false;
    /* Spaces claim the room first, so that a full disk cannot leave half an entry. */
    (void)fprintf(target.file, "%*s", (int)growth, "");
    if (fflush(target.file) == 0 && fseek(target.file, -length, SEEK_END) == 0)
        (void)fwrite(tail, 1, (size_t)length, target.file);
    return replace_commit(&target, fault);
}

/* A pipe takes the list once, at the end. */
static bool has_collection_on_disk(const series *set) {
    return set->collection_extension && !replace_is_stream(series_collection_name(set).text);
}

bool series_add(series *set, const frame *next, replacement *file, problem *fault) {
    /* A frame that could not be written changes nothing. */
    if (fflush(file->file) != 0 || ferror(file->file)) return replace_commit(file, fault);
    bool lists = has_collection_on_disk(set);
    bool replaces = set->count > 0 && set->frames[set->count - 1].number == next->number;
    if (replaces) set->count--;
    /* The .pvd first lets go of what is about to be overwritten, be it an older run's. */
    bool exists = lists && access(series_collection_name(set).text, F_OK) == 0;
    bool extends = exists && set->listed && set->count >= MAX_FRAMES_TO_REWRITE;
    if (exists && (replaces || !set->listed) && !write_collection(set, fault)) return false;
    write_label(next, file->file);
    if (!replace_commit(file, fault) || !append(set, next, fault)) return false;
    if (!lists) return true;
    return extends ? extend_collection(set, fault) : write_collection(set, fault);
}

bool series_finish(series *set, problem *fault) {
    return !set->collection_extension || has_collection_on_disk(set) || write_collection(set, fault);
}

void series_release(series *set) {
    free(set->frames);
    *set = (series){0};
}
