/* The whole pdevs command. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include <pdevs/transport.h>

/* Returns the exit status. With a transport every rank calls it with the same arguments, only rank 0 prints
 * and writes, and a run that fails on one rank fails on all. */
int command_main(int argc, char **argv, const pdevs_transport *transport);

#endif
