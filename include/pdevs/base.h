/* Conventions of the whole API: statuses, identifiers, definition structs and the allocator.
 *
 * A definition struct starts with `struct_size`. Set it to sizeof the struct and leave what you do not
 * need zero: zero is always the default. The kernel copies definitions, with their strings and arrays, but
 * not what `user` points to. Structs without `struct_size` that you fill, or get in arrays, never grow. */
#ifndef PDEVS_BASE_H
#define PDEVS_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define PDEVS_BEGIN_C extern "C" {
#define PDEVS_END_C }
#else
#define PDEVS_BEGIN_C
#define PDEVS_END_C
#endif

#ifdef __GNUC__
#define PDEVS_API __attribute__((visibility("default")))
#define PDEVS_PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
#define PDEVS_PRIVATE_LIKELY(condition) __builtin_expect(!!(condition), 1)
#else
#define PDEVS_API
#define PDEVS_PRINTF(format_at, first_at)
#define PDEVS_PRIVATE_LIKELY(condition) (condition)
#endif

#define PDEVS_VERSION_MAJOR 1
#define PDEVS_VERSION_MINOR 0
#define PDEVS_VERSION_PATCH 0

PDEVS_BEGIN_C

/* The handle that a call failed on holds the message: pdevs_model_error, pdevs_sim_error, ... */
typedef enum pdevs_status {
    PDEVS_OK = 0,
    PDEVS_ERROR_ARGUMENT = 1,    /* the call itself was wrong */
    PDEVS_ERROR_MODEL = 2,       /* the model is ill-formed, or a callback broke a rule */
    PDEVS_ERROR_MEMORY = 3,      /* out of memory, or a size that cannot fit */
    PDEVS_ERROR_SYSTEM = 4,      /* a thread, the topology or the transport failed */
    PDEVS_ERROR_TIME = 5,        /* a bad time advance, or input in the past */
    PDEVS_ERROR_LOOP = 6,        /* an instant or an output iteration did not end */
    PDEVS_ERROR_CALLBACK = 7,    /* a callback failed the run */
    PDEVS_ERROR_IO = 8,          /* a file could not be read or written */
    PDEVS_ERROR_CHECKPOINT = 9,  /* truncated, corrupt, newer, or of another model */
    PDEVS_ERROR_UNSUPPORTED = 10 /* this model cannot run with these options */
} pdevs_status;

/* A node of a model: a coupled model, an atomic, a multi-component model or a cell space. Nodes are
 * numbered from 0, the root, in order of creation. */
typedef uint32_t pdevs_id;
/* A behaviour that was defined once and is shared by its instances. */
typedef uint32_t pdevs_type;
/* The position of a port in its definition. Inputs and outputs each count from 0. */
typedef uint32_t pdevs_port;

/* No node: the parent of the root. */
#define PDEVS_NONE UINT32_MAX
/* No component: the index of a node as a whole, such as an atomic. */
#define PDEVS_NO_INDEX UINT64_MAX

/* Both functions are called from any worker, so they must be thread-safe. `size` is a multiple of
 * `alignment`. */
typedef struct pdevs_allocator {
    size_t struct_size;
    void *(*allocate)(void *user, size_t size, size_t alignment); /* NULL when out of memory */
    void (*release)(void *user, void *memory);
    void *user;
} pdevs_allocator;

/* The version of the library that is linked, such as "1.0.0". */
PDEVS_API const char *pdevs_version(void);
/* A few words for a status. The string is static. */
PDEVS_API const char *pdevs_status_name(pdevs_status status);

PDEVS_END_C

#endif
