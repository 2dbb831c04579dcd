/* The host's access to the parts of a discrete-time or continuous network. */
#include "formalisms/systems/system.h"
#include "run/ranks.h"
#include "sim/sim.h"

static pdevs_status check_part(pdevs_sim *sim, pdevs_id node, const char *path, const void *buffer,
                               size_t size, size_t *offset) {
    const struct system *system = pdevs__system_of_node(sim->model, node);
    const struct system *part = system && path ? pdevs__system_descend(system, path, offset) : NULL;
    if (!part)
        return pdevs__error_set(&sim->error, PDEVS_ERROR_ARGUMENT, "%s has no part '%s'",
                                pdevs__path(sim->model, node, PDEVS_NO_INDEX).text, path ? path : "(NULL)");
    if (part->state_size != size || (size && !buffer))
        return pdevs__error_set(&sim->error, PDEVS_ERROR_ARGUMENT,
                                "part '%s' of %s has a state of %zu bytes, but the buffer has %zu", path,
                                pdevs__path(sim->model, node, PDEVS_NO_INDEX).text, part->state_size,
                                buffer ? size : 0);
    return PDEVS_OK;
}

/* Collective. `*own` is NULL if another rank holds the node. */
static pdevs_status find_part(pdevs_sim *sim, const char *name, pdevs_id node, const char *path,
                              const void *buffer, size_t size, char **own) {
    pdevs_status status = pdevs__sim_usable(sim);
    if (status) return status;
    size_t offset = 0;
    status = check_part(sim, node, path, buffer, size, &offset);
    status = pdevs__sim_agree(sim, status, &(struct collective){name, "part", .words = {node, offset, size}});
    if (status) return status;
    char *state = sim->simulator->ops->atomic(sim->simulator, node).state;
    *own = state ? state + offset : NULL;
    return PDEVS_OK;
}

pdevs_status pdevs_sim_read_part(pdevs_sim *sim, pdevs_id node, const char *path, void *state, size_t size) {
    char *own = NULL;
    pdevs_status status = find_part(sim, __func__, node, path, state, size, &own);
    if (status || !size) return status;
    memset(state, 0, size);
    if (own) memcpy(state, own, size);
    pdevs__ranks_reduce(&sim->run, PDEVS_REDUCE_OR, state, size);
    return run_failed(&sim->run) ? pdevs__sim_check(sim) : PDEVS_OK;
}

/* The time advance does not read the parts, so there is nothing to reschedule. */
pdevs_status pdevs_sim_write_part(pdevs_sim *sim, pdevs_id node, const char *path, const void *state,
                                  size_t size) {
    char *own = NULL;
    pdevs_status status = find_part(sim, __func__, node, path, state, size, &own);
    if (own) copy_small(own, state, size);
    return status;
}
