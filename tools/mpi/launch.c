#include "mpi/launch.h"

#include <pdevs/mpi.h>

#include <stdio.h>

int launch_ranks(int argc, char **argv, rank_main_fn *body) {
    int provided, rank;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    pdevs_mpi *mpi = NULL;
    const char *problem = NULL;
    if (provided < MPI_THREAD_FUNNELED) {
        problem = "this MPI does not allow threads (MPI_THREAD_FUNNELED)";
    } else if (pdevs_mpi_create(MPI_COMM_WORLD, NULL, &mpi)) {
        problem = pdevs_mpi_error(mpi);
    }
    if (problem && rank == 0) fprintf(stderr, "%s: %s\n", argv[0], problem);
    int status = problem ? 1 : body(argc, argv, pdevs_mpi_transport(mpi));
    pdevs_mpi_destroy(mpi);
    /* The first rank to exit with a failure has the others killed, so all must have had their say by then. */
    fflush(NULL);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Finalize();
    return status;
}
