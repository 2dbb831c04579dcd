/* Keeping the proxies of other ranks' borders current. Only what changed travels: a parcel is a series of
 * boxes, each followed by its shared fields, packed. */
#include "engine/sweep/space.h"
#include "run/peers.h"

static bool within_reach(const struct layout *layout, const pdevs_box *a, const pdevs_box *b) {
    for (int i = 0; i < 3; i++) {
        const struct axis_layout *axis = &layout->axes[i];
        const pdevs_box *lower = a->origin[i] < b->origin[i] ? a : b;
        const pdevs_box *upper = lower == a ? b : a;
        int64_t gap = (int64_t)upper->origin[i] - (int64_t)(lower->origin[i] + lower->extent[i]);
        int64_t around =
            axis->extent + (int64_t)lower->origin[i] - (int64_t)(upper->origin[i] + upper->extent[i]);
        if (gap >= axis->reach && !(axis->wrap && around < axis->reach)) return false;
    }
    return true;
}

bool pdevs__sweep_find_neighbours(struct space *space) {
    const struct run *run = space->block.run;
    for (uint32_t rank = 0; space->block.local.extent[0] && rank < run->ranks; rank++) {
        pdevs_box box = pdevs__layout_rank_box(&space->layout, rank);
        if (rank == run->rank || !box.extent[0] || !within_reach(&space->layout, &space->block.local, &box))
            continue;
        if (!VECTOR_PUSH(run->memory, &space->neighbours, rank)) return false;
    }
    return true;
}

static size_t field_bytes(const struct field_layout *field, const pdevs_box *box) {
    return field->shared ? (size_t)(box->extent[0] * box->extent[1] * box->extent[2]) * field->size : 0;
}

static size_t record_bytes(const struct layout *layout, const pdevs_box *box) {
    size_t bytes = sizeof *box;
    for (size_t i = 0; i < layout->field_count; i++) bytes += field_bytes(&layout->fields[i], box);
    return bytes;
}

static void pack(struct space *space, const struct notice *notice) {
    const struct layout *layout = &space->layout;
    unsigned char *at =
        pdevs__peers_extend(space->block.run, notice->rank, record_bytes(layout, &notice->box));
    if (!at) return;
    struct tile_range range = pdevs__tile_range(layout, &notice->box);
    uint64_t place[3];
    pdevs_bounds cells = pdevs__tile_range_at(layout, &range, 0, place);
    memcpy(at, &notice->box, sizeof notice->box);
    at += sizeof notice->box;
    for (size_t i = 0; i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        pdevs_view view = packed_view(&notice->box, field->offset, field->size, at);
        if (field->shared) pdevs__tile_read(space, place, &cells, &view);
        at += field_bytes(field, &notice->box);
    }
}

void pdevs__sweep_send(struct space *space) {
    struct run *run = space->block.run;
    if (!space->neighbours.count) return;
    for (uint32_t i = 0; i < run->worker_count; i++) {
        struct share *share = &space->shares[i];
        for (size_t n = 0; n < share->notices.count; n++) pack(space, &share->notices.items[n]);
        share->notices.count = 0;
    }
    for (size_t i = 0; i < space->neighbours.count; i++) pdevs__peers_send(run, space->neighbours.items[i]);
}

static void unpack(struct space *space, const pdevs_box *box, const unsigned char *at) {
    const struct layout *layout = &space->layout;
    struct worker *worker = &space->block.run->workers[0];
    struct tile_range range = pdevs__tile_range(layout, box);
    uint64_t place[3];
    pdevs_bounds cells = pdevs__tile_range_at(layout, &range, 0, place);
    struct tile *tile = pdevs__sweep_claim(space, worker, place);
    if (!tile) return;
    pdevs__sweep_clear_fresh(space, worker);
    for (size_t i = 0; i < layout->field_count; i++) {
        const struct field_layout *field = &layout->fields[i];
        pdevs_view view = packed_view(box, field->offset, field->size, at);
        if (field->shared) pdevs__tile_write(space, tile, &cells, &view);
        at += field_bytes(field, box);
    }
    pdevs__sweep_spread(space, worker, tile, &cells);
    pdevs_bounds whole = tile_bounds(layout, place);
    tile->blank = pdevs__tile_holds_default(space, tile, &cells) &&
                  (tile->blank || pdevs__tile_holds_default(space, tile, &whole));
    if (tile->blank) pdevs__sweep_note_blank(space, worker, tile);
}

/* The size of the record that starts the parcel, or 0 if it is not one. */
static size_t read_record(const struct space *space, struct parcel parcel, pdevs_box *box) {
    if (parcel.size < sizeof *box) return 0;
    memcpy(box, parcel.data, sizeof *box);
    if (!box->extent[0] || !pdevs__box_normalise(box, space->spec->grid->extent)) return 0;
    if (pdevs__tile_range(&space->layout, box).count != 1) return 0;
    size_t bytes = record_bytes(&space->layout, box);
    return bytes <= parcel.size ? bytes : 0;
}

static void receive_from(struct space *space, uint32_t rank) {
    struct run *run = space->block.run;
    for (struct parcel parcel = pdevs__peers_receive(run, rank); parcel.size;) {
        pdevs_box box;
        size_t bytes = read_record(space, parcel, &box);
        if (!bytes) {
            pdevs__fault(
                &run->workers[0], STAGE_TRANSITION, space->block.node, PDEVS_NO_INDEX, PDEVS_ERROR_SYSTEM,
                "rank %u sent cells that do not fit this space: is its model the same?", (unsigned)rank);
            return;
        }
        unpack(space, &box, parcel.data + sizeof box);
        parcel = (struct parcel){parcel.data + bytes, parcel.size - bytes};
    }
}

void pdevs__sweep_receive(struct space *space) {
    if (!space->neighbours.count) return;
    for (size_t i = 0; i < space->neighbours.count; i++) receive_from(space, space->neighbours.items[i]);
    pdevs__peers_finish(space->block.run);
}
