/* Finds the loops among the members with Tarjan's algorithm, without recursion, and gives them levels. */
#include "formalisms/revised/iteration.h"

struct vertex {
    uint32_t first, end; /* its senders that are still to be visited */
    uint32_t found, low; /* the order of discovery, from 1, and the earliest that it reaches */
    uint32_t parent;     /* in the search */
    uint32_t below;      /* on the stack of vertices whose loop is not yet complete */
    bool done;
};

struct loop_search {
    struct mealy_solver *solver;
    struct vertex *vertices;
    uint32_t *senders; /* NULL while they are counted */
    size_t edge_count;
    uint32_t found, top;
};

static void add_edge(void *user, const pdevs_coupling *route) {
    struct loop_search *search = user;
    if (route->from_input || route->to_output || pdevs_coupling_latency(route) > 0) return;
    uint32_t sender = search->solver->member_of[route->source];
    uint32_t receiver = search->solver->member_of[route->target];
    if (sender == PDEVS_NONE || receiver == PDEVS_NONE) return;
    uint32_t at = search->vertices[receiver].end++;
    if (search->senders) {
        search->senders[at] = sender;
    } else {
        search->edge_count++;
    }
}

static uint32_t sending_member(void *user, pdevs_id sender) {
    return ((const struct loop_search *)user)->solver->member_of[sender];
}

static bool find_senders(struct loop_search *search) {
    const struct run *run = search->solver->run;
    if (pdevs__routes_by_kind(run->model, sending_member, add_edge, search) ||
        search->edge_count > UINT32_MAX)
        return false;
    search->senders = pdevs__alloc(run->memory, search->edge_count + 1, sizeof(uint32_t));
    if (!search->senders) return false;
    uint32_t first = 0;
    for (uint32_t i = 0; i < search->solver->member_count; i++) {
        struct vertex *vertex = &search->vertices[i];
        uint32_t count = vertex->end;
        vertex->first = vertex->end = first;
        first += count;
    }
    return pdevs__routes_by_kind(run->model, sending_member, add_edge, search) == PDEVS_OK;
}

static uint32_t enter(struct loop_search *search, uint32_t index, uint32_t parent) {
    struct vertex *vertex = &search->vertices[index];
    vertex->found = vertex->low = ++search->found;
    vertex->parent = parent;
    vertex->below = search->top;
    search->top = index;
    return index;
}

/* The loop is what lies on the stack down to `root`. Its level is the greatest that its members need. */
static void close_loop(struct loop_search *search, uint32_t root) {
    struct mealy_solver *solver = search->solver;
    uint32_t end = search->vertices[root].below;
    uint32_t size = 0;
    uint32_t level = 0;
    for (uint32_t i = search->top; i != end; i = search->vertices[i].below) {
        size++;
        if (solver->members[i].level > level) level = solver->members[i].level;
    }
    for (uint32_t i = search->top; i != end; i = search->vertices[i].below) {
        solver->members[i].level = level;
        solver->members[i].loop = root;
        solver->members[i].loop_size = size;
        search->vertices[i].done = true;
    }
    search->top = end;
    if (level >= solver->level_count) solver->level_count = level + 1;
}

/* Returns the vertex to go on with. */
static uint32_t visit(struct loop_search *search, uint32_t index) {
    struct mealy_member *members = search->solver->members;
    struct vertex *vertex = &search->vertices[index];
    for (; vertex->first < vertex->end; vertex->first++) {
        uint32_t sender = search->senders[vertex->first];
        const struct vertex *other = &search->vertices[sender];
        if (!other->found) return enter(search, sender, index);
        if (!other->done && other->low < vertex->low) vertex->low = other->low;
        if (other->done && members[sender].level >= members[index].level)
            members[index].level = members[sender].level + 1;
    }
    if (vertex->low == vertex->found) close_loop(search, index);
    return vertex->parent;
}

bool pdevs__mealy_solver_find_levels(struct mealy_solver *solver) {
    const pdevs_allocator *memory = solver->run->memory;
    struct loop_search search = {.solver = solver, .top = PDEVS_NONE};
    search.vertices = pdevs__alloc(memory, (size_t)solver->member_count + 1, sizeof(struct vertex));
    bool ready = search.vertices && find_senders(&search);
    for (uint32_t start = 0; ready && start < solver->member_count; start++) {
        if (search.vertices[start].found) continue;
        for (uint32_t at = enter(&search, start, PDEVS_NONE); at != PDEVS_NONE;) at = visit(&search, at);
    }
    pdevs__free(memory, search.vertices);
    pdevs__free(memory, search.senders);
    return ready;
}
