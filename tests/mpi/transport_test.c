/* libpdevs-mpi by itself, on at least two ranks. */
#include "mpi/endpoint.h"
#include "mpi/expect.h"

#include <math.h>
#include <string.h>

static void reduces(const pdevs_transport *t) {
    double least[2] = {10.0 - t->rank, INFINITY};
    EXPECT(!t->reduce(t->user, PDEVS_REDUCE_MIN, least, 2));
    EXPECT(least[0] == 11.0 - t->ranks && isinf(least[1]));
    unsigned char bits = (unsigned char)(1U << t->rank);
    EXPECT(!t->reduce(t->user, PDEVS_REDUCE_OR, &bits, 1) && bits == (1U << t->ranks) - 1);
    size_t count = PIECE_SIZE / 8 + 3;
    uint64_t *sums = malloc(count * sizeof *sums);
    EXPECT(sums);
    for (size_t i = 0; i < count; i++) sums[i] = (uint64_t)i << 32;
    EXPECT(!t->reduce(t->user, PDEVS_REDUCE_SUM, sums, count));
    for (size_t i = 0; i < count; i++) EXPECT(sums[i] == t->ranks * ((uint64_t)i << 32));
    free(sums);
}

/* A mark in each megabyte and at the end, so that the sender of a huge parcel touches little memory. */
static size_t next_mark(size_t at, size_t size) {
    return at + 1 == size ? size : at + 1000003 < size ? at + 1000003 : size - 1;
}

static unsigned char *make_parcel(size_t size, uint32_t sender) {
    unsigned char *parcel = calloc(size + 1, 1);
    EXPECT(parcel);
    for (size_t at = 0; at < size; at = next_mark(at, size))
        parcel[at] = (unsigned char)(at % 251 + sender + 1);
    return parcel;
}

static void expect_parcel(const pdevs_transport *t, uint32_t sender, size_t size) {
    const void *data;
    size_t received;
    EXPECT(!t->receive(t->user, sender, &data, &received) && received == size && (uintptr_t)data % 16 == 0);
    for (size_t at = 0; at < size; at = next_mark(at, size))
        EXPECT(((const unsigned char *)data)[at] == (unsigned char)(at % 251 + sender + 1));
}

/* All send before any receives, which hangs if a send waits. */
static void passes_parcels_round(const pdevs_transport *t) {
    static const size_t sizes[] = {0, 1, PIECE_SIZE, 70000, PIECE_SIZE + 1, 0, 2 * PIECE_SIZE, 5};
    enum { COUNT = sizeof sizes / sizeof *sizes };
    unsigned char *parcels[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        parcels[i] = make_parcel(sizes[i], t->rank);
        EXPECT(!t->send(t->user, (t->rank + 1) % t->ranks, parcels[i], sizes[i]));
    }
    for (size_t i = 0; i < COUNT; i++) expect_parcel(t, (t->rank + t->ranks - 1) % t->ranks, sizes[i]);
    EXPECT(!t->flush(t->user));
    for (size_t i = 0; i < COUNT; i++) free(parcels[i]);
}

/* From rank 0 to rank 1. Returns whether this rank's part worked. */
static bool hand_over(const pdevs_transport *t, size_t size, bool should_arrive) {
    int failure = 0;
    if (t->rank == 0) {
        unsigned char *parcel = make_parcel(size, 0);
        failure = t->send(t->user, 1, parcel, size);
        EXPECT(!t->flush(t->user));
        free(parcel);
    } else if (t->rank == 1 && should_arrive) {
        expect_parcel(t, 0, size);
    } else if (t->rank == 1) {
        failure = t->receive(t->user, 0, &(const void *){NULL}, &size);
    }
    return !failure;
}

struct ration {
    int left, live; /* allocations; `left` is negative for no limit */
};

static void *allocate(void *user, size_t size, size_t alignment) {
    struct ration *ration = user;
    void *block;
    if (!ration->left || posix_memalign(&block, alignment, size)) return NULL;
    ration->left--;
    ration->live++;
    return block;
}

static void release(void *user, void *block) {
    ((struct ration *)user)->live--;
    free(block);
}

static void survives_scarcity(int rank) {
    struct ration ration = {0};
    const pdevs_allocator allocator = {sizeof allocator, allocate, release, &ration};
    const pdevs_mpi_def def = {sizeof def, &allocator};
    pdevs_mpi *mpi;
    for (int allowed = 0;; allowed++) {
        ration.left = rank == 1 ? allowed : -1;
        pdevs_status status = pdevs_mpi_create(MPI_COMM_WORLD, &def, &mpi);
        EXPECT(allowed > 0 || status);
        if (!status) break;
        EXPECT(status == PDEVS_ERROR_MEMORY && !strcmp(pdevs_mpi_error(mpi), "out of memory"));
        EXPECT(!pdevs_mpi_transport(mpi));
        pdevs_mpi_destroy(mpi);
        EXPECT(ration.live == 0);
    }
    const pdevs_transport *t = pdevs_mpi_transport(mpi);
    /* A parcel that cannot be sent, or cannot be kept, fails without holding up the other side or the next.
     */
    ration.left = rank == 0 ? 0 : -1;
    EXPECT(hand_over(t, 100, false) == (rank > 1));
    ration.left = rank == 1 ? 0 : -1;
    EXPECT(hand_over(t, 2 * PIECE_SIZE + 1, false) == (rank != 1));
    ration.left = -1;
    EXPECT(hand_over(t, 100, true));
    pdevs_mpi_destroy(mpi);
    EXPECT(ration.live == 0);
}

static void expect_refusal(MPI_Comm communicator, const pdevs_mpi_def *def, const char *words) {
    pdevs_mpi *mpi;
    EXPECT(pdevs_mpi_create(communicator, def, &mpi) == PDEVS_ERROR_ARGUMENT);
    EXPECT(strstr(pdevs_mpi_error(mpi), words) && !pdevs_mpi_transport(mpi));
    pdevs_mpi_destroy(mpi);
}

static void refuses_bad_arguments(int rank) {
    EXPECT(pdevs_mpi_create(MPI_COMM_WORLD, NULL, NULL) == PDEVS_ERROR_ARGUMENT);
    if (rank == 1) EXPECT(pdevs_mpi_create(MPI_COMM_WORLD, NULL, NULL) == PDEVS_ERROR_ARGUMENT);
    if (rank != 1) expect_refusal(MPI_COMM_WORLD, NULL, "no place");
    expect_refusal(MPI_COMM_NULL, NULL, "communicator");
    expect_refusal(MPI_COMM_WORLD, rank == 1 ? &(pdevs_mpi_def){0} : NULL, "struct_size");
    const pdevs_allocator half = {.struct_size = sizeof half, .allocate = allocate};
    expect_refusal(MPI_COMM_WORLD, &(pdevs_mpi_def){sizeof(pdevs_mpi_def), &half}, "allocator");
    struct {
        pdevs_mpi_def def;
        size_t later;
    } newer = {{sizeof newer, NULL}, 1};
    expect_refusal(MPI_COMM_WORLD, &newer.def, "newer");
}

/* The host waits for any message at all on its own communicator, and must get none of ours. */
static void keeps_to_itself(const pdevs_transport *t) {
    int heard = -1, said = 42;
    MPI_Request request;
    MPI_Irecv(&heard, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
    EXPECT(hand_over(t, 4, true));
    MPI_Send(&said, 1, MPI_INT, (int)t->rank, 0, MPI_COMM_WORLD);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    EXPECT(heard == 42);
}

static void works_on_a_part_of_the_world(int rank, int ranks) {
    MPI_Comm part;
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &part);
    pdevs_mpi *mpi;
    EXPECT(!pdevs_mpi_create_fortran(MPI_Comm_c2f(part), NULL, &mpi));
    MPI_Comm_free(&part);
    const pdevs_transport *t = pdevs_mpi_transport(mpi);
    EXPECT((int)t->rank == rank / 2 && (int)t->ranks == (ranks + 1 - rank % 2) / 2);
    reduces(t);
    pdevs_mpi_destroy(mpi);
}

int main(int argc, char **argv) {
    expect_refusal(MPI_COMM_WORLD, NULL, "MPI_Init_thread");
    int provided, rank, ranks;
    bool single = argc > 1 && !strcmp(argv[1], "single");
    MPI_Init_thread(&argc, &argv, single ? MPI_THREAD_SINGLE : MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    pdevs_mpi *mpi;
    EXPECT(ranks >= 2);
    EXPECT(!pdevs_mpi_create(MPI_COMM_WORLD, NULL, &mpi) && !*pdevs_mpi_error(mpi));
    const pdevs_transport *t = pdevs_mpi_transport(mpi);
    EXPECT(t->forbids_threads == (provided == MPI_THREAD_SINGLE));
    if (single) {
        reduces(t);
    } else if (argc > 1 && !strcmp(argv[1], "huge")) {
        EXPECT(hand_over(t, ((size_t)1 << 31) + 12345, true));
    } else {
        reduces(t);
        passes_parcels_round(t);
        keeps_to_itself(t);
        survives_scarcity(rank);
        refuses_bad_arguments(rank);
        works_on_a_part_of_the_world(rank, ranks);
    }
    MPI_Finalize();
    /* A C++ host's destructor may run this late. */
    pdevs_mpi_destroy(mpi);
    return 0;
}
