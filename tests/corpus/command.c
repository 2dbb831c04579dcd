#include "corpus/command.h"

#include "corpus/replay.h"

#include <stdlib.h>
#include <string.h>

#define EXIT_USAGE 2

static const char usage[] =
    "usage: conformance FILE.net [--threads N] [--simulator decentralised|flat|hierarchical]\n"
    "                            [--sync locks|barriers]\n"
    "Prints the trace of a network of the conformance corpus.\n";

/* The position of `word` among the NULL-terminated `choices`, or -1. */
static int choice_of(const char *word, const char *const *choices) {
    for (int i = 0; choices[i]; i++)
        if (!strcmp(word, choices[i])) return i;
    return -1;
}

static bool set_option(pdevs_sim_def *options, const char *name, const char *value) {
    static const char *const simulators[] = {"decentralised", "flat", "hierarchical", NULL};
    static const char *const syncs[] = {"locks", "barriers", NULL};
    if (!strcmp(name, "--threads")) {
        unsigned long threads = strtoul(value, NULL, 10);
        options->threads = (uint32_t)threads;
        return !value[strspn(value, "0123456789")] && threads >= 1 && threads <= PDEVS_MAX_THREADS;
    }
    bool is_sync = !strcmp(name, "--sync");
    int choice = choice_of(value, is_sync ? syncs : simulators);
    if (choice < 0 || (!is_sync && strcmp(name, "--simulator") != 0)) return false;
    if (is_sync) {
        options->sync = (pdevs_sync)choice;
    } else {
        options->simulator = (pdevs_simulator)choice;
    }
    return true;
}

static bool read_arguments(int argc, char **argv, const char **path, pdevs_sim_def *options,
                           struct complaint *complaint) {
    for (int i = 1; i < argc; i++) {
        if (argv[i][0] != '-') {
            if (*path) return complain(complaint, "more than one file");
            *path = argv[i];
            continue;
        }
        const char *value = i + 1 < argc ? argv[i + 1] : "";
        if (!set_option(options, argv[i], value))
            return complain(complaint, "bad option: %s %s", argv[i], value);
        i++;
    }
    return *path || complain(complaint, "no file");
}

int corpus_main(int argc, char **argv, const pdevs_transport *transport) {
    bool speaks = !transport || transport->rank == 0;
    if (argc == 2 && !strcmp(argv[1], "--help")) return speaks && fputs(usage, stdout) < 0;
    pdevs_sim_def options = {.struct_size = sizeof options, .transport = transport};
    struct complaint complaint;
    const char *path = NULL;
    if (!read_arguments(argc, argv, &path, &options, &complaint)) {
        if (speaks) (void)fprintf(stderr, "conformance: %s\n%s", complaint.text, usage);
        return EXIT_USAGE;
    }
    struct trace trace;
    bool done = replay(path, options, &trace, &complaint);
    if (done && speaks && !trace_print(&trace, stdout)) done = complain(&complaint, "cannot write the trace");
    if (!done && speaks) (void)fprintf(stderr, "conformance: %s\n", complaint.text);
    trace_free(&trace);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
