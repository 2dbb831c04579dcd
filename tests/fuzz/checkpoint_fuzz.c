/* A checkpoint is refused with a message, or else gives a simulation that can be used.
 *
 * An input is one byte that picks the model, one of flags, and the file. The file's length and checksum are
 * usually made right, or no mutation would get past them. */
#include "fuzz.h"

#include "base/hash.h"
#include "load/registry.h"
#include "sim/checkpoint/format.h"

#include <pdevs/checkpoint.h>

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PREFIX = 2, KEEP_HEADER = 1, USE_BASELINE = 2, MAX_WORDS = 8 };

static const struct {
    bool steps; /* its callbacks take any bytes as a state */
    const char *words[MAX_WORDS];
} subjects[] = {
    {true, {"gossip", "--size", "5"}},
    {true, {"devstone", "--width", "2", "--depth", "2"}},
    {true, {"fire", "--size", "9"}},
    {true, {"life", "--size", "9"}},
    {true, {"fire", "--size", "6", "--form", "multipdevs"}},
    {true, {"life", "--size", "6", "--form", "multipdevs"}},
    {false, {"fire", "--size", "3", "--form", "celldevs"}},
    {false, {"logic", "--bits", "1"}},
    {false, {"pipeline", "--stages", "2"}},
    {false, {"life-event", "--size", "4"}},
    {true, {"phold", "--size", "3"}},
};

enum { SUBJECTS = sizeof subjects / sizeof subjects[0] };

static struct {
    model_run runs[SUBJECTS];
    problem fault;
    pdevs_sim_def def;
    int file;
    char path[64];
} bench;

static void write_seed(const char *folder, uint8_t subject, uint64_t steps) {
    model_run *run = &bench.runs[subject];
    char path[4096];
    (void)snprintf(path, sizeof path, "%s/seed-%d-%d", folder, subject, (int)steps);
    require(model_start(run, &bench.def, NULL) && (steps == 0 || model_advance(run, 50, steps, NULL)) &&
            pdevs_sim_save(run->app.sim, path) == PDEVS_OK);
    static uint8_t bytes[1 << 16];
    FILE *file = fopen(path, "r+");
    require(file);
    bytes[0] = subject;
    size_t size = PREFIX + fread(bytes + PREFIX, 1, sizeof bytes - PREFIX, file);
    require(fseek(file, 0, SEEK_SET) == 0 && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) {
    (void)argc;
    (void)argv;
    bench.def = (pdevs_sim_def){.struct_size = sizeof bench.def, .max_steps_per_time = 100};
    require(!pdevs_pool_create(&(pdevs_pool_def){.struct_size = sizeof(pdevs_pool_def), .threads = 1},
                               &bench.def.pool));
    bench.file = memfd_create("checkpoint", 0);
    (void)snprintf(bench.path, sizeof bench.path, "/proc/self/fd/%d", bench.file);
    const char *seeds = getenv("PDEVS_FUZZ_SEEDS");
    for (int i = 0; i < SUBJECTS; i++) {
        int count = 0;
        while (subjects[i].words[count]) count++;
        require(model_parse(&bench.runs[i], count, subjects[i].words, NULL, &bench.fault) &&
                model_build(&bench.runs[i]));
        for (uint64_t steps = 0; seeds && steps <= 3; steps += 3) write_seed(seeds, (uint8_t)i, steps);
    }
    return 0;
}

static void put_file(const uint8_t *bytes, size_t size, bool keep_header) {
    require(ftruncate(bench.file, 0) == 0 && pwrite(bench.file, bytes, size, 0) == (ssize_t)size);
    struct checkpoint_header header;
    if (keep_header || size < sizeof header) return;
    memcpy(&header, bytes, sizeof header);
    header.length = size;
    header.checksum = pdevs__hash_of(bytes + sizeof header, size - sizeof header);
    require(pwrite(bench.file, &header, sizeof header, 0) == sizeof header);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < PREFIX) return 0;
    size_t subject = data[0] % SUBJECTS;
    put_file(data + PREFIX, size - PREFIX, data[1] & KEEP_HEADER);
    bench.def.simulator = data[1] & USE_BASELINE ? PDEVS_HIERARCHICAL : PDEVS_DECENTRALISED;
    pdevs_sim *sim = NULL;
    if (pdevs_sim_restore(bench.runs[subject].app.model, &bench.def, bench.path, &sim) != PDEVS_OK) {
        require(*pdevs_sim_error(sim));
    } else {
        require(pdevs_sim_next_time(sim) >= pdevs_sim_time(sim));
        if (subjects[subject].steps) pdevs_sim_run_steps(sim, 1e300, 3, NULL);
    }
    pdevs_sim_destroy(sim);
    return 0;
}
