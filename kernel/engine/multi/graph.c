#include "engine/multi/graph.h"

#include "base/sort.h"
#include "engine/multi/post.h"
#include "engine/multi/states.h"
#include "engine/multi/store.h"
#include "engine/multi/visit.h"

#define TILE_SHIFT 8

/* A component of this rank's, and a rank that holds a proxy of it. */
struct reader {
    uint32_t index, rank;
};

/* The components of a word that take input. */
struct listeners {
    struct tile *tile;
    uint32_t word;
    uint64_t cells;
};

struct graph {
    struct space space;
    VECTOR(struct reader) readers; /* ascending; a pair may be repeated */
    VECTOR(struct listeners) listeners;
};

static size_t states_size(const struct tile *tile) {
    uint64_t last = tile->box.extent[0] - 1;
    return member_offset(tile->members, last) + tile->members[last].def->state_size;
}

static size_t describe(struct space *space, struct tile *tile) {
    tile->members = space->spec->members.items + tile->first;
    return states_size(tile);
}

static void furnish(struct space *space, struct tile *tile) {
    size_t start = tile->members->state - member_offset(tile->members, 0);
    memcpy(tile->states, space->spec->states.items + start, states_size(tile));
    for (uint32_t cell = 0; cell < tile->box.extent[0]; cell++) {
        struct word *word = &tile->words[cell / WORD_CELLS];
        word->edge = word->cells |= bit_of(cell);
        tile->last[cell] = 0 - tile->members[cell].elapsed;
    }
}

static size_t admit_input(struct space *space) {
    const struct graph *graph = (struct graph *)space;
    size_t count = 0;
    for (size_t i = 0; i < graph->listeners.count; i++) {
        struct listeners listeners = graph->listeners.items[i];
        listeners.tile->words[listeners.word].hearing = listeners.cells;
        enlist(listeners.tile, listeners.word);
        count += count_of(listeners.cells);
    }
    return count;
}

static size_t readers(const struct space *space, const struct tile *tile, uint32_t cell, uint32_t *ranks) {
    const struct graph *graph = (const struct graph *)space;
    const struct reader *items = graph->readers.items;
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

static const struct topology_ops graph_topology = {
    .describe = describe,
    .furnish = furnish,
    .admit_input = admit_input,
    .readers = readers,
    .component = {.state = pdevs__tiled_state,
                  .elapsed = pdevs__tiled_elapsed,
                  .propose = pdevs__tiled_propose},
};

static uint64_t key_of(const struct space *space, uint64_t index) {
    return index >> space->tiling.shift[0];
}

static bool is_ours(const struct space *space, uint64_t index) {
    return index - space->block.local.origin[0] < space->block.local.extent[0];
}

/* For a link between a component of this rank's and one of another's. */
static bool note_crossing(struct graph *graph, bool *is_peer, uint64_t from, uint64_t to,
                          enum relation relation) {
    struct space *space = &graph->space;
    bool outward = is_ours(space, from);
    uint32_t rank = pdevs__tiling_rank(&space->tiling, key_of(space, outward ? to : from));
    is_peer[rank] = true;
    find_tile(space, key_of(space, outward ? from : to))->frontier = true;
    if (relation == INFLUENCEES) return true;
    if (outward) return pdevs__tile_obtain(space, key_of(space, to)) != NULL;
    return VECTOR_PUSH(space->memory, &graph->readers, (struct reader){(uint32_t)to, rank});
}

static bool note_crossings(struct graph *graph, bool *is_peer) {
    const struct space *space = &graph->space;
    for (uint64_t from = 0; from < space->spec->count; from++) {
        for (enum relation relation = INFLUENCERS; relation <= INFLUENCEES; relation++) {
            for (size_t slot = 0; slot < slot_count(space->spec, from, relation); slot++) {
                uint64_t to = pdevs__multi_slot(space->spec, from, relation, slot);
                if (is_ours(space, from) != is_ours(space, to) &&
                    !note_crossing(graph, is_peer, from, to, relation))
                    return false;
            }
        }
    }
    return true;
}

static bool by_index(const void *a, const void *b) {
    return ((const struct reader *)a)->index < ((const struct reader *)b)->index;
}

static bool find_peers(struct graph *graph) {
    struct space *space = &graph->space;
    struct run *run = space->block.run;
    bool *is_peer = pdevs__alloc(space->memory, run->ranks, sizeof *is_peer);
    bool ok = is_peer && note_crossings(graph, is_peer);
    for (uint32_t rank = 0; ok && rank < run->ranks; rank++)
        ok = !is_peer[rank] || VECTOR_PUSH(space->memory, &space->peers, rank);
    pdevs__free(space->memory, is_peer);
    return ok && pdevs__sort(space->memory, &run->workers->scratch, graph->readers.items,
                             graph->readers.count, sizeof(struct reader), by_index);
}

static bool keep_tile(void *user, struct worker *worker, struct tile *tile, const pdevs_box *part) {
    (void)user, (void)worker, (void)tile, (void)part;
    return true;
}

static bool link_tile(void *user, struct worker *worker, struct tile *tile, const pdevs_box *part) {
    const struct space *space = user;
    size_t cells = part->extent[0], at = cells, count = cells;
    for (size_t cell = 0; cell < cells; cell++) count += tile->members[cell].count[INFLUENCERS];
    ptrdiff_t *links = tile->links = pdevs__alloc_raw(space->memory, count, sizeof *links);
    if (!links) pdevs__fault_memory(worker);
    for (size_t cell = 0; links && cell < cells; cell++) {
        links[cell] = (ptrdiff_t)at;
        for (size_t slot = 0; slot < tile->members[cell].count[INFLUENCERS]; slot++) {
            uint64_t other = pdevs__multi_slot(space->spec, tile->first + cell, INFLUENCERS, slot);
            const struct tile *home = find_tile(space, key_of(space, other));
            uintptr_t state = (uintptr_t)state_of(space, home, other - home->first);
            links[at++] = (ptrdiff_t)(state - (uintptr_t)tile->states);
        }
    }
    return true;
}

static bool find_listeners(struct graph *graph) {
    const struct space *space = &graph->space;
    const pdevs_box *local = &space->block.local;
    struct listeners *latest = NULL;
    for (uint64_t index = local->origin[0]; index < local->origin[0] + local->extent[0]; index++) {
        if (!takes_input(def_of(space->spec, index))) continue;
        struct tile *tile = find_tile(space, key_of(space, index));
        uint32_t word = (uint32_t)(index - tile->first) / WORD_CELLS;
        if (!latest || latest->tile != tile || latest->word != word) {
            if (!VECTOR_PUSH(space->memory, &graph->listeners, (struct listeners){tile, word, 0}))
                return false;
            latest = &graph->listeners.items[graph->listeners.count - 1];
        }
        latest->cells |= bit_of(index - tile->first);
    }
    return true;
}

static void start(struct block *block) {
    pdevs__visit_stored(space_of(block), &block->local, pdevs__mark_all, NULL);
    pdevs__tiled_restart(space_of(block));
}

static void destroy(struct block *block) {
    struct graph *graph = (struct graph *)block;
    const pdevs_allocator *memory = block->run->memory;
    pdevs__store_free(&graph->space);
    pdevs__free(memory, graph->readers.items);
    pdevs__free(memory, graph->listeners.items);
    pdevs__free(memory, graph);
}

static bool build(struct graph *graph) {
    struct space *space = &graph->space;
    const struct run *run = space->block.run;
    pdevs__visit_box(space, &space->block.local, keep_tile, NULL);
    if (run_failed(run) || (run->peers && !find_peers(graph))) return false;
    pdevs__visit_stored(space, &space->block.local, link_tile, space);
    return !run_failed(run) && find_listeners(graph);
}

struct block *pdevs__graph_create(struct run *run, pdevs_id node) {
    static const struct block_ops ops = SPACE_BLOCK_OPS(destroy, start);
    struct graph *graph = pdevs__alloc(run->memory, 1, sizeof *graph);
    if (graph) {
        graph->space.block.ops = &ops;
        graph->space.topology = &graph_topology;
        if (pdevs__store_init(&graph->space, run, node, TILE_SHIFT) && build(graph))
            return &graph->space.block;
        destroy(&graph->space.block);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
