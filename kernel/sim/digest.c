/* One number for all the states of a simulation. Each rank sums over its own components. */
#include "model/box.h"
#include "model/grid.h"
#include "run/ranks.h"
#include "sim/sim.h"

#define PIECE_BYTES ((size_t)1 << 16)

struct digest {
    pdevs_sim *sim;
    pdevs_id node;
    struct composite *composite;
    uint64_t first; /* the number of the node's first component among all */
    uint64_t sum;
    byte_vector states;
};

struct fold {
    uint64_t value;
    bool begun;
};

static uint64_t mix(uint64_t z) {
    z += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return z ^ z >> 31;
}

static void fold_bytes(struct fold *fold, const unsigned char *bytes, size_t size) {
    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, bytes + at, size - at < sizeof word ? size - at : sizeof word);
        *fold = (struct fold){(fold->begun ? mix(fold->value) : 0) + word, true};
    }
}

static uint64_t value_of(const unsigned char *state, size_t size, pdevs_members members) {
    struct fold fold = {0};
    if (!members.count) fold_bytes(&fold, state, size);
    for (const pdevs_member *member = members.items; member != members.items + members.count; member++) {
        size_t length = (member->count ? member->count : 1) * pdevs_scalar_size(member->type);
        if (member->type == PDEVS_SCALAR_CHAR) length = strnlen((const char *)state + member->offset, length);
        fold_bytes(&fold, state + member->offset, length);
    }
    return fold.value;
}

static uint64_t term(const struct digest *digest, uint64_t index, uint64_t value) {
    return mix((digest->first + index) ^ mix(value));
}

static void add_atomic(struct digest *digest) {
    const pdevs_sim *sim = digest->sim;
    const struct type *type = type_of(sim->model, digest->node);
    size_t size = type->def.state_size - type->private_size;
    const void *state = sim->simulator->ops->atomic(sim->simulator, digest->node).state;
    /* An empty state has no address to tell its rank by. */
    if (size ? !state : sim->run.rank != 0) return;
    pdevs_members members =
        pdevs_model_members(sim->model, digest->node, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX);
    digest->sum += term(digest, 0, value_of(state, size, members));
}

/* A run of components along x, whose states are alike. */
static bool add_row(struct digest *digest, const pdevs_box *row) {
    pdevs_sim *sim = digest->sim;
    const struct type *type = type_of(sim->model, digest->node);
    uint64_t first = cell_index(type->extent, row->origin[0], row->origin[1], row->origin[2]);
    size_t size = component_visible_size(type, first);
    if (!VECTOR_RESERVE(sim->run.memory, &digest->states, row->extent[0] * size + 1)) {
        pdevs__fault_memory(sim->run.workers);
        return false;
    }
    pdevs_view view = {.box = *row, .size = size, .data = digest->states.items, .stride = {(ptrdiff_t)size}};
    if (size) digest->composite->ops->read(digest->composite, &view);
    if (run_failed(&sim->run)) return false;
    pdevs_members members = pdevs_model_members(sim->model, digest->node, PDEVS_SUBJECT_STATE, first);
    uint64_t idle = type->grid ? value_of(type->grid->default_state, size, members) : 0;
    for (uint64_t i = 0; i < row->extent[0]; i++) {
        uint64_t value = value_of(digest->states.items + i * size, size, members);
        if (!type->grid || value != idle) digest->sum += term(digest, first + i, value);
    }
    return true;
}

static int add_box(void *user, const pdevs_box *box) {
    struct digest *digest = user;
    const struct grid *grid = type_of(digest->sim->model, digest->node)->grid;
    uint64_t most = grid && grid->state_size ? PIECE_BYTES / grid->state_size + 1 : 1;
    uint64_t end = box->origin[0] + box->extent[0];
    for (uint64_t n = 0; n < box->extent[1] * box->extent[2]; n++) {
        for (uint64_t x = box->origin[0]; x < end; x += most) {
            pdevs_box row = {{x, box->origin[1] + n % box->extent[1], box->origin[2] + n / box->extent[1]},
                             {end - x < most ? end - x : most, 1, 1}};
            if (!add_row(digest, &row)) return 1;
        }
    }
    return 0;
}

pdevs_status pdevs_sim_digest(pdevs_sim *sim, uint64_t *digest) {
    pdevs_status status = pdevs__sim_usable(sim);
    if (status) return status;
    if (!digest) status = pdevs__error_set(&sim->error, PDEVS_ERROR_ARGUMENT, "the digest's place is NULL");
    status = pdevs__sim_agree(sim, status, &(struct collective){__func__, "call", .words = {0}});
    if (status || !digest) return status;
    struct digest all = {.sim = sim};
    for (; all.node < sim->model->nodes.count && !run_failed(&sim->run); all.node++) {
        const struct type *type = type_of(sim->model, all.node);
        if (type->kind == PDEVS_NODE_COUPLED) continue;
        all.composite = type->formalism ? sim->simulator->ops->composite(sim->simulator, all.node) : NULL;
        if (!all.composite)
            add_atomic(&all);
        else if (type->grid)
            all.composite->ops->stored_boxes(all.composite, add_box, &all);
        else
            add_box(&all, &all.composite->local);
        all.first += cell_count(type->extent);
    }
    pdevs__free(sim->run.memory, all.states.items);
    pdevs__ranks_reduce(&sim->run, PDEVS_REDUCE_SUM, &all.sum, 1);
    *digest = all.sum;
    return pdevs__sim_check(sim);
}
