/* One rank's end of the transport. The library is apart from libpdevs, and uses none of its internals. */
#ifndef PDEVS_MPI_ENDPOINT_H
#define PDEVS_MPI_ENDPOINT_H

#include <pdevs/mpi.h>

/* MPI counts in int, so a parcel travels in pieces of at most this size. */
#define PIECE_SIZE ((size_t)1 << 24)

struct buffer {
    void *bytes; /* aligned to 16 */
    size_t capacity;
};

struct pdevs_mpi {
    pdevs_transport transport;
    pdevs_allocator memory;
    MPI_Comm communicator; /* our duplicate, or MPI_COMM_NULL */
    const char *problem;
    struct buffer *received; /* by rank */
    struct buffer requests;  /* an MPI_Request for each piece sent since the last flush */
    size_t request_count;
    /* Takes the pieces of a parcel for which there is no memory, so that its sender does not wait for ever.
     * Untouched otherwise. */
    void *drain;
};

void *pdevs__mpi_allocate(const pdevs_allocator *memory, size_t size);
void pdevs__mpi_release(const pdevs_allocator *memory, void *allocation);

pdevs_transport pdevs__mpi_transport(pdevs_mpi *mpi, uint32_t rank, uint32_t ranks);

#endif
