/* The program `conformance`, apart from main, so that it can also run between ranks. */
#ifndef CORPUS_COMMAND_H
#define CORPUS_COMMAND_H

#include <pdevs/transport.h>

/* Returns the exit status. `transport` is NULL for one process; otherwise only rank 0 prints. */
int corpus_main(int argc, char **argv, const pdevs_transport *transport);

#endif
