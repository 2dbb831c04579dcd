#include "run/team.h"

#include "model/grid.h"

/* Sizes are in components. So many cells of a sweep cost about as much as one. */
#define SWEEP_CELLS 16
/* A larger composite is worth sharing even when it is due alone. */
#define LARGEST_SMALL 4096
/* A worker's share of fewer is not worth its part in a barrier. */
#define LEAST_SHARE 32
#define LEAST_PEERS 8
/* What a step costs beside the components. */
#define OVERHEAD 8

/* 0 if its size is no reason to be small. */
static uint64_t size_of(const pdevs_model *model, size_t position) {
    const struct type *type = type_of(model, model->composites.items[position]);
    uint64_t size = cell_count(type->extent) / (type->kind == PDEVS_NODE_SWEEP ? SWEEP_CELLS : 1);
    return type->kind != PDEVS_NODE_SEQUENTIAL && size <= LARGEST_SMALL ? size + OVERHEAD : 0;
}

/* Where there are enough of its like to keep as many workers busy as it could. Ranks must agree on this, so
 * it depends on the model alone. */
static bool has_peers(uint64_t size, uint64_t total) {
    return size && total / size >= LEAST_PEERS && total / size >= (size - OVERHEAD) / LEAST_SHARE;
}

/* Ranks get runs of about equal size, and sequential nodes in turn. */
bool pdevs__find_homes(struct run *run) {
    const pdevs_model *model = run->model;
    size_t count = model->composites.count;
    if (!count || (run->rank_count == 1 && count == 1) || run->options.simulator != PDEVS_DECENTRALISED)
        return true;
    run->homes = pdevs__alloc(run->memory, count, sizeof *run->homes);
    if (!run->homes) return false;
    uint64_t total = 0, small = 0, before = 0;
    for (size_t i = 0; i < count; i++) total += size_of(model, i);
    for (size_t i = 0; i < count; i++) small += has_peers(size_of(model, i), total) ? size_of(model, i) : 0;
    for (size_t i = 0; i < count; i++) {
        pdevs_id node = model->composites.items[i];
        uint64_t size = size_of(model, i);
        run->homes[i] =
            type_of(model, node)->kind == PDEVS_NODE_SEQUENTIAL ? node % run->rank_count : EVERY_RANK;
        if (!has_peers(size, total)) continue;
        run->homes[i] = (uint32_t)((before + size / 2) * run->rank_count / small);
        before += size;
    }
    return true;
}

bool pdevs__teams_init(struct run *run) {
    run->teams = pdevs__alloc(run->memory, run->worker_count, sizeof *run->teams);
    for (uint32_t i = 0; run->teams && i < run->worker_count; i++) {
        struct run *team = &run->teams[i].run;
        team->model = run->model;
        team->memory = run->memory;
        team->options = run->options;
        /* The share is timed as a whole. */
        team->options.timeline = NULL;
        team->options.transport = NULL;
        team->whole = run;
        team->worker_count = team->all_workers = team->rank_count = 1;
        team->workers = &run->workers[run->all_workers++];
        team->workers->run = team;
    }
    return run->teams;
}

uint32_t pdevs__composite_position(const pdevs_model *model, pdevs_id node) {
    const pdevs_id *nodes = model->composites.items;
    uint32_t low = 0, high = (uint32_t)model->composites.count;
    /* Many are mostly added one after another. */
    if (node - nodes[0] < high && nodes[node - nodes[0]] == node) return node - nodes[0];
    while (high - low > 1) {
        uint32_t middle = low + (high - low) / 2;
        *(nodes[middle] <= node ? &low : &high) = middle;
    }
    return low;
}

uint32_t pdevs__home_of(const struct run *run, pdevs_id node) {
    if (is_atomic(run->model, node)) return rank_of(run, node);
    if (node == PDEVS_NONE || !run->homes || !type_of(run->model, node)->formalism) return EVERY_RANK;
    return run->homes[pdevs__composite_position(run->model, node)];
}
