#include "app/outputs.h"

#include "app/picture.h"
#include "app/snapshot.h"
#include "formats/vtk.h"
#include "models/space.h"

#include <ctype.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SPACE_EXTENSIONS ".png .asc .vti .pvd"

typedef struct file_name {
    char text[PATH_MAX + 32];
} file_name;

static bool lists(const char *extensions, const char *extension) {
    for (const char *at = extensions; at && (at = strstr(at, extension)); at++)
        if (at[strlen(extension)] == ' ' || !at[strlen(extension)]) return true;
    return false;
}

output_extensions outputs_offered(const model_def *def) {
    output_extensions offered;
    (void)snprintf(offered.text, sizeof offered.text, "%s%s%s%s.json (timeline)",
                   def->has_space ? SPACE_EXTENSIONS " " : "", def->outputs ? def->outputs : "",
                   def->outputs ? " " : "", lists(def->outputs, ".csv") ? "" : ".csv (trace) ");
    return offered;
}

static bool classify(const model_def *def, output *item) {
    static const char *const extensions[] = {
        [OUTPUT_PNG] = ".png", [OUTPUT_ASC] = ".asc",   [OUTPUT_VTI] = ".vti",
        [OUTPUT_PVD] = ".pvd", [OUTPUT_TRACE] = ".csv", [OUTPUT_TIMELINE] = ".json"};
    const char *dot = strrchr(item->path, '.');
    if (!dot || strlen(dot) >= sizeof item->extension) return false;
    item->stem_length = (int)(dot - item->path);
    for (size_t i = 0; dot[i]; i++) item->extension[i] = (char)tolower((unsigned char)dot[i]);
    if (lists(def->outputs, item->extension)) return true;
    for (output_kind kind = def->has_space ? OUTPUT_PNG : OUTPUT_TRACE; kind <= OUTPUT_TIMELINE; kind++)
        if (strcmp(item->extension, extensions[kind]) == 0) item->kind = kind;
    return item->kind != OUTPUT_OWN;
}

static bool is_same_file(const char *first, const char *second) {
    struct stat a;
    struct stat b;
    if (!first || !second) return false;
    return strcmp(first, second) == 0 ||
           (stat(first, &a) == 0 && stat(second, &b) == 0 && a.st_dev == b.st_dev && a.st_ino == b.st_ino);
}

static bool plan_one(outputs *files, const char *path) {
    model_run *run = files->run;
    output *item = &files->items[files->count++];
    item->path = path;
    if (strlen(path) >= PATH_MAX) return problem_usage(run->fault, "the name of an --output is too long");
    if (!classify(run->def, item))
        return problem_usage(run->fault, "%s has no format for %s; it writes %s", run->def->name, path,
                             outputs_offered(run->def).text);
    item->is_series = files->every > 0 && run->def->has_space && item->kind < OUTPUT_TRACE;
    files->has_series |= item->is_series;
    if (item->kind == OUTPUT_TRACE) {
        if (files->traced) return problem_usage(run->fault, "a run writes only one .csv trace");
        files->traced = item;
    }
    if (item->kind != OUTPUT_TIMELINE || files->spans) return true;
    files->spans = timeline_create();
    return files->spans || problem_set(run->fault, "out of memory");
}

bool outputs_plan(outputs *files, model_run *run, console *io, const settings *options) {
    *files = (outputs){.run = run, .io = io, .every = options->every, .log.run = run};
    if (is_same_file(options->checkpoint, run->input))
        return problem_usage(run->fault, "--checkpoint %s would overwrite the input", options->checkpoint);
    for (size_t i = 0; i < options->outputs.count; i++) {
        const char *path = options->outputs.items[i];
        if (!plan_one(files, path)) return false;
        if (!files->items[i].is_series &&
            (is_same_file(path, run->input) || is_same_file(path, options->checkpoint)))
            return problem_usage(run->fault, "--output %s would overwrite the input or the checkpoint", path);
    }
    return true;
}

/* The file that holds a state: for a .pvd, the .vti beside it. */
static file_name frame_name(const output *item, uint64_t number) {
    char suffix[24] = "";
    if (item->is_series) (void)snprintf(suffix, sizeof suffix, "-%06" PRIu64, number);
    file_name name;
    (void)snprintf(name.text, sizeof name.text, "%.*s%s%s", item->stem_length, item->path, suffix,
                   item->kind == OUTPUT_PVD ? ".vti" : item->path + item->stem_length);
    return name;
}

static bool has_collection(const output *item) {
    return item->kind == OUTPUT_PVD || (item->kind == OUTPUT_VTI && item->is_series);
}

static file_name collection_name(const output *item) {
    file_name name;
    (void)snprintf(name.text, sizeof name.text, "%.*s%s", item->stem_length, item->path,
                   item->kind == OUTPUT_PVD ? item->path + item->stem_length : ".pvd");
    return name;
}

static bool probe_one(outputs *files, const output *item) {
    model_run *run = files->run;
    if (item->kind >= OUTPUT_ASC && item->kind <= OUTPUT_PVD && !run->space.unbounded) {
        pdevs_box whole = space_whole(run);
        if (!snapshot_fits(run, &whole)) return false;
    }
    return replace_probe(frame_name(item, 0).text, run->fault) &&
           (!has_collection(item) || replace_probe(collection_name(item).text, run->fault));
}

bool outputs_probe(outputs *files) {
    bool writable = true;
    for (size_t i = 0; files->io->leads && writable && i < files->count; i++)
        writable = probe_one(files, &files->items[i]);
    return model_agree(files->run, writable);
}

void outputs_attach(outputs *files, pdevs_sim_def *def) {
    def->observe = files->traced ? trace_observe : NULL;
    def->observe_user = &files->log;
    def->timeline = files->spans ? timeline_record : NULL;
    def->timeline_user = files->spans;
}

bool outputs_open(outputs *files) {
    bool opened = true;
    if (files->traced && files->io->leads) {
        opened = replace_begin(&files->trace_file, files->traced->path, files->run->fault);
        if (opened) trace_begin(&files->log, files->trace_file.file);
    }
    return model_agree(files->run, opened);
}

static bool render(model_run *run, const output *item, FILE *file) {
    if (item->kind == OUTPUT_OWN) return run->def->write(run, item->extension, file);
    if (item->kind == OUTPUT_PNG) return picture_write(run, file);
    return item->kind == OUTPUT_ASC ? snapshot_write_asc(run, file) : snapshot_write_vti(run, file);
}

/* Reading a state takes all ranks, so the others render too, into their silent stream. */
static bool write_state(outputs *files, const output *item, uint64_t number) {
    model_run *run = files->run;
    bool leads = files->io->leads;
    replacement target = {0};
    bool written =
        model_agree(run, !leads || replace_begin(&target, frame_name(item, number).text, run->fault));
    if (written) {
        written = render(run, item, leads ? target.file : files->io->out);
        written = model_agree(run, written && (!leads || replace_commit(&target, run->fault)));
    }
    replace_abandon(&target);
    return written;
}

bool outputs_write_frame(outputs *files, uint64_t number) {
    bool written = true;
    for (size_t i = 0; i < files->count; i++)
        if (files->items[i].is_series) written &= write_state(files, &files->items[i], number);
    files->frames = number + 1;
    files->latest_frame_time = pdevs_sim_time(files->run->sim);
    return written;
}

/* Lists what is on disk, which takes in the frames from before a resumption. */
static bool write_collection(const outputs *files, const output *item) {
    replacement target;
    if (!replace_begin(&target, collection_name(item).text, files->run->fault)) return false;
    vtk_begin_collection(target.file);
    uint64_t frames = item->is_series ? files->frames : 1;
    double last_time = item->is_series ? files->latest_frame_time : pdevs_sim_time(files->run->sim);
    for (uint64_t number = 0; number < frames; number++) {
        file_name name = frame_name(item, number);
        const char *slash = strrchr(name.text, '/');
        double time = number + 1 == frames ? last_time : (double)number * files->every;
        if (access(name.text, F_OK) == 0)
            vtk_add_to_collection(target.file, time, slash ? slash + 1 : name.text);
    }
    vtk_end_collection(target.file);
    return replace_commit(&target, files->run->fault);
}

static bool write_timeline(const outputs *files, const output *item, uint32_t workers) {
    replacement target;
    if (!replace_begin(&target, item->path, files->run->fault)) return false;
    uint64_t dropped = timeline_write(files->spans, workers, target.file);
    if (dropped)
        (void)fprintf(files->io->err,
                      "pdevs: %s shows only the start of the run; %" PRIu64 " later spans are left out\n",
                      item->path, dropped);
    return replace_commit(&target, files->run->fault);
}

static bool close_trace(outputs *files) {
    files->log.file = NULL;
    if (files->log.out_of_memory) return problem_set(files->run->fault, "out of memory for the trace");
    return replace_commit(&files->trace_file, files->run->fault);
}

bool outputs_finish(outputs *files, uint32_t workers) {
    bool written = true;
    for (const output *item = files->items; item < files->items + files->count; item++) {
        if (item->kind < OUTPUT_TRACE && !item->is_series) written &= write_state(files, item, 0);
        if (!files->io->leads) continue;
        if (has_collection(item)) written &= write_collection(files, item);
        if (item->kind == OUTPUT_TRACE) written &= close_trace(files);
        if (item->kind == OUTPUT_TIMELINE) written &= write_timeline(files, item, workers);
    }
    return model_agree(files->run, written);
}

void outputs_keep_trace(outputs *files) {
    if (files->log.file) close_trace(files);
}

void outputs_release(outputs *files) {
    replace_abandon(&files->trace_file);
    trace_release(&files->log);
    timeline_destroy(files->spans);
}
