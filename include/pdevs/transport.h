/* How the ranks of a distributed simulation reach each other. libpdevs-mpi provides one over MPI.
 *
 * The functions are called only from the thread that called the kernel. Each returns 0, or anything else
 * to fail the run. */
#ifndef PDEVS_TRANSPORT_H
#define PDEVS_TRANSPORT_H

#include <pdevs/base.h>

PDEVS_BEGIN_C

typedef enum pdevs_reduction {
    PDEVS_REDUCE_MIN = 0, /* of doubles */
    PDEVS_REDUCE_SUM = 1, /* of uint64_t */
    PDEVS_REDUCE_OR = 2   /* of bytes */
} pdevs_reduction;

typedef struct pdevs_transport {
    size_t struct_size;
    uint32_t rank, ranks;
    /* Combines `count` values from all ranks, in place, on all ranks. */
    int (*reduce)(void *user, pdevs_reduction reduction, void *values, size_t count);
    /* Starts to send a parcel, maybe an empty one, without waiting. `data` is untouched until `flush`. */
    int (*send)(void *user, uint32_t rank, const void *data, size_t size);
    /* Waits for the next parcel from a rank. It is aligned to 16 bytes, and stays valid until the next
     * `receive` from that rank. A parcel is consumed even if the call fails. */
    int (*receive)(void *user, uint32_t rank, const void **data, size_t *size);
    /* Waits until every parcel sent has left its buffer. */
    int (*flush)(void *user);
    void *user;
    /* The process may have only one thread, as under MPI_THREAD_SINGLE. A simulation then has one worker by
     * default, and refuses more. */
    bool forbids_threads;
} pdevs_transport;

PDEVS_END_C

#endif
