/* Large messages, each written straight into its receiver's buffer. */
#include "cases/bulk.h"
#include "loops/loops.h"
#include "loops/memory.h"

bool plain_bulk(const workload *load, sample *out) {
    sample_begin(out);
    size_t size = load->size;
    uint64_t *hashes = malloc(size * sizeof *hashes);
    bulk_message *received = loop_memory(size * sizeof *received);
    bool ok = hashes && received;
    if (ok) {
        for (size_t i = 0; i < size; i++) hashes[i] = pdevs_mix(i);
        sample_set_up(out);
        for (uint64_t time = 1; time <= load->until; time++, out->transitions += size) {
            for (size_t i = 0; i < size; i++) bulk_write(hashes[i], &received[bulk_receiver(i, size)]);
            for (size_t i = 0; i < size; i++) hashes[i] = bulk_read(hashes[i], &received[i]);
        }
        sample_ran(out);
        for (size_t i = 0; i < size; i++) out->digest += pdevs_digest_term(i, hashes[i]);
    }
    free(hashes);
    free(received);
    return ok || problem_set(&out->fault, "out of memory");
}
