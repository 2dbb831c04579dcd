/* A model as a command: options, help, a summary, checkpoints, traces, graphs and pictures. This is the API
 * of libpdevs-app. A file that ends with
 *
 *     PDEVS_APP("heat", .until = 100, .rule = &heat, .start = start);
 *
 * runs with `pdevs run FILE`, and becomes a program of its own when it is linked with that library.
 *
 * Under MPI every rank runs every callback, so each must make the same calls on all ranks. */
#ifndef PDEVS_APP_H
#define PDEVS_APP_H

#include <pdevs/pdevs.h>

#include <math.h>
#include <stdio.h>

PDEVS_BEGIN_C

/* What an option holds, if it is not a pdevs_scalar. A bool is a flag, which takes no value. */
typedef enum pdevs_option_type {
    PDEVS_OPTION_TEXT = 64,   /* const char * */
    PDEVS_OPTION_CHOICE = 65, /* int: the position in `value`, which reads "first|second" */
    PDEVS_OPTION_TUNING = 66  /* a choice that changes no result, so that a resumed run may make another */
} pdevs_option_type;

/* A member of the model's `data` that the command line sets. */
typedef struct pdevs_option {
    const char *name; /* without the dashes; an underscore is typed as a dash */
    int type;         /* a pdevs_scalar or a pdevs_option_type */
    size_t offset;
    const char *value;    /* what the help calls its value, such as "N"; may be NULL but for a choice */
    const char *fallback; /* the default, as a user would type it; NULL leaves the member zero */
    const char *help;
    double min, max; /* of a number, inclusive. `max` counts only if it is above `min`. */
} pdevs_option;

typedef struct pdevs_options {
    const pdevs_option *items;
    size_t count; /* at most 64 */
} pdevs_options;

/* A cell whose initial state is wanted. */
typedef struct pdevs_start {
    const void *data; /* the model's */
    uint64_t x, y, z, index;
    uint64_t extent[3]; /* of the grid, with 1 for an axis that it lacks */
    uint64_t random;    /* pdevs_mix((seed << 32) + index) */
    double uniform;     /* its top 24 bits as a fraction of 1, which a float holds exactly */
    double input;       /* the cell's value in --input; NaN without one, or where that has no data */
} pdevs_start;

typedef struct pdevs_app pdevs_app;

/* What .png, .asc, .vti and .pvd outputs show: a cell space, or a multi-component model as one row. All that
 * `build` leaves zero is filled in. */
typedef struct pdevs_space {
    pdevs_id node;        /* 0 for the first cell space, or the root if there is none */
    pdevs_members fields; /* by default those of pdevs_model_describe. A picture shows the first. */
    const void *idle;     /* the default state, laid out as `fields` says */
    double low, high;     /* the ends of a picture's colour scale; if equal, those of the data */
    bool unbounded;       /* show only the box around the cells whose first field is not the default's */
    double origin[2];     /* of the lower left corner */
    double cell[2];       /* the width and height of a cell */
    /* Reads a box of one field into a packed array, in place of pdevs_sim_read. */
    pdevs_status (*read)(pdevs_app *app, const pdevs_member *field, const pdevs_box *box, void *values);
} pdevs_space;

/* One run of a model, from its command line to its summary. The library makes it, and what it points to. */
struct pdevs_app {
    void *data;        /* `data_size` zeroed bytes, with the options stored in them; it outlives the run */
    const char *input; /* --input, or NULL */
    /* --until, or else the definition's. `build` may set another default, but what it builds must not depend
     * on the end time, or the run could not be resumed with a later one. */
    double until;
    uint64_t seed;        /* of the random streams: --seed, or what `build` sets */
    pdevs_model *model;   /* from `build` on */
    pdevs_grid_def *grid; /* with `dimensions`: for `build` to give to its cell space */
    pdevs_space *space;   /* for `build` to change */
    pdevs_sim *sim;       /* after `build` */
    pdevs_stats *stats;   /* in `report`. A model that counts `transitions` its own way corrects it. */
    bool want_digest;     /* in `report`: false under --no-digest */
    uint64_t digest;      /* in `report`, with `own_digest`: add a pdevs_digest_term for each component */
};

/* Only the name, and `rule` or `build`, are needed. A callback returns whether it succeeded. C++ wants these
 * members initialised in this order. */
typedef struct pdevs_app_def {
    size_t struct_size;
    const char *name;
    const char *summary; /* one line */
    const char *help;    /* lines of at most 80 columns, each ending in a newline */
    double until;     /* the default end time. INFINITY: until nothing is scheduled. 0: --until is needed. */
    size_t data_size; /* by default that of the rule's parameters */
    pdevs_options options;

    /* A model with a rule or with dimensions is a cell space. It gets --size, --input and pictures. */
    const pdevs_rule *rule; /* becomes the root before `build`, with `data` as its parameters */
    uint32_t dimensions;    /* without a rule: `build` adds a space on `grid`, and describes its states */
    uint64_t size;          /* cells a side without --size; 0 means 256, or 64 in three dimensions */
    bool wrap;              /* along every axis */
    /* Sets a cell's initial state, in place of what `build` gave it. The state arrives as the default one. It
     * runs on any thread and maybe more than once, so it must be pure. --input then sets the first field. */
    void (*start)(void *state, const pdevs_start *cell);
    const char *states;  /* "empty|tree": the summary counts the cells whose first field is 0, 1, ... */
    const char *tallies; /* "births|deaths": the summary shows the tallies 0, 1, ... */

    /* Adds nodes to `model`, whose status the caller checks. The name and the options, but for texts and
     * tunings, go into its fingerprint. Give anything else that matters to pdevs_model_identify. */
    bool (*build)(pdevs_app *app);
    /* Queues inputs on a new `sim`. Not called on a resumed one, whose checkpoint holds them. */
    bool (*inject)(pdevs_app *app);
    /* Takes what left the root, in order. Without it outputs are discarded. */
    bool (*receive)(pdevs_app *app, const pdevs_output *output);
    /* Adds to the summary, with pdevs_app_count and pdevs_app_real. */
    bool (*report)(pdevs_app *app);
    /* Puts an event's message or state into words for the trace. If it leaves `text` empty, the trace shows
     * the members of pdevs_model_describe, or else the bytes. */
    void (*describe)(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity);
    const char *input;   /* for the help: what `build` reads from --input, if it does so itself */
    const char *outputs; /* the extensions that `write` takes, as ".rle .txt"; ".csv" replaces the trace */
    /* The caller opens, checks and renames the file. */
    bool (*write)(pdevs_app *app, const char *extension, FILE *file);
    /* Frees what `data` points to, also after a failed or skipped `build`. */
    void (*release)(pdevs_app *app);
    bool has_space;  /* without `dimensions`: it has a `space` to show all the same */
    bool no_seed;    /* it draws nothing, so it takes no --seed. Nor does one with its own such option. */
    bool own_digest; /* `report` makes the digest */
} pdevs_app_def;

/* ESRI or GRASS ASCII. */
typedef struct pdevs_raster {
    uint64_t width, height;
    double origin[2], cell[2]; /* as in pdevs_space */
    const double *values;      /* the north row first; NaN for no data */
} pdevs_raster;

/* One field of a box of cells, with x running fastest. */
typedef struct pdevs_piece {
    pdevs_box box;
    size_t count;
    const void *raw;      /* of the field's own type */
    const double *values; /* the same, converted */
} pdevs_piece;

typedef void pdevs_piece_fn(void *user, const pdevs_piece *piece);

typedef struct pdevs_number {
    char text[32];
} pdevs_number;

/* What PDEVS_APP defines. */
extern PDEVS_API const pdevs_app_def pdevs_app_model;

/* Does what `pdevs run` does with the arguments after the model, or `pdevs graph` if the first is "graph",
 * and returns the exit status. It prints, and handles signals. A program without a `main` gets one that calls
 * this. With a transport every rank calls it, and only rank 0 prints and writes; NULL is one process. */
PDEVS_API int pdevs_app_main(const pdevs_app_def *def, int argc, char **argv,
                             const pdevs_transport *transport);

/* Ends the run with this message and the exit status 1, unless it has failed already. Returns false. These
 * functions are for the callbacks of pdevs_app_def, not for those of components. */
PDEVS_API bool pdevs_app_fail(pdevs_app *app, const char *format, ...) PDEVS_PRINTF(2, 3);
/* Likewise, with the status 2: the command line is at fault. */
PDEVS_API bool pdevs_app_refuse(pdevs_app *app, const char *format, ...) PDEVS_PRINTF(2, 3);
/* For input that is taken, but may not be what the user meant. */
PDEVS_API void pdevs_app_warn(pdevs_app *app, const char *format, ...) PDEVS_PRINTF(2, 3);
/* Whether a call on `model` or `sim` succeeded. If not, the run fails with its message. */
PDEVS_API bool pdevs_app_check(pdevs_app *app, pdevs_status status);
/* Whether the command line has this option, named without the dashes. */
PDEVS_API bool pdevs_app_given(const pdevs_app *app, const char *option);

/* In `build`: reads a grid, which lasts as long as `data`, and adds its values to the model's fingerprint.
 * NULL if that failed the run. */
PDEVS_API const pdevs_raster *pdevs_app_raster(pdevs_app *app, const char *path);
/* Reads a field of the space in small pieces, in no particular order. They hold every cell that may differ
 * from the default state. */
PDEVS_API bool pdevs_app_visit(pdevs_app *app, const char *field, pdevs_piece_fn *visit, void *user);

/* In `report`: adds a line to the summary, and a key to its JSON. There is room for 64. */
PDEVS_API void pdevs_app_count(pdevs_app *app, const char *name, uint64_t count);
/* Likewise, for a real. */
PDEVS_API void pdevs_app_real(pdevs_app *app, const char *name, double real);
/* The fewest digits that read back as the same double, in any locale: puts(pdevs_app_number(x).text). */
PDEVS_API pdevs_number pdevs_app_number(double value);

/* SplitMix64's hash: random bits from any number, the same on every machine. */
static inline uint64_t pdevs_mix(uint64_t z) {
    z += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return z ^ z >> 31;
}

/* What the component with this index and value adds to a digest. */
static inline uint64_t pdevs_digest_term(uint64_t index, uint64_t value) {
    return pdevs_mix(index ^ pdevs_mix(value));
}

PDEVS_END_C

/* PDEVS_APP(name, members of pdevs_app_def...) is the model of this file. */
#define PDEVS_APP(text, ...)                                                                                 \
    PDEVS__STAMP;                                                                                            \
    PDEVS__LEAVING_ZEROS(const pdevs_app_def pdevs_app_model = {                                             \
                             .struct_size = sizeof(pdevs_app_def), .name = text, __VA_ARGS__};)              \
    struct pdevs_app

/* Initialisers. PDEVS_OPTION(struct type, member, default, help[, min[, max]]) is the pdevs_option for a
 * member that is a number or a bool, and PDEVS_OPTIONS is the pdevs_options that holds a whole array. */
#define PDEVS_OPTION(type, member, ...) PDEVS__OPTION(type, member, __VA_ARGS__, -INFINITY, -INFINITY, ~)
#define PDEVS_OPTIONS(array)                                                                                 \
    { (array), sizeof(array) / sizeof((array)[0]) }

#define PDEVS__OPTION(type, member, fallback, help, min, max, ...)                                           \
    { #member, PDEVS_SCALAR_OF(((type *)0)->member), offsetof(type, member), NULL, fallback, help, min, max }

/* The command looks for this text in a library before it lets any of its code run. */
#define PDEVS__STAMP_START "a model for pdevs "
#define PDEVS__QUOTE(major, minor) #major "." #minor
#define PDEVS__VERSION_TEXT(major, minor) PDEVS__QUOTE(major, minor)
#define PDEVS__STAMP                                                                                         \
    extern PDEVS_API const char pdevs__app_stamp[];                                                          \
    const char pdevs__app_stamp[] =                                                                          \
        PDEVS__STAMP_START PDEVS__VERSION_TEXT(PDEVS_VERSION_MAJOR, PDEVS_VERSION_MINOR)

/* clang-format off */
#if defined(__cplusplus) && defined(__GNUC__)
#define PDEVS__LEAVING_ZEROS(...)                                                                            \
    _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wmissing-field-initializers\"")        \
    __extension__ __VA_ARGS__ _Pragma("GCC diagnostic pop")
#else
#define PDEVS__LEAVING_ZEROS(...) __VA_ARGS__
#endif
/* clang-format on */

#endif
