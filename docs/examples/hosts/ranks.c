/* An MPI host: a token goes round a ring of atomics that is split among the ranks. */
#include <pdevs/atomic.h>
#include <pdevs/mpi.h>
#include <pdevs/sim.h>

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

enum { STATIONS = 8 };

static double hold(pdevs_context *context, const void *has_token) {
    (void)context;
    return *(const bool *)has_token ? 1 : INFINITY;
}

static void pass_on(pdevs_context *context, const void *has_token) {
    (void)has_token;
    pdevs_emit(context, 0, NULL);
}

static void let_go(pdevs_context *context, void *has_token) {
    (void)context;
    *(bool *)has_token = false;
}

static void take(pdevs_context *context, void *has_token, double elapsed, pdevs_bag input) {
    (void)context, (void)elapsed, (void)input;
    *(bool *)has_token = true;
}

/* Every rank builds the whole model. */
static pdevs_model *build_ring(void) {
    const pdevs_port_def in[] = {{"in", 0}}, out[] = {{"out", 0}};
    const pdevs_atomic_def station = {.struct_size = sizeof station,
                                      .state_size = sizeof(bool),
                                      .inputs = PDEVS_PORTS(in),
                                      .outputs = PDEVS_PORTS(out),
                                      .time_advance = hold,
                                      .output = pass_on,
                                      .internal = let_go,
                                      .external = take};
    pdevs_model *model;
    pdevs_type type = 0;
    pdevs_id ring = 0, ids[STATIONS] = {0};
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &station, &type);
    pdevs_add_coupled(model, PDEVS_NONE, "ring", NULL, &ring);
    for (int i = 0; i < STATIONS; i++) pdevs_add_atomic(model, ring, NULL, type, &(bool){i == 0}, &ids[i]);
    for (int i = 0; i < STATIONS; i++) pdevs_connect(model, ids[i], 0, ids[(i + 1) % STATIONS], 0);
    return model;
}

/* Every rank makes the same calls, and gets the same answers. */
static bool simulate(const pdevs_transport *transport) {
    pdevs_model *model = build_ring();
    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1, .transport = transport};
    pdevs_sim *sim;
    pdevs_stats stats = {.struct_size = sizeof stats};
    bool failed =
        pdevs_sim_create(model, &def, &sim) || pdevs_sim_run(sim, 100, NULL) || pdevs_sim_stats(sim, &stats);
    if (transport->rank == 0 && failed) fprintf(stderr, "%s\n", pdevs_sim_error(sim));
    if (transport->rank == 0 && !failed)
        printf("%" PRIu64 " passes on %u ranks\n", stats.messages, stats.ranks);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return !failed;
}

int main(int argc, char **argv) {
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    pdevs_mpi *mpi;
    bool done = pdevs_mpi_create(MPI_COMM_WORLD, NULL, &mpi) == PDEVS_OK;
    if (!done) fprintf(stderr, "%s\n", pdevs_mpi_error(mpi));
    done = done && simulate(pdevs_mpi_transport(mpi));
    pdevs_mpi_destroy(mpi);
    MPI_Finalize();
    return done ? 0 : 1;
}
