/* What a model tells the pdevs command and the benchmark about itself, and how they run it.
 * gossip/gossip.c is a short example.
 *
 * Under MPI every rank runs every callback, so each must make the same kernel calls on all ranks. */
#ifndef MODELS_MODEL_H
#define MODELS_MODEL_H

#include "formats/problem.h"
#include "models/options.h"

#include <pdevs/state.h>

#include <stdio.h>

typedef struct model_def model_def;
typedef struct model_run model_run;

/* Named results, in the order given. A name must outlive the report, and is a JSON key. */
typedef struct model_figure {
    const char *name;
    bool is_count;
    uint64_t count;
    double real;
} model_figure;

typedef struct model_report {
    bool want_digest;  /* false under --no-digest */
    pdevs_stats stats; /* filled beforehand. A model that defines `transitions` otherwise corrects it. */
    uint64_t digest;   /* add a model_digest_term for each component */
    model_figure figures[24];
    size_t figure_count;
} model_report;

typedef enum model_field_type { FIELD_DOUBLE, FIELD_UINT8, FIELD_INT32 } model_field_type;

/* A member of a cell's state. */
typedef struct model_field {
    const char *name;
    model_field_type type;
    size_t offset;
} model_field;

/* A cell space of one or two dimensions, or a multi-component model as one row, that the command writes as
 * .png, .asc, .vti and .pvd. */
typedef struct model_space {
    pdevs_id node;
    const model_field *fields; /* a picture shows the first */
    size_t field_count;
    double low, high; /* the ends of a picture's colour scale; if equal, those of the data */
    const void *idle; /* the default state; NULL for zero bytes */
    bool unbounded;   /* show only the box around the cells whose first field is not the default's */
    double origin[2]; /* of the lower left corner */
    double cell[2];   /* the width and height of a cell; 0 means 1 */
    /* Reads a box of one field into a packed array. NULL: from the states, at the field's offset. */
    pdevs_status (*read)(model_run *run, size_t field, const pdevs_box *box, void *values);
} model_space;

/* One model with its options, from the command line to the end of its run. */
struct model_run {
    const model_def *def;
    void *data; /* `data_size` zeroed bytes, in which the options are stored */
    option_set options;
    const char *input; /* --input, or NULL */
    /* --until if `until_given`, else the definition's. `build` may set another default, but what it builds
     * must not depend on the end time, or the run could not be resumed with a later one. */
    double until;
    bool until_given;
    uint64_t seed; /* of the kernel's random streams; `build` may set it */
    pdevs_model *model;
    model_space space; /* `build` fills it if the definition says `has_space` */
    pdevs_sim *sim;
    const pdevs_transport *transport; /* NULL for one process */
    problem *fault;
};

/* A callback that fails returns problem_set(run->fault, ...), problem_usage(...) or model_check(...). All
 * but `build` may be NULL. */
struct model_def {
    const char *name;
    const char *summary;       /* one line, for `pdevs list` */
    const char *help;          /* lines of at most 80 columns, each ending in a newline */
    const option_def *options; /* their offsets are into `data` */
    size_t data_size;
    double until;      /* the default end time. INFINITY: until nothing is scheduled. 0: --until is needed. */
    const char *input; /* what --input reads, for the help; NULL if the model takes none */
    const char *outputs; /* the extensions that `write` takes, as ".rle .txt"; ".csv" replaces the trace */
    bool has_space;

    /* Adds the nodes to run->model. The caller checks the model's status, and adds the name and the numeric,
     * choice and flag options to its fingerprint. Give anything else to pdevs_model_identify. */
    bool (*build)(model_run *run);
    /* Queues inputs on a new run->sim. Not called on a resumed one, whose checkpoint holds them. */
    bool (*inject)(model_run *run);
    /* Takes what left the root, in order. Without it outputs are discarded. */
    bool (*receive)(model_run *run, const pdevs_output *output);
    bool (*report)(model_run *run, model_report *report);
    /* `extension` is one of `outputs`. The caller opens, checks and renames the file. */
    bool (*write)(model_run *run, const char *extension, FILE *file);
    /* Puts an event's message or state into words for the trace. If it leaves `text` empty, the trace shows
     * the bytes in hexadecimal. The trace quotes the text. */
    void (*describe)(const model_run *run, const pdevs_event *event, char *text, size_t capacity);
    /* Frees what `data` points to, also after a failed or skipped `build`. */
    void (*release)(model_run *run);
};

/* For models. */

static inline uint64_t model_mix(uint64_t z) {
    z += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return z ^ z >> 31;
}

static inline uint64_t model_digest_term(uint64_t index, uint64_t value) {
    return model_mix(index ^ model_mix(value));
}

static inline uint64_t model_bits(double value) {
    return (union {
               double real;
               uint64_t bits;
           }){.real = value}
        .bits;
}

/* Whether a kernel call succeeded. If not, its message becomes the run's problem. */
bool model_check(model_run *run, pdevs_status status);
/* Whether `ok` holds on every rank. If not, all get the problem of the first that failed. Call it after
 * what can fail on one rank alone, before the next kernel call. */
bool model_agree(model_run *run, bool ok);
/* For a model that uses only the low 32 bits of its --seed. */
void model_warn_of_wide_seed(model_run *run, uint64_t seed);
void model_count(model_report *report, const char *name, uint64_t count);
void model_real(model_report *report, const char *name, double real);

/* For those who run them: parse, build, start, advance, summarise, close. */

/* All models; NULL past the last, or for an unknown name. */
const model_def *model_at(size_t index);
const model_def *model_find(const char *name);

/* `argv` is the model's name, then its options, --until, --input and those of `extra`, which may be NULL.
 * The run keeps `argv`'s strings and `fault`, and must not move. Close it even after a failure. */
bool model_parse(model_run *run, int argc, const char *const *argv, option_set *extra, problem *fault);
bool model_build(model_run *run);
/* Creates the simulation, from a checkpoint unless that is NULL. Replaces any earlier simulation. */
bool model_start(model_run *run, const pdevs_sim_def *def, const char *checkpoint);
/* Runs at most `steps` steps (UINT64_MAX for all) up to `until`. `end` may be NULL. */
bool model_advance(model_run *run, double until, uint64_t steps, pdevs_end *end);
bool model_summarise(model_run *run, bool want_digest, model_report *report);
void model_close(model_run *run);

#endif
