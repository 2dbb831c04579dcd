/* The reduction that opens each of the host's collective calls. It has the same size for all of them, so
 * ranks that disagree always meet in it, and none goes on to an exchange that the others leave out. */
#include "run/ranks.h"
#include "sim/sim.h"

/* OR-ed over the ranks. A word and its complement then share a bit only if two ranks differ in it. */
struct opening {
    uint64_t name[2], arguments[2];
    unsigned char refused, failed, flag;
};

pdevs_status pdevs__sim_agree(pdevs_sim *sim, pdevs_status status, struct collective *call) {
    struct run *run = &sim->run;
    if (run->rank_count == 1) return status;
    ASSERT(!status || status == sim->error.status);
    uint64_t name = pdevs__hash_of(call->name, strlen(call->name));
    uint64_t arguments = pdevs__hash_of(call->words, sizeof call->words);
    struct opening all = {
        {name, ~name}, {arguments, ~arguments}, status != PDEVS_OK, run_failed(run), call->flag};
    pdevs__ranks_reduce(run, PDEVS_REDUCE_OR, &all, offsetof(struct opening, flag) + 1);
    call->flag = all.flag;
    if (all.failed) return pdevs__sim_check(sim);
    struct error error = status ? sim->error : (struct error){0};
    if (all.name[0] & all.name[1]) {
        /* No later call could be trusted to meet its match. */
        sim->failure = pdevs__error_set(&error, PDEVS_ERROR_ARGUMENT,
                                        "the ranks made different calls: rank 0 called %s", call->name);
    } else if (!all.refused && all.arguments[0] & all.arguments[1]) {
        pdevs__error_set(&error, PDEVS_ERROR_ARGUMENT, "%s: the ranks do not all give the same %s",
                         call->name, call->arguments);
    } else if (!all.refused) {
        return PDEVS_OK;
    }
    status = pdevs__ranks_agree(run, &error);
    sim->error = error;
    return status;
}
