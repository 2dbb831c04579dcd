/* A network of the conformance corpus, as its file gives it. cases/README.md describes the format. */
#ifndef CORPUS_NETWORK_H
#define CORPUS_NETWORK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum family { FAMILY_PDEVS, FAMILY_CLASSIC, FAMILY_MULTIPDEVS, FAMILY_RPDEVS };

enum role { ROLE_COUPLED, ROLE_ATOMIC, ROLE_MULTI, ROLE_CELL };

struct part {
    enum role role;
    uint32_t id, parent;
    uint32_t inputs, outputs; /* of a cell: its multi's */
    uint64_t kind;            /* of a cell: its flags */
    uint64_t elapsed, zero, inf, span;
    uint64_t rank;
};

struct wire {
    uint32_t source, source_port, target, target_port;
    uint64_t multiplier, addend;
};

struct influence {
    uint32_t cell, other;
    bool writes;
};

struct stimulus {
    uint64_t time, value;
    uint32_t port;
};

#define LIST(type)                                                                                           \
    struct {                                                                                                 \
        type *items;                                                                                         \
        size_t count, capacity;                                                                              \
    }

struct network {
    enum family family;
    uint64_t seed, until;
    bool digest_only;
    LIST(struct part) parts; /* by id */
    LIST(struct wire) wires;
    LIST(struct influence) influences;
    LIST(struct stimulus) stimuli;
};

struct complaint {
    char text[1024];
};

/* Returns false, for use as `return complain(...)`. */
bool complain(struct complaint *complaint, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* `list` is the address of the list's `items`. False when out of memory. */
bool list_make_room(void *list, size_t count, size_t *capacity, size_t size);

#define LIST_PUSH(list, ...)                                                                                 \
    (list_make_room(&(list)->items, (list)->count, &(list)->capacity, sizeof *(list)->items) &&              \
     ((list)->items[(list)->count++] = (__VA_ARGS__), true))

/* Free the network whether or not this succeeds. */
bool network_read(struct network *network, const char *path, struct complaint *complaint);
void network_free(struct network *network);

#endif
