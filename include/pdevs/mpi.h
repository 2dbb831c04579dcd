/* libpdevs-mpi: the transport that splits a simulation among the ranks of an MPI communicator.
 *
 * The host initialises MPI, with MPI_THREAD_FUNNELED or more for several workers, and finalises it. Only the
 * thread that calls the kernel calls MPI. This header is not part of pdevs.h, as libpdevs does not depend on
 * MPI. */
#ifndef PDEVS_MPI_H
#define PDEVS_MPI_H

#include <pdevs/transport.h>

#include <mpi.h>

PDEVS_BEGIN_C

typedef struct pdevs_mpi pdevs_mpi;

typedef struct pdevs_mpi_def {
    size_t struct_size;
    const pdevs_allocator *allocator; /* NULL for malloc */
} pdevs_mpi_def;

/* Makes a transport. Collective: it duplicates the communicator, with its error handler, and fails on all
 * ranks or on none. `def` may be NULL. After a failure, read pdevs_mpi_error and destroy `*mpi`, which may be
 * NULL. */
PDEVS_API pdevs_status pdevs_mpi_create(MPI_Comm communicator, const pdevs_mpi_def *def, pdevs_mpi **mpi);
/* Likewise, from a communicator's Fortran handle. */
PDEVS_API pdevs_status pdevs_mpi_create_fortran(MPI_Fint communicator, const pdevs_mpi_def *def,
                                                pdevs_mpi **mpi);
/* Frees the transport. Collective. Destroy the simulations that use it first. */
PDEVS_API void pdevs_mpi_destroy(pdevs_mpi *mpi);
/* Why pdevs_mpi_create failed, or "". */
PDEVS_API const char *pdevs_mpi_error(const pdevs_mpi *mpi);

/* For pdevs_sim_def.transport; NULL after a failure. Simulations may share it if they take turns, in the
 * same order on every rank. */
PDEVS_API const pdevs_transport *pdevs_mpi_transport(const pdevs_mpi *mpi);

PDEVS_END_C

#endif
