#include "formalisms/multi/spec.h"

#include <stdlib.h>

uint64_t pdevs__multi_spec_slot(const struct multi_spec *spec, uint64_t index, enum relation relation,
                                size_t slot) {
    if (!spec->grid) return spec->links.items[spec->members.items[index].first[relation] + slot];
    uint64_t position[3], other[3];
    cell_position(spec->grid->extent, index, position);
    if (!pdevs__grid_neighbour(spec->grid, position, spec->offsets[slot], other)) return PDEVS_NO_INDEX;
    return cell_index(spec->grid->extent, other[0], other[1], other[2]);
}

static bool sorted_list_holds(const uint32_t *list, size_t count, uint64_t index) {
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (list[middle] < index) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < count && list[low] == index;
}

static bool has_offset(const struct multi_spec *spec, int64_t x, int64_t y, int64_t z) {
    return bsearch(&(pdevs_offset){(int32_t)x, (int32_t)y, (int32_t)z}, spec->sorted_offsets,
                   spec->offset_count[INFLUENCERS], sizeof(pdevs_offset), compare_offsets);
}

/* Looks up each offset within reach that leads from the one cell to the other: just one, unless a wrapped
 * axis is short. False if these could be more than the slots; otherwise it sets `related`. */
static bool search_offsets(const struct multi_spec *spec, uint64_t index, enum relation relation,
                           uint64_t other, bool *related) {
    const struct grid *grid = spec->grid;
    uint64_t from[3], to[3], ways = 1;
    int64_t first[3], last[3], step[3];
    cell_position(grid->extent, index, from);
    cell_position(grid->extent, other, to);
    for (size_t axis = 0; axis < 3; axis++) {
        int64_t reach = grid->reach[axis], along = (int64_t)to[axis] - (int64_t)from[axis];
        step[axis] = (int64_t)grid->extent[axis];
        first[axis] = grid->wrap[axis] ? (along + step[axis] + reach) % step[axis] - reach : along;
        last[axis] = grid->wrap[axis] ? reach : llabs(along) <= reach ? along : along - 1;
        if (grid->wrap[axis]) ways *= (uint64_t)(2 * reach / step[axis] + 1);
    }
    if (ways > spec->offset_count[relation]) return false;
    *related = false;
    for (int64_t z = first[2]; z <= last[2]; z += step[2])
        for (int64_t y = first[1]; y <= last[1]; y += step[1])
            for (int64_t x = first[0]; x <= last[0] && !*related; x += step[0])
                *related =
                    has_offset(spec, x, y, z) || (relation == INFLUENCEES && has_offset(spec, -x, -y, -z));
    return true;
}

bool pdevs__multi_spec_relates(const struct multi_spec *spec, uint64_t index, enum relation relation,
                               uint64_t other) {
    if (other >= spec->count) return false;
    if (other == index) return true;
    size_t count = slot_count(spec, index, relation);
    if (!spec->grid && count > SHORT_LIST)
        return sorted_list_holds(spec->links.items + spec->members.items[index].first[relation] + count,
                                 count, other);
    bool related = false;
    if (count > SHORT_LIST && search_offsets(spec, index, relation, other, &related)) return related;
    for (size_t slot = 0; slot < count; slot++)
        if (pdevs__multi_spec_slot(spec, index, relation, slot) == other) return true;
    return false;
}

static const char *problem_of(const pdevs_component_def *def) {
    if (def->state_size > MAX_ITEM_SIZE) return "its state is more than 2^30 bytes";
    if (def->proposal_size > MAX_ITEM_SIZE) return "its proposals are more than 2^30 bytes";
    if (!def->reaction && def->proposal_size != def->state_size)
        return "it needs a reaction function, since its proposals are not the size of its state";
    return NULL;
}

const pdevs_component_def *pdevs__component_keep(pdevs_model *model, const pdevs_component_def *def) {
    pdevs_component_def ours;
    if (pdevs__model_read_def(model, "component", &ours, sizeof ours, def)) return NULL;
    if (!ours.name) ours.name = "component";
    if (!ours.proposal_size) ours.proposal_size = ours.state_size;
    if (!ours.time_advance) ours.time_advance_reads_influencers = false;
    const char *problem = problem_of(&ours);
    if (problem) {
        pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "bad component type %s: %s", ours.name, problem);
        return NULL;
    }
    ours.name = pdevs__model_keep(model, ours.name, strlen(ours.name) + 1);
    return ours.name ? pdevs__model_keep(model, &ours, sizeof ours) : NULL;
}

void pdevs__multi_spec_include(struct multi_spec *spec, const pdevs_component_def *def) {
    spec->reads_influencers |= def->time_advance_reads_influencers;
    spec->has_output |= def->output != NULL;
    if (def->state_size > spec->largest_state) spec->largest_state = def->state_size;
    if (def->proposal_size > spec->largest_proposal) spec->largest_proposal = def->proposal_size;
}

void pdevs__component_fingerprint(const pdevs_component_def *def, struct hash *hash) {
    pdevs__hash_text(hash, def->name);
    pdevs__hash_word(hash, def->state_size);
    pdevs__hash_word(hash, def->proposal_size);
    pdevs__hash_word(hash, def->time_advance_reads_influencers);
}
