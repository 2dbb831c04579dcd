#include "engine/multi/graph_topology.h"

#include "base/sort.h"
#include "engine/multi/for_each_tile.h"
#include "engine/multi/proposals.h"
#include "engine/multi/states.h"
#include "engine/multi/store.h"

#define TILE_SHIFT 8

/* A component of this rank's, and a rank that holds a ghost of it. */
struct remote_reader {
    uint32_t index, rank;
};

/* The components of a group that take input. */
struct listeners {
    struct multi_tile *tile;
    uint32_t group;
    uint64_t cells;
};

struct graph_topology {
    struct multi_engine engine;
    VECTOR(struct remote_reader) readers; /* ascending; a pair may be repeated */
    VECTOR(struct listeners) listeners;
};

static size_t states_size(const struct multi_tile *tile) {
    uint64_t last = tile->box.extent[0] - 1;
    return member_offset(tile->members, last) + tile->members[last].def->state_size;
}

static size_t describe(struct multi_engine *engine, struct multi_tile *tile) {
    tile->members = engine->spec->members.items + tile->first;
    return states_size(tile);
}

static void init_tile(struct multi_engine *engine, struct multi_tile *tile) {
    size_t start = tile->members->state - member_offset(tile->members, 0);
    memcpy(tile->states, engine->spec->states.items + start, states_size(tile));
    for (uint32_t cell = 0; cell < tile->box.extent[0]; cell++) {
        struct group64 *group = &tile->groups[cell / GROUP_CELLS];
        group->edge = group->cells |= bit_of(cell);
        tile->last[cell] = 0 - tile->members[cell].elapsed;
    }
}

static size_t admit_input(struct multi_engine *engine) {
    const struct graph_topology *graph = (struct graph_topology *)engine;
    size_t count = 0;
    for (size_t i = 0; i < graph->listeners.count; i++) {
        struct listeners listeners = graph->listeners.items[i];
        listeners.tile->groups[listeners.group].has_input = listeners.cells;
        enqueue(listeners.tile, listeners.group);
        count += count_of(listeners.cells);
    }
    return count;
}

static size_t readers(const struct multi_engine *engine, const struct multi_tile *tile, uint32_t cell,
                      uint32_t *ranks) {
    const struct graph_topology *graph = (const struct graph_topology *)engine;
    const struct remote_reader *items = graph->readers.items;
    uint64_t index = tile->first + cell;
    size_t at = 0, count = 0;
    for (size_t high = graph->readers.count; at < high;) {
        size_t middle = at + (high - at) / 2;
        if (items[middle].index < index) {
            at = middle + 1;
        } else {
            high = middle;
        }
    }
    for (; at < graph->readers.count && items[at].index == index; at++)
        if (!count || ranks[count - 1] != items[at].rank) ranks[count++] = items[at].rank;
    return count;
}

static const struct topology_ops graph_ops = {
    .describe = describe,
    .init_tile = init_tile,
    .admit_input = admit_input,
    .readers = readers,
    .component = {.state = pdevs__multi_engine_state,
                  .elapsed = pdevs__multi_engine_elapsed,
                  .propose = pdevs__multi_engine_propose},
};

static uint64_t key_of(const struct multi_engine *engine, uint64_t index) {
    return index >> engine->tiling.shift[0];
}

static bool is_ours(const struct multi_engine *engine, uint64_t index) {
    return index - engine->composite.local.origin[0] < engine->composite.local.extent[0];
}

/* For a link between a component of this rank's and one of another's. */
static bool note_crossing(struct graph_topology *graph, bool *is_neighbour, uint64_t from, uint64_t to,
                          enum relation relation) {
    struct multi_engine *engine = &graph->engine;
    bool outward = is_ours(engine, from);
    uint32_t rank = pdevs__tiling_rank(&engine->tiling, key_of(engine, outward ? to : from));
    is_neighbour[rank] = true;
    find_tile(engine, key_of(engine, outward ? from : to))->frontier = true;
    if (relation == INFLUENCEES) return true;
    if (outward) return pdevs__multi_tile_get(engine, key_of(engine, to)) != NULL;
    return VECTOR_PUSH(engine->memory, &graph->readers, (struct remote_reader){(uint32_t)to, rank});
}

static bool note_crossings(struct graph_topology *graph, bool *is_neighbour) {
    const struct multi_engine *engine = &graph->engine;
    for (uint64_t from = 0; from < engine->spec->count; from++) {
        for (enum relation relation = INFLUENCERS; relation <= INFLUENCEES; relation++) {
            for (size_t slot = 0; slot < slot_count(engine->spec, from, relation); slot++) {
                uint64_t to = pdevs__multi_spec_slot(engine->spec, from, relation, slot);
                if (is_ours(engine, from) != is_ours(engine, to) &&
                    !note_crossing(graph, is_neighbour, from, to, relation))
                    return false;
            }
        }
    }
    return true;
}

static bool by_index(const void *a, const void *b) {
    return ((const struct remote_reader *)a)->index < ((const struct remote_reader *)b)->index;
}

static bool find_neighbour_ranks(struct graph_topology *graph) {
    struct multi_engine *engine = &graph->engine;
    struct run *run = engine->composite.run;
    bool *is_neighbour = pdevs__alloc(engine->memory, run->rank_count, sizeof *is_neighbour);
    bool ok = is_neighbour && note_crossings(graph, is_neighbour);
    for (uint32_t rank = 0; ok && rank < run->rank_count; rank++)
        ok = !is_neighbour[rank] || VECTOR_PUSH(engine->memory, &engine->neighbour_ranks, rank);
    pdevs__free(engine->memory, is_neighbour);
    return ok && pdevs__sort(engine->memory, &run->workers->scratch, graph->readers.items,
                             graph->readers.count, sizeof(struct remote_reader), by_index);
}

static bool keep_tile(void *user, struct worker *worker, struct multi_tile *tile, const pdevs_box *part) {
    (void)user, (void)worker, (void)tile, (void)part;
    return true;
}

static bool link_tile(void *user, struct worker *worker, struct multi_tile *tile, const pdevs_box *part) {
    const struct multi_engine *engine = user;
    size_t cells = part->extent[0], at = cells, count = cells;
    for (size_t cell = 0; cell < cells; cell++) count += tile->members[cell].count[INFLUENCERS];
    ptrdiff_t *links = tile->links = pdevs__alloc_raw(engine->memory, count, sizeof *links);
    if (!links) pdevs__fault_memory(worker);
    for (size_t cell = 0; links && cell < cells; cell++) {
        links[cell] = (ptrdiff_t)at;
        for (size_t slot = 0; slot < tile->members[cell].count[INFLUENCERS]; slot++) {
            uint64_t other = pdevs__multi_spec_slot(engine->spec, tile->first + cell, INFLUENCERS, slot);
            const struct multi_tile *home = find_tile(engine, key_of(engine, other));
            uintptr_t state = (uintptr_t)state_of(engine, home, other - home->first);
            links[at++] = (ptrdiff_t)(state - (uintptr_t)tile->states);
        }
    }
    return true;
}

static bool find_listeners(struct graph_topology *graph) {
    const struct multi_engine *engine = &graph->engine;
    const pdevs_box *local = &engine->composite.local;
    struct listeners *latest = NULL;
    for (uint64_t index = local->origin[0]; index < local->origin[0] + local->extent[0]; index++) {
        if (!takes_input(def_of(engine->spec, index))) continue;
        struct multi_tile *tile = find_tile(engine, key_of(engine, index));
        uint32_t group = (uint32_t)(index - tile->first) / GROUP_CELLS;
        if (!latest || latest->tile != tile || latest->group != group) {
            if (!VECTOR_PUSH(engine->memory, &graph->listeners, (struct listeners){tile, group, 0}))
                return false;
            latest = &graph->listeners.items[graph->listeners.count - 1];
        }
        latest->cells |= bit_of(index - tile->first);
    }
    return true;
}

static void start(struct composite *composite) {
    pdevs__for_each_stored_tile(engine_of(composite), &composite->local, pdevs__multi_tile_wake_all, NULL);
    pdevs__multi_engine_restart(engine_of(composite));
}

static void destroy(struct composite *composite) {
    struct graph_topology *graph = (struct graph_topology *)composite;
    const pdevs_allocator *memory = composite->run->memory;
    pdevs__multi_engine_free(&graph->engine);
    pdevs__free(memory, graph->readers.items);
    pdevs__free(memory, graph->listeners.items);
    pdevs__free(memory, graph);
}

static bool build(struct graph_topology *graph) {
    struct multi_engine *engine = &graph->engine;
    const struct run *run = engine->composite.run;
    pdevs__for_each_tile(engine, &engine->composite.local, keep_tile, NULL);
    if (run_failed(run) || (run->ranks && !find_neighbour_ranks(graph))) return false;
    pdevs__for_each_stored_tile(engine, &engine->composite.local, link_tile, engine);
    return !run_failed(run) && find_listeners(graph);
}

struct composite *pdevs__graph_topology_create(struct run *run, pdevs_id node) {
    static const struct composite_ops ops = MULTI_ENGINE_OPS(destroy, start);
    struct graph_topology *graph = pdevs__alloc(run->memory, 1, sizeof *graph);
    if (graph) {
        graph->engine.composite.ops = &ops;
        graph->engine.topology = &graph_ops;
        if (pdevs__multi_engine_init(&graph->engine, run, node, TILE_SHIFT) && build(graph))
            return &graph->engine.composite;
        destroy(&graph->engine.composite);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
