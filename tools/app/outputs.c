#include "app/outputs.h"

#include "app/picture.h"
#include "app/series_resume.h"
#include "app/snapshot.h"
#include "app/space.h"
#include "formats/vtk.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#define SPACE_EXTENSIONS ".png .asc .vti .pvd"

static bool lists(const char *extensions, const char *extension) {
    for (const char *at = extensions; at && (at = strstr(at, extension)); at++)
        if (at[strlen(extension)] == ' ' || !at[strlen(extension)]) return true;
    return false;
}

output_extensions outputs_offered(const pdevs_app_def *def) {
    output_extensions offered;
    (void)snprintf(offered.text, sizeof offered.text, "%s%s%s%s.json (timeline)",
                   def->has_space ? SPACE_EXTENSIONS " " : "", def->outputs ? def->outputs : "",
                   def->outputs ? " " : "", lists(def->outputs, ".csv") ? "" : ".csv (trace) ");
    return offered;
}

static bool classify(const pdevs_app_def *def, output *item) {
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

static bool has_collection(const output *item) {
    return item->kind == OUTPUT_PVD || (item->kind == OUTPUT_VTI && item->is_series);
}

/* The file that holds the state, or the first of them: for a .pvd, the .vti beside it. */
static file_name state_name(const output *item) {
    if (item->is_series) return series_frame_name(&item->frames, 0);
    file_name name;
    (void)snprintf(name.text, sizeof name.text, "%.*s%s", item->stem_length, item->path,
                   item->frames.extension);
    return name;
}

static void name_files(output *item, double every) {
    const char *given = item->path + item->stem_length;
    item->frames = (series){.stem = item->path, .stem_length = item->stem_length, .every = every};
    item->frames.extension = item->kind == OUTPUT_PVD ? ".vti" : given;
    if (has_collection(item)) item->frames.collection_extension = item->kind == OUTPUT_PVD ? given : ".pvd";
}

typedef struct needed_files {
    const char *paths[4]; /* the input, then the checkpoints; NULL for none */
} needed_files;

static needed_files needed_by(const outputs *files) {
    const settings *options = files->options;
    return (needed_files){
        {files->run->app.input, options->checkpoint, options->resume, options->resume_if_present}};
}

static bool spares_needed_files(const outputs *files, const output *item, const char *written) {
    needed_files needed = needed_by(files);
    for (size_t i = 0; i < sizeof needed.paths / sizeof needed.paths[0]; i++)
        if (replace_is_same_file(written, needed.paths[i]))
            return problem_usage(files->run->fault,
                                 "--output %s would overwrite the input or the checkpoint: %s", item->path,
                                 needed.paths[i]);
    return true;
}

static bool plan_one(outputs *files, const char *path) {
    model_run *run = files->run;
    output *item = &files->items[files->count++];
    item->path = path;
    if (strlen(path) >= PATH_MAX) return problem_usage(run->fault, "the name of an --output is too long");
    if (!classify(&run->def, item))
        return problem_usage(run->fault, "%s has no format for %s; it writes %s", run->def.name, path,
                             outputs_offered(&run->def).text);
    item->is_series = files->options->every > 0 && run->def.has_space && item->kind < OUTPUT_TRACE;
    files->has_series |= item->is_series;
    name_files(item, files->options->every);
    if (!item->is_series && !spares_needed_files(files, item, state_name(item).text)) return false;
    if (has_collection(item) && !spares_needed_files(files, item, series_collection_name(&item->frames).text))
        return false;
    if (item->kind == OUTPUT_TRACE) {
        if (files->traced) return problem_usage(run->fault, "a run writes only one .csv trace");
        files->traced = item;
    }
    if (item->kind != OUTPUT_TIMELINE || files->spans) return true;
    files->spans = timeline_create();
    return files->spans || problem_set(run->fault, "out of memory");
}

bool outputs_plan(outputs *files, model_run *run, console *io, const settings *options) {
    *files = (outputs){.run = run, .io = io, .options = options, .log.rows.run = run};
    if (replace_is_same_file(options->checkpoint, run->app.input))
        return problem_usage(run->fault, "--checkpoint %s would overwrite the input", options->checkpoint);
    for (size_t i = 0; i < options->outputs.count; i++)
        if (!plan_one(files, options->outputs.items[i])) return false;
    return !options->initial_states || files->traced ||
           problem_usage(run->fault, "--initial-states needs a trace, and no --output of %s is one",
                         run->def.name);
}

static bool probe_one(outputs *files, const output *item) {
    model_run *run = files->run;
    if (item->kind >= OUTPUT_ASC && item->kind <= OUTPUT_PVD && !run->space.unbounded) {
        pdevs_box whole = space_whole(run);
        if (item->kind == OUTPUT_ASC) whole.extent[2] = 1;
        if (!snapshot_fits(run, &whole)) return false;
    }
    return replace_probe(state_name(item).text, run->fault) &&
           (!has_collection(item) || replace_probe(series_collection_name(&item->frames).text, run->fault));
}

bool outputs_probe(outputs *files) {
    bool writable = true;
    for (size_t i = 0; files->io->leads && writable && i < files->count; i++)
        writable = probe_one(files, &files->items[i]);
    return model_agree(files->run, writable);
}

void outputs_attach(outputs *files, pdevs_sim_def *def) {
    def->observe = files->traced ? trace_file_observe : NULL;
    def->observe_initial = files->options->initial_states;
    def->observe_user = &files->log;
    def->timeline = files->spans ? timeline_record : NULL;
    def->timeline_user = files->spans;
}

static bool render(model_run *run, const output *item, FILE *file) {
    if (item->kind == OUTPUT_OWN)
        return model_called(run, "write", run->def.write(&run->app, item->extension, file));
    if (item->kind == OUTPUT_PNG) return picture_write(run, file);
    return item->kind == OUTPUT_ASC ? snapshot_write_asc(run, file) : snapshot_write_vti(run, file);
}

/* Reading a state takes all ranks, so the others render too, into their silent stream. */
static bool resume_series(outputs *files, output *item, uint64_t multiple) {
    model_run *run = files->run;
    bool leads = files->io->leads;
    double time = pdevs_sim_time(run->app.sim);
    if (!console_greatest(files->io, leads && !series_resume(&item->frames, time))) return true;
    checksum present = {0};
    FILE *stream = checksum_stream(&present);
    bool rendered = model_agree(run, stream || problem_set(run->fault, "out of memory")) &&
                    render(run, item, leads ? stream : files->io->out);
    if (stream) (void)fclose(stream);
    if (!model_agree(run, rendered)) return false;
    if (leads && !series_infer(&item->frames, time, multiple, &present) && has_collection(item))
        (void)fprintf(files->io->err, "pdevs: %s leaves out earlier frames whose times are not known\n",
                      series_collection_name(&item->frames).text);
    return true;
}

/* Only a frame that exists, or that has the name of a needed file, can be worse than the first. */
static bool probe_frames(const outputs *files, const output *item, uint64_t first, uint64_t last) {
    problem *fault = files->run->fault;
    const series *set = &item->frames;
    uint64_t lowest =
        series_next_frame(set, fmin((double)first * set->every, files->run->app.until), first).number;
    uint64_t highest = lowest + (last - first) > last ? lowest + (last - first) : last;
    needed_files needed = needed_by(files);
    bool fine = true;
    for (size_t i = 0; fine && i < sizeof needed.paths / sizeof needed.paths[0]; i++) {
        uint64_t number = 0;
        if (needed.paths[i] && series_parse_name(set, replace_final_name(needed.paths[i]).text, &number) &&
            number >= lowest && number <= highest)
            fine = spares_needed_files(files, item, series_frame_name(set, number).text);
    }
    series existing = {.stem = set->stem, .stem_length = set->stem_length, .extension = set->extension};
    fine = fine && series_find_frames(&existing, fault);
    for (size_t i = 0; fine && i < existing.count; i++) {
        uint64_t number = existing.frames[i].number;
        if (number < lowest || number > highest) continue;
        file_name name = series_frame_name(set, number);
        fine = spares_needed_files(files, item, name.text) && replace_probe(name.text, fault);
    }
    series_release(&existing);
    return fine;
}

bool outputs_open(outputs *files, const char *resumed, uint64_t first, uint64_t last) {
    model_run *run = files->run;
    bool leads = files->io->leads;
    for (output *item = files->items; item < files->items + files->count; item++) {
        if (!item->is_series) continue;
        if (resumed && pdevs_sim_time(run->app.sim) > 0 &&
            !(model_agree(run, !leads || series_find_frames(&item->frames, run->fault)) &&
              resume_series(files, item, first)))
            return false;
        if (!model_agree(run, !leads || probe_frames(files, item, first, last))) return false;
    }
    if (!files->traced) return true;
    pdevs_stats stats = {.struct_size = sizeof stats};
    if (!model_check(run, pdevs_sim_stats(run->app.sim, &stats))) return false;
    return model_agree(run, !leads || trace_file_open(&files->log, files->traced->path, resumed, &stats));
}

static bool write_state(outputs *files, output *item, uint64_t multiple) {
    model_run *run = files->run;
    bool leads = files->io->leads;
    frame next = series_next_frame(&item->frames, pdevs_sim_time(run->app.sim), multiple);
    file_name name = item->is_series ? series_frame_name(&item->frames, next.number) : state_name(item);
    replacement target = {0};
    bool written = model_agree(run, !leads || replace_begin(&target, name.text, run->fault));
    if (written) {
        written = render(run, item, leads ? target.file : files->io->out);
        if (written && leads)
            written = item->is_series ? series_add(&item->frames, &next, &target, run->fault)
                                      : replace_commit(&target, run->fault);
        written = model_agree(run, written);
    }
    replace_abandon(&target);
    return written;
}

bool outputs_write_frame(outputs *files, uint64_t multiple) {
    bool written = true;
    for (size_t i = 0; i < files->count; i++)
        if (files->items[i].is_series) written &= write_state(files, &files->items[i], multiple);
    return written;
}

bool outputs_sync_trace(outputs *files) {
    return !files->traced || model_agree(files->run, !files->io->leads || trace_file_sync(&files->log));
}

static bool list_single_state(const outputs *files, const output *item) {
    replacement target;
    if (!replace_begin(&target, item->path, files->run->fault)) return false;
    vtk_begin_collection(target.file);
    vtk_add_to_collection(target.file, pdevs_sim_time(files->run->app.sim), basename(state_name(item).text));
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

bool outputs_finish(outputs *files, uint32_t workers) {
    bool written = true;
    for (output *item = files->items; item < files->items + files->count; item++) {
        bool done = item->kind >= OUTPUT_TRACE || item->is_series || write_state(files, item, 0);
        written &= done;
        if (!done || !files->io->leads) continue;
        if (item->is_series) written &= series_finish(&item->frames, files->run->fault);
        if (item->kind == OUTPUT_PVD && !item->is_series) written &= list_single_state(files, item);
        if (item->kind == OUTPUT_TRACE) written &= trace_file_sync(&files->log);
        if (item->kind == OUTPUT_TIMELINE) written &= write_timeline(files, item, workers);
    }
    return model_agree(files->run, written);
}

void outputs_keep_trace(outputs *files) {
    if (files->traced && files->io->leads) trace_file_sync(&files->log);
}

void outputs_release(outputs *files) {
    for (size_t i = 0; i < files->count; i++) series_release(&files->items[i].frames);
    trace_file_release(&files->log);
    timeline_destroy(files->spans);
}
