#include "app/console.h"

#include <errno.h>
#include <signal.h>
#include <string.h>

enum { EXIT_FAILED = 1, EXIT_USAGE = 2 };

bool console_open(console *io, const pdevs_transport *transport) {
    *io = (console){
        .transport = transport, .leads = !transport || transport->rank == 0, .out = stdout, .err = stderr};
    if (!io->leads) io->out = io->err = fopencookie(NULL, "w", (cookie_io_functions_t){0});
    /* Under a file size limit, a write should fail with a message rather than kill the run. */
    (void)signal(SIGXFSZ, SIG_IGN);
    return io->out;
}

int console_close(console *io, bool done, const char *command) {
    problem_print_warnings(&io->fault, io->err);
    if (done && io->leads && (fflush(stdout) != 0 || ferror(stdout)))
        done = problem_set(&io->fault, "cannot write to standard output: %s", strerror(errno));
    if (!done) (void)fprintf(io->err, "pdevs: %s\n", io->fault.text);
    if (!done && io->fault.usage) (void)fprintf(io->err, "See `%s --help`.\n", command);
    if (!io->leads) (void)fclose(io->out);
    return done ? io->status : io->fault.usage ? EXIT_USAGE : EXIT_FAILED;
}

bool console_asks_for_help(int argc, const char *const *argv) {
    for (int i = 0; i < argc; i++)
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) return true;
    return false;
}

int console_greatest(const console *io, int value) {
    double least = -value;
    if (io->transport) io->transport->reduce(io->transport->user, PDEVS_REDUCE_MIN, &least, 1);
    return (int)-least;
}

bool ranks_agree(const pdevs_transport *peers, problem *fault, bool ok) {
    if (!peers) return ok;
    double first = ok ? peers->ranks : peers->rank;
    bool reached = peers->reduce(peers->user, PDEVS_REDUCE_MIN, &first, 1) == 0;
    if (reached && first == peers->ranks) return true;
    if (first != peers->rank) memset(fault, 0, sizeof *fault);
    if (reached) peers->reduce(peers->user, PDEVS_REDUCE_OR, fault, sizeof *fault);
    return problem_set(fault, "the ranks cannot reach each other");
}
