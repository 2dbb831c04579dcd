#include "app/command.h"

#include "app/graph.h"
#include "app/help.h"
#include "app/run.h"

#include <pdevs/pool.h>

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>

enum { EXIT_FAILED = 1, EXIT_USAGE = 2 };

static void print_topology(FILE *out, const pdevs_pool *pool, const pdevs_topology *topology) {
    (void)fprintf(out,
                  "packages          %" PRIu32 "\nNUMA nodes        %" PRIu32 "\ncores             %" PRIu32
                  "\nCPUs              %" PRIu32 "\n",
                  topology->packages, topology->numa_nodes, topology->cores, topology->cpus);
    if (topology->cpu_quota > 0) (void)fprintf(out, "CPU quota         %g\n", topology->cpu_quota);
    (void)fprintf(out,
                  "default threads   %" PRIu32 "\nbarrier groups    %" PRIu32 "\nbarrier depth     %" PRIu32
                  "\nCPUs with --pin  ",
                  topology->default_threads, topology->barrier_groups, topology->barrier_depth);
    for (uint32_t worker = 0; worker < topology->threads; worker++)
        (void)fprintf(out, " %" PRId32, pdevs_pool_cpu(pool, worker));
    (void)fputc('\n', out);
}

static bool topology_command(console *io, int argc, const char *const *argv) {
    static const option_def table[] = {
        {.name = "threads", .kind = OPTION_COUNT, .min = 1, .max = PDEVS_MAX_THREADS}, {0}};
    uint64_t threads = 0;
    if (!options_parse(&(option_set){table, &threads, 0}, 1, argc, argv, &io->fault)) return false;
    pdevs_pool_def def = {.struct_size = sizeof def, .threads = (uint32_t)threads};
    pdevs_topology topology = {.struct_size = sizeof topology};
    pdevs_pool *pool = NULL;
    bool found = !pdevs_pool_create(&def, &pool) && !pdevs_pool_topology(pool, &topology);
    if (found)
        print_topology(io->out, pool, &topology);
    else
        problem_set(&io->fault, "%s", pdevs_pool_error(pool));
    pdevs_pool_destroy(pool);
    return found;
}

static bool list_command(console *io, int argc, const char *const *argv) {
    if (!options_parse(NULL, 0, argc, argv, &io->fault)) return false;
    help_list(io->out);
    return true;
}

static bool version_command(console *io, int argc, const char *const *argv) {
    if (!options_parse(NULL, 0, argc, argv, &io->fault)) return false;
    (void)fprintf(io->out, "pdevs %s\n", pdevs_version());
    return true;
}

static bool asks_for_help(int argc, const char *const *argv) {
    for (int i = 0; i < argc; i++)
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) return true;
    return strcmp(argv[0], "help") == 0;
}

/* The model that the first words name, if any. */
static const model_def *named_model(int argc, const char *const *argv) {
    const model_def *def = argc > 0 ? model_find(argv[0]) : NULL;
    return def || argc < 2 ? def : model_find(argv[1]);
}

static bool help_command(console *io, int argc, const char *const *argv) {
    const model_def *def = named_model(argc, argv);
    if (!def && argc > 1 && strcmp(argv[0], "run") == 0 && argv[1][0] != '-')
        return problem_usage(&io->fault, "unknown model '%s'; `pdevs list` shows them", argv[1]);
    if (def && strcmp(argv[0], "graph") != 0)
        help_model(io->out, def);
    else
        help_general(io->out);
    return true;
}

static bool dispatch(console *io, int argc, const char *const *argv) {
    static const struct {
        const char *name;
        bool (*perform)(console *io, int argc, const char *const *argv);
    } commands[] = {
        {"run", run_command},           {"graph", graph_command},       {"list", list_command},
        {"topology", topology_command}, {"--version", version_command},
    };
    if (argc < 1) {
        help_general(io->err);
        return problem_usage(&io->fault, "no command was given");
    }
    if (asks_for_help(argc, argv)) return help_command(io, argc, argv);
    for (size_t i = 0; i < sizeof commands / sizeof commands[0]; i++)
        if (strcmp(argv[0], commands[i].name) == 0) return commands[i].perform(io, argc - 1, argv + 1);
    if (model_find(argv[0]))
        return problem_usage(&io->fault, "'%s' is a model: use `pdevs run %s`", argv[0], argv[0]);
    return problem_usage(&io->fault, "unknown command '%s'", argv[0]);
}

static int report_failure(const console *io, const model_def *def) {
    (void)fprintf(io->err, "pdevs: %s\n", io->fault.text);
    if (!io->fault.usage) return EXIT_FAILED;
    (void)fprintf(io->err, "See `pdevs %s%s%s--help`.\n", def ? "run " : "", def ? def->name : "",
                  def ? " " : "");
    return EXIT_USAGE;
}

int command_main(int argc, char **argv, const pdevs_transport *transport) {
    console io = {
        .transport = transport, .leads = !transport || transport->rank == 0, .out = stdout, .err = stderr};
    if (!io.leads) io.out = io.err = fopencookie(NULL, "w", (cookie_io_functions_t){0});
    if (!io.out) return EXIT_FAILED;
    /* Under a file size limit, a write should fail with a message rather than kill the run. */
    (void)signal(SIGXFSZ, SIG_IGN);

    const char *const *words = (const char *const *)argv + 1;
    bool done = dispatch(&io, argc - 1, words);
    if (done && io.leads && (fflush(stdout) != 0 || ferror(stdout)))
        done = problem_set(&io.fault, "cannot write to standard output: %s", strerror(errno));
    int status = done ? io.status : report_failure(&io, named_model(argc - 1, words));
    if (!io.leads) (void)fclose(io.out);
    return status;
}
