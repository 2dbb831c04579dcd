/* The main function of a program that runs on every rank of MPI_COMM_WORLD. */
#ifndef MPI_LAUNCH_H
#define MPI_LAUNCH_H

#include <pdevs/transport.h>

typedef int rank_main_fn(int argc, char **argv, const pdevs_transport *transport);

/* Initialises MPI, runs `body` and finalises. Returns its exit status. */
int launch_ranks(int argc, char **argv, rank_main_fn *body);

#endif
