#include "engine/multi/store.h"

#define FIRST_SLOTS_SHIFT 4
#define LARGEST_ROOM 256
/* Activity that comes and goes finds its tiles still there, or spare ones. */
#define INSTANTS_TO_RETIRE 16
#define LEAST_SPARES 32

static bool make_slots(struct space *space, uint32_t shift) {
    struct tile_slot *old = space->slots,
                     *slots = pdevs__alloc(space->memory, (size_t)1 << shift, sizeof *slots);
    if (!slots) return false;
    size_t old_count = old ? space->slot_mask + 1 : 0;
    space->slots = slots;
    space->slot_mask = ((size_t)1 << shift) - 1;
    space->hash_shift = 64 - shift;
    for (size_t i = 0; i < old_count; i++) {
        if (!old[i].tile) continue;
        size_t at = home_slot(space, old[i].key);
        while (slots[at].tile) at = (at + 1) & space->slot_mask;
        slots[at] = old[i];
    }
    pdevs__free(space->memory, old);
    return true;
}

/* Rooms lie end to end, so where proposals differ in size they are padded. */
static size_t room_size_for(const struct multi_spec *spec) {
    size_t size = spec->largest_proposal;
    if (size > LARGEST_ROOM) return 0;
    return spec->grid ? size : round_up(size, size > 8 ? 16 : 8);
}

bool pdevs__store_init(struct space *space, struct run *run, pdevs_id node, uint32_t most_shift) {
    const struct tiling *tiling = &space->tiling;
    pdevs__tiling_init(&space->tiling, type_of(run->model, node)->extent, most_shift, run->ranks,
                       run->worker_count);
    space->block.run = run;
    space->block.node = node;
    space->block.next = INFINITY;
    space->block.local = pdevs__tiling_slab(tiling, run->rank);
    space->spec = multi_spec_of(run->model, node);
    space->memory = run->memory;
    space->word_count = (tiling->cells + WORD_CELLS - 1) / WORD_CELLS;
    space->room_size = room_size_for(space->spec);
    /* Between ranks an exchange parts the reactions from the time advances anyway. */
    space->locking =
        space->spec->reads_influencers && run->options.sync == PDEVS_SYNC_LOCKS && run->pool && !run->peers;
    space->index_offsets = pdevs__alloc(run->memory, tiling->cells, sizeof *space->index_offsets);
    space->reader_ranks = pdevs__alloc(run->memory, run->ranks, sizeof *space->reader_ranks);
    space->lanes = pdevs__alloc(run->memory, run->worker_count, sizeof *space->lanes);
    if (!space->index_offsets || !space->reader_ranks || !space->lanes) return false;
    for (; space->lane_count < run->worker_count; space->lane_count++) {
        struct lane *lane = &space->lanes[space->lane_count];
        lane->space = space;
        lane->next = INFINITY;
        lane->call.lane = lane;
    }
    for (uint32_t cell = 0; cell < tiling->cells; cell++) {
        uint32_t at[3];
        position_in_tile(tiling, cell, at);
        space->index_offsets[cell] = cell_index(tiling->extent, at[0], at[1], at[2]);
    }
    return make_slots(space, FIRST_SLOTS_SHIFT);
}

static void free_lane(const struct space *space, struct lane *lane) {
    for (uint32_t i = 0; lane->outboxes && i < space->lane_count; i++)
        pdevs__free(space->memory, lane->outboxes[i].letters.items);
    for (size_t i = 0; i < lane->spares.count; i++) pdevs__free(space->memory, lane->spares.items[i]);
    pdevs__slabs_free(space->memory, &lane->slabs, true);
    void *owned[] = {lane->spares.items, lane->busy.items,   lane->resting.items,
                     lane->agenda.items, lane->offers.items, lane->outboxes,
                     lane->strays.items, lane->news.items,   lane->proposals.items};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(space->memory, owned[i]);
    pdevs__arena_free(space->memory, &lane->data);
    pdevs__component_call_free(&lane->call.base, space->memory);
}

void pdevs__store_free(struct space *space) {
    for (size_t i = 0; space->slots && i <= space->slot_mask; i++) {
        struct tile *tile = space->slots[i].tile;
        if (tile) pdevs__free(space->memory, tile->links);
        pdevs__free(space->memory, tile);
    }

    for (uint32_t i = 0; i < space->lane_count; i++) free_lane(space, &space->lanes[i]);
    void *owned[] = {space->slots, space->index_offsets, space->reader_ranks,
                     space->lanes, space->chosen.items,  space->peers.items};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(space->memory, owned[i]);
}

/* Where a tile's arrays start, after `word_next`. */
struct layout {
    size_t words, states, last, next, chains, locks, size;
};

static struct layout layout_of(const struct space *space, size_t states_size) {
    size_t cells = space->tiling.cells;
    struct layout at = {.words = space->word_count * sizeof(double)};
    at.states = round_up(at.words + space->word_count * sizeof(struct word), CACHE_LINE);
    at.last = round_up(at.states + states_size, CACHE_LINE);
    at.next = at.last + cells * sizeof(double);
    at.chains = at.next + cells * sizeof(double);
    at.locks = round_up(at.chains + cells * sizeof(uint32_t), CACHE_LINE);
    at.size = at.locks + (space->locking ? cells : 0);
    return at;
}

static bool reserve_lists(const struct space *space, struct lane *lane, size_t tiles) {
    return VECTOR_RESERVE(space->memory, &lane->busy, tiles) &&
           VECTOR_RESERVE(space->memory, &lane->resting, tiles) &&
           VECTOR_RESERVE(space->memory, &lane->agenda, tiles);
}

/* A tile with nothing but the memory for its arrays. */
static struct tile *find_room(const struct space *space, struct lane *lane, size_t size) {
    if (!reserve_lists(space, lane, lane->tile_count + 1)) return NULL;
    if (lane->spares.count) return lane->spares.items[--lane->spares.count];
    if (!VECTOR_RESERVE(space->memory, &lane->spares, lane->made + 1)) return NULL;
    struct tile *tile = pdevs__alloc_raw(space->memory, 1, sizeof *tile);
    unsigned char *bytes = tile ? pdevs__slabs_take(space->memory, &lane->slabs, size) : NULL;
    if (!bytes) {
        pdevs__free(space->memory, tile);
        return NULL;
    }
    lane->made++;
    tile->slab = lane->slabs.newest;
    tile->word_next = (double *)bytes;
    return tile;
}

static struct tile *make_tile(struct space *space, uint64_t key) {
    struct tile tile = {
        .key = key,
        .box = pdevs__tiling_box(&space->tiling, key),
        .lane = &space->lanes[pdevs__tiling_worker(&space->tiling, key)],
        .foreign = pdevs__tiling_rank(&space->tiling, key) != space->block.run->rank,
        .bare = true,
        .agenda_at = UNSCHEDULED,
    };
    tile.first = cell_index(space->tiling.extent, tile.box.origin[0], tile.box.origin[1], tile.box.origin[2]);
    struct layout at = layout_of(space, space->topology->describe(space, &tile));
    struct tile *made = find_room(space, tile.lane, at.size);
    if (!made) return NULL;
    unsigned char *bytes = (unsigned char *)made->word_next;
    tile.maker = tile.lane;
    tile.slab = made->slab;
    tile.word_next = made->word_next;
    tile.words = (struct word *)(bytes + at.words);
    tile.states = bytes + at.states;
    tile.last = (double *)(bytes + at.last);
    tile.next = (double *)(bytes + at.next);
    tile.chains = (uint32_t *)(bytes + at.chains);
    tile.locks = (component_lock *)(bytes + at.locks);
    *made = tile;
    tile.lane->tile_count++;
    tile.slab->tenants++;
    return made;
}

struct tile *pdevs__tile_reserve(struct space *space, uint64_t key) {
    struct tile *tile = find_tile(space, key);
    if (tile) return tile;
    bool has_slot = space->tile_count < space->slot_mask / 2 || make_slots(space, 65 - space->hash_shift);
    tile = has_slot ? make_tile(space, key) : NULL;
    if (!tile) {
        pdevs__fault_memory(space->block.run->workers);
        return NULL;
    }
    size_t at = home_slot(space, key);
    while (space->slots[at].tile) at = (at + 1) & space->slot_mask;
    space->slots[at] = (struct tile_slot){key, tile};
    space->tile_count++;
    return tile;
}

void pdevs__tile_furnish(struct space *space, struct tile *tile) {
    if (!tile->bare) return;
    uint32_t cells = space->tiling.cells;
    memset(tile->words, 0, space->word_count * sizeof *tile->words);
    memset(tile->last, 0, cells * sizeof *tile->last);
    memset(tile->chains, 0, cells * sizeof *tile->chains);
    if (space->locking) memset((void *)tile->locks, 0, cells);
    for (uint32_t word = 0; word < space->word_count; word++) tile->word_next[word] = INFINITY;
    for (uint32_t cell = 0; cell < cells; cell++) tile->next[cell] = INFINITY;
    space->topology->furnish(space, tile);
    tile->bare = false;
}

struct tile *pdevs__tile_obtain(struct space *space, uint64_t key) {
    struct tile *tile = pdevs__tile_reserve(space, key);
    if (tile) pdevs__tile_furnish(space, tile);
    return tile;
}

/* Moves later slots back into the gap, so that a search may stop at the first free one. */
static void free_slot(struct space *space, uint64_t key) {
    struct tile_slot *slots = space->slots;
    size_t mask = space->slot_mask, gap = home_slot(space, key);
    while (slots[gap].key != key) gap = (gap + 1) & mask;
    for (size_t at = (gap + 1) & mask; slots[at].tile; at = (at + 1) & mask) {
        if (((at - home_slot(space, slots[at].key)) & mask) < ((at - gap) & mask)) continue;
        slots[gap] = slots[at];
        gap = at;
    }
    slots[gap] = (struct tile_slot){0};
}

void pdevs__tile_release(struct space *space, struct tile *tile) {
    free_slot(space, tile->key);
    space->tile_count--;
    tile->lane->tile_count--;
    tile->slab->tenants--;
    tile->maker->spares.items[tile->maker->spares.count++] = tile;
}

static size_t blank_size(const struct space *space) {
    return space->tiling.cells * space->spec->largest_state;
}

size_t pdevs__tile_size(const struct space *space) {
    return layout_of(space, blank_size(space)).size;
}

bool pdevs__tiles_fit(struct space *space, uint64_t count, const char *reason) {
    size_t size = pdevs__tile_size(space);
    if (pdevs__memory_fits(count, size)) return true;
    pdevs__fault(space->block.run->workers, STAGE_START, space->block.node, PDEVS_NO_INDEX,
                 PDEVS_ERROR_MEMORY, "%s, and they do not fit in memory: they need at least %s MB", reason,
                 pdevs__real(floor((double)count * (double)size / 1e6)).text);
    return false;
}

bool pdevs__tile_is_blank(const struct space *space, const struct tile *tile) {
    return !memcmp(tile->states, space->blank, blank_size(space));
}

static bool is_idle(const struct space *space, const struct tile *tile) {
    for (uint32_t cell = 0; tile->foreign && cell < space->tiling.cells; cell++)
        if (tile->next[cell] < INFINITY) return false;
    return pdevs__tile_is_blank(space, tile);
}

static void free_spares(const struct space *space, struct lane *lane) {
    size_t kept = 0;
    for (size_t i = 0; i < lane->spares.count; i++) {
        struct tile *tile = lane->spares.items[i];
        if (tile->slab->tenants) {
            lane->spares.items[kept++] = tile;
        } else {
            pdevs__free(space->memory, tile);
        }
    }
    lane->made -= lane->spares.count - kept;
    lane->spares.count = kept;
    pdevs__slabs_free(space->memory, &lane->slabs, false);
}

static void retire_lane(struct space *space, struct lane *lane) {
    size_t kept = 0;
    for (size_t i = 0; i < lane->resting.count; i++) {
        struct tile *tile = lane->resting.items[i];
        bool passive = tile->agenda_at == UNSCHEDULED;
        tile->resting = passive && tile->restarted >= space->last_retirement;
        if (tile->resting) {
            lane->resting.items[kept++] = tile;
        } else if (passive && is_idle(space, tile)) {
            pdevs__tile_release(space, tile);
        }
    }
    lane->resting.count = kept;
}

static void move_tile(struct tile *tile, struct lane *lane) {
    if (tile->agenda_at != UNSCHEDULED) {
        struct appointment appointment = tile->lane->agenda.items[tile->agenda_at];
        pdevs__tile_agenda_set(&tile->lane->agenda, tile, INFINITY, 0);
        pdevs__tile_agenda_set(&lane->agenda, tile, appointment.time, appointment.due);
    }
    tile->lane->tile_count--;
    tile->lane = lane;
    lane->tile_count++;
}

/* Activity must grow or shrink severalfold before this happens again, which pays for it. */
static void deal_anew(struct space *space) {
    for (uint32_t i = 0; i < space->lane_count; i++) space->lanes[i].resting.count = 0;
    for (size_t i = 0; i <= space->slot_mask; i++) {
        struct tile *tile = space->slots[i].tile;
        if (!tile) continue;
        struct lane *lane = &space->lanes[pdevs__tiling_worker(&space->tiling, tile->key)];
        if (!reserve_lists(space, lane, lane->tile_count + 1)) {
            pdevs__fault_memory(space->block.run->workers);
        } else if (lane != tile->lane) {
            move_tile(tile, lane);
        }
        if (tile->resting) tile->lane->resting.items[tile->lane->resting.count++] = tile;
    }
    for (uint32_t i = 0; i < space->lane_count; i++) lane_look_at_agenda(&space->lanes[i]);
}

/* A tile goes only if its clocks restarted before the present, so its cells have already forgotten them. */
void pdevs__store_tidy(struct space *space) {
    const struct run *run = space->block.run;
    if (run->instants < space->next_retirement) return;
    size_t stored = space->tile_count, active = 0;
    for (uint32_t i = 0; i < space->lane_count; i++) retire_lane(space, &space->lanes[i]);
    for (struct lane *lane = space->lanes; lane < space->lanes + space->lane_count; lane++) {
        if (space->tile_count < stored && lane->spares.count > LEAST_SPARES + lane->made / 2)
            free_spares(space, lane);
        active += lane->agenda.count;
    }
    if (active && pdevs__tiling_fit_patches(&space->tiling, active)) deal_anew(space);
    space->next_retirement = run->instants + INSTANTS_TO_RETIRE;
    space->last_retirement = run->now;
}
