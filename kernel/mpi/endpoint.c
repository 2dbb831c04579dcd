/* The life of a transport: joining the other ranks, and agreeing on whether that worked. */
#include "mpi/endpoint.h"

#include <string.h>

/* Ranks agree on the greatest. */
enum verdict { FINE, NO_MEMORY, MPI_FAILED, BAD_ALLOCATOR, BAD_DEF, NO_PLACE, NOT_RUNNING, BAD_COMMUNICATOR };

static const struct {
    pdevs_status status;
    const char *message;
} verdicts[] = {
    [FINE] = {PDEVS_OK, ""},
    [NO_MEMORY] = {PDEVS_ERROR_MEMORY, "out of memory"},
    [MPI_FAILED] = {PDEVS_ERROR_SYSTEM, "MPI cannot duplicate the communicator"},
    [BAD_ALLOCATOR] = {PDEVS_ERROR_ARGUMENT, "bad allocator: it needs its struct_size and both functions"},
    [BAD_DEF] = {PDEVS_ERROR_ARGUMENT,
                 "bad MPI definition: its struct_size is not set, or it uses members of a newer version"},
    [NO_PLACE] = {PDEVS_ERROR_ARGUMENT, "a rank gave no place for the transport"},
    [NOT_RUNNING] = {PDEVS_ERROR_ARGUMENT, "MPI is not running: the host must call MPI_Init_thread first"},
    [BAD_COMMUNICATOR] = {PDEVS_ERROR_ARGUMENT, "the communicator is null or an intercommunicator"},
};

/* Whether a struct has all the members that we know, and only zeros beyond them. */
static bool understood(const void *def, size_t given, size_t known) {
    if (given < known) return false;
    for (size_t i = known; i < given; i++)
        if (((const unsigned char *)def)[i]) return false;
    return true;
}

static enum verdict read_def(const pdevs_mpi_def *def, pdevs_allocator *memory) {
    if (def && !understood(def, def->struct_size, sizeof *def)) return BAD_DEF;
    const pdevs_allocator *given = def ? def->allocator : NULL;
    if (!given) return FINE;
    if (!understood(given, given->struct_size, sizeof *given) || !given->allocate || !given->release)
        return BAD_ALLOCATOR;
    *memory = *given;
    return FINE;
}

static bool running(void) {
    int initialised = 0, finalised = 0;
    return !MPI_Initialized(&initialised) && !MPI_Finalized(&finalised) && initialised && !finalised;
}

static enum verdict equip(pdevs_mpi *mpi, MPI_Comm communicator) {
    int rank, ranks, threading;
    if (MPI_Comm_rank(communicator, &rank) || MPI_Comm_size(communicator, &ranks) ||
        MPI_Query_thread(&threading))
        return MPI_FAILED;
    size_t size = (size_t)ranks * sizeof *mpi->received;
    mpi->received = pdevs__mpi_allocate(&mpi->memory, size);
    if (!mpi->received) return NO_MEMORY;
    memset(mpi->received, 0, size);
    mpi->transport = pdevs__mpi_transport(mpi, (uint32_t)rank, (uint32_t)ranks);
    mpi->transport.forbids_threads = threading == MPI_THREAD_SINGLE;
    mpi->drain = pdevs__mpi_allocate(&mpi->memory, PIECE_SIZE);
    return mpi->drain ? FINE : NO_MEMORY;
}

/* A rank that has already failed, maybe without a handle, still takes part, so that none is left waiting. */
static enum verdict join(pdevs_mpi *mpi, MPI_Comm communicator, enum verdict so_far) {
    if (!running()) return NOT_RUNNING;
    int between_groups = 0;
    if (communicator == MPI_COMM_NULL || MPI_Comm_test_inter(communicator, &between_groups) || between_groups)
        return BAD_COMMUNICATOR;
    MPI_Comm own;
    if (MPI_Comm_dup(communicator, &own)) return MPI_FAILED;
    int verdict = (int)(mpi && !so_far ? equip(mpi, own) : so_far);
    if (MPI_Allreduce(MPI_IN_PLACE, &verdict, 1, MPI_INT, MPI_MAX, own)) verdict = MPI_FAILED;
    if (mpi && !verdict) {
        mpi->communicator = own;
    } else {
        MPI_Comm_free(&own);
    }
    return (enum verdict)verdict;
}

pdevs_status pdevs_mpi_create(MPI_Comm communicator, const pdevs_mpi_def *def, pdevs_mpi **mpi) {
    if (!mpi) return verdicts[join(NULL, communicator, NO_PLACE)].status;
    pdevs_allocator memory = {0};
    enum verdict verdict = read_def(def, &memory);
    pdevs_mpi *made = *mpi = pdevs__mpi_allocate(&memory, sizeof *made);
    if (made) *made = (pdevs_mpi){.memory = memory, .communicator = MPI_COMM_NULL};
    verdict = join(made, communicator, made ? verdict : NO_MEMORY);
    if (made) made->problem = verdicts[verdict].message;
    return verdicts[verdict].status;
}

pdevs_status pdevs_mpi_create_fortran(MPI_Fint communicator, const pdevs_mpi_def *def, pdevs_mpi **mpi) {
    return pdevs_mpi_create(running() ? MPI_Comm_f2c(communicator) : MPI_COMM_NULL, def, mpi);
}

void pdevs_mpi_destroy(pdevs_mpi *mpi) {
    if (!mpi) return;
    if (mpi->communicator != MPI_COMM_NULL && running()) MPI_Comm_free(&mpi->communicator);
    pdevs_allocator memory = mpi->memory;
    for (uint32_t rank = 0; rank < mpi->transport.ranks; rank++)
        pdevs__mpi_release(&memory, mpi->received[rank].bytes);
    pdevs__mpi_release(&memory, mpi->received);
    pdevs__mpi_release(&memory, mpi->requests.bytes);
    pdevs__mpi_release(&memory, mpi->drain);
    pdevs__mpi_release(&memory, mpi);
}

const char *pdevs_mpi_error(const pdevs_mpi *mpi) {
    return mpi ? mpi->problem : verdicts[NO_MEMORY].message;
}

const pdevs_transport *pdevs_mpi_transport(const pdevs_mpi *mpi) {
    return mpi && mpi->communicator != MPI_COMM_NULL ? &mpi->transport : NULL;
}
