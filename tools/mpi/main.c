#include "cli/command.h"
#include "mpi/launch.h"

int main(int argc, char **argv) {
    return launch_ranks(argc, argv, command_main);
}
