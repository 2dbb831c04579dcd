#include "app/trace_file.h"

#include <pdevs/inspect.h>

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct row_reader {
    FILE *file;
    char *line;
    size_t capacity;
    off_t next;     /* where the next row starts */
    uint64_t lines; /* read so far */
    /* Of the latest row: */
    number_text time_text;
    double time;
    uint64_t step;
    char component[64]; /* its first bytes */
    bool malformed;
} row_reader;

static bool parse_row(row_reader *reader) {
    char *rest = reader->line;
    const char *time = strsep(&rest, ",");
    const char *step = strsep(&rest, ",");
    if (!rest || !*time || !number_parse_count(step, &reader->step)) return false;
    rest += strspn(rest, "\"'");
    size_t length = strnlen(rest, sizeof reader->component - 1);
    memcpy(reader->component, rest, length);
    reader->component[length] = '\0';
    if (strcmp(time, reader->time_text.text) == 0) return true;
    (void)snprintf(reader->time_text.text, sizeof reader->time_text.text, "%s", time);
    return number_parse(time, &reader->time);
}

/* False at the end, at a row that a kill has cut short, and at a malformed one. */
static bool read_row(row_reader *reader) {
    bool quoted = false;
    do {
        ssize_t length = getline(&reader->line, &reader->capacity, reader->file);
        if (length <= 0 || reader->line[length - 1] != '\n') return false;
        bool continues = quoted;
        for (const char *at = reader->line; (at = strchr(at, '"')); at++) quoted = !quoted;
        reader->lines++;
        reader->next += length;
        reader->malformed = !continues && !parse_row(reader);
    } while (quoted && !reader->malformed);
    return !reader->malformed;
}

static bool starts_as_trace(const char *path) {
    char start[sizeof TRACE_HEADER] = "";
    FILE *file = replace_is_stream(path) ? NULL : fopen(path, "re");
    if (!file) return false;
    bool read = fread(start, 1, sizeof start, file) == sizeof start;
    (void)fclose(file);
    return read && memcmp(start, TRACE_HEADER "\n", sizeof start) == 0;
}

static bool is_of_model(const row_reader *reader, const pdevs_model *model) {
    char root[sizeof reader->component] = "";
    pdevs_model_path(model, 0, PDEVS_NO_INDEX, root, sizeof root);
    const char *name = root + strspn(root, "\"'");
    return strncmp(reader->component, name, strcspn(name, "\"\n")) == 0;
}

/* A step has rows, unless all it does is take an input that reaches no component. */
static bool has_silent_steps(const pdevs_model *model) {
    pdevs_node_info root = {.struct_size = sizeof root};
    pdevs_model_node(model, 0, &root);
    return root.inputs.count > 0;
}

static bool take_up(trace_file *log, const char *resumed, double last_step_time) {
    const model_run *run = log->rows.run;
    const char *path = log->target.path;
    row_reader reader = {.file = log->target.file, .next = sizeof TRACE_HEADER, .lines = 1};
    off_t end = log->instant_start = reader.next;
    double reached = NAN;
    bool readable = fseeko(reader.file, end, SEEK_SET) == 0;
    bool ours = true;
    while (readable && read_row(&reader) && reader.time <= last_step_time) {
        if (isnan(reached)) ours = is_of_model(&reader, run->app.model);
        reached = reader.time;
        end = reader.next;
        if (reached < last_step_time) log->instant_start = end;
    }
    int cause = errno;
    free(reader.line);
    if (!readable || ferror(reader.file))
        return problem_set(run->fault, "cannot read %s: %s", path, strerror(cause));
    if (reader.malformed)
        return problem_set(run->fault,
                           "%s, line %" PRIu64 ": this is no row of a trace; give the trace a new name", path,
                           reader.lines);
    if (!ours)
        return problem_set(run->fault, "%s is the trace of another model; give this one a new name", path);
    if (reached < last_step_time && !has_silent_steps(run->app.model))
        return problem_set(
            run->fault,
            "%s lacks the steps after time %s, and %s has steps up to %s; give the trace a new name", path,
            number_format(reached).text, resumed, number_format(last_step_time).text);
    log->in_doubt = log->instant_start < end;
    return replace_cut(&log->target, end, run->fault);
}

bool trace_file_open(trace_file *log, const char *path, const char *resumed, const pdevs_stats *stats) {
    problem *fault = log->rows.run->fault;
    if (resumed && stats->steps > 0 && starts_as_trace(path)) {
        if (!replace_extend(&log->target, path, fault) || !take_up(log, resumed, stats->last_step_time))
            return false;
    } else {
        if (!replace_begin(&log->target, path, fault)) return false;
        (void)fputs(TRACE_HEADER "\n", log->target.file);
    }
    trace_begin(&log->rows, log->target.file);
    return true;
}

static bool cut_before(trace_file *log, const pdevs_event *event) {
    row_reader reader = {.file = log->target.file, .next = log->instant_start};
    off_t end = reader.next;
    bool readable = fseeko(reader.file, end, SEEK_SET) == 0;
    while (readable && read_row(&reader) && (reader.time < event->time || reader.step < event->step))
        end = reader.next;
    free(reader.line);
    if (!readable || ferror(reader.file))
        return problem_set(log->rows.run->fault, "cannot read %s", log->target.path);
    return replace_cut(&log->target, end, log->rows.run->fault);
}

int trace_file_observe(void *user, const pdevs_event *event) {
    trace_file *log = user;
    if (log->in_doubt && !cut_before(log, event)) {
        log->rows.file = NULL;
        pdevs_sim_stop(log->rows.run->app.sim);
    }
    log->in_doubt = false;
    return trace_observe(&log->rows, event);
}

bool trace_file_sync(trace_file *log) {
    problem *fault = log->rows.run->fault;
    if (log->rows.out_of_memory) return problem_set(fault, "out of memory for the trace");
    if (log->rows.file && !replace_sync(&log->target, fault)) log->rows.file = NULL;
    return log->rows.file != NULL;
}

void trace_file_release(trace_file *log) {
    replace_abandon(&log->target);
    trace_release(&log->rows);
}
