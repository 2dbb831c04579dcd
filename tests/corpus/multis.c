/* The multis of the family multipdevs. The user of a cell is its crowd. */
#include "corpus/build.h"
#include "corpus/rules.h"

#include <pdevs/multi.h>

#include <stdlib.h>

enum { HEARS = 1, SPEAKS = 2, PEEKS = 4, AGES = 8 };

static const struct part *part_of(const pdevs_context *context) {
    const struct crowd *crowd = context->user;
    return &crowd->network->parts.items[crowd->ids.items[context->index]];
}

static uint64_t id_at(const pdevs_context *context, uint64_t index) {
    return ((const struct crowd *)context->user)->ids.items[index];
}

/* Loops over slots start at PDEVS_SELF, which is followed by 0. */

static uint64_t view(const pdevs_context *context, pdevs_component *self) {
    uint64_t sum = 0;
    for (size_t slot = PDEVS_SELF; slot != self->influencer_count; slot++)
        sum +=
            hash2(id_at(context, pdevs_influencer_index(self, slot)), word_at(pdevs_influencer(self, slot)));
    return sum;
}

static uint64_t view_with_ages(const pdevs_context *context, pdevs_component *self) {
    if (!(part_of(context)->kind & AGES)) return view(context, self);
    uint64_t ages = 0;
    for (size_t slot = PDEVS_SELF; slot != self->influencer_count; slot++)
        ages += hash2(id_at(context, pdevs_influencer_index(self, slot)),
                      (uint64_t)pdevs_influencer_elapsed(self, slot));
    return hash2(view(context, self), ages);
}

static void propose(const pdevs_context *context, pdevs_component *self, uint64_t g, bool imminent) {
    for (size_t slot = PDEVS_SELF; slot != self->influencee_count; slot++) {
        uint64_t p = hash2(g, id_at(context, pdevs_influencee_index(self, slot)));
        if (p % 2 || (imminent && slot == PDEVS_SELF)) pdevs_propose(self, slot, &p, sizeof p);
    }
}

static double time_advance(pdevs_context *context, const void *state, pdevs_component *self) {
    const struct part *part = part_of(context);
    return delay(part, word_at(state), part->kind & PEEKS ? view(context, self) : word_at(state));
}

static void output(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state;
    emit(context, part_of(context), view(context, self), ALL_MESSAGES);
}

static void internal(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state;
    propose(context, self, hash2(view_with_ages(context, self), 1), true);
}

static void external(pdevs_context *context, const void *state, pdevs_component *self, double elapsed,
                     pdevs_bag input) {
    (void)state;
    propose(context, self, hash4(view_with_ages(context, self), 2, (uint64_t)elapsed, bag_sum(input)), false);
}

static void confluent(pdevs_context *context, const void *state, pdevs_component *self, pdevs_bag input) {
    (void)state;
    propose(context, self, hash3(view_with_ages(context, self), 3, bag_sum(input)), true);
}

static void reaction(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    uint64_t sum = 0;
    for (size_t i = 0; i < proposals.count; i++)
        sum += hash2(id_at(context, proposals.items[i].proposer), word_at(proposals.items[i].data));
    uint64_t *s = state;
    *s = next_state(*s, hash4(*s, 6, (uint64_t)elapsed, sum), elapsed > 0);
}

static pdevs_type define_cell(pdevs_model *model, struct crowd *crowd, uint64_t flags) {
    pdevs_component_def def = {
        .struct_size = sizeof def,
        .name = "cell",
        .state_size = sizeof(uint64_t),
        .time_advance_reads_influencers = flags & PEEKS,
        .time_advance = time_advance,
        .output = flags & SPEAKS ? output : NULL,
        .internal = internal,
        .external = flags & HEARS ? external : NULL,
        .confluent = flags & HEARS ? confluent : NULL,
        .reaction = reaction,
        .user = crowd,
    };
    pdevs_type type = 0;
    (void)pdevs_define_component(model, &def, &type);
    return type;
}

typedef LIST(uint64_t) index_list;

/* The influences are a set, so a line that is repeated counts once. */
static bool add_once(index_list *list, uint64_t index) {
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i] == index) return true;
    return LIST_PUSH(list, index);
}

/* `lists` has two for each cell: those that it reads, and those that it writes. */
static bool gather_influences(const struct build *build, uint32_t multi, index_list *lists) {
    for (size_t i = 0; i < build->network->influences.count; i++) {
        struct influence influence = build->network->influences.items[i];
        if (build->network->parts.items[influence.cell].parent != multi) continue;
        index_list *list = &lists[2 * (size_t)build->places[influence.cell] + influence.writes];
        if (!add_once(list, build->places[influence.other])) return false;
    }
    return true;
}

bool add_multi(struct build *build, const struct part *part, pdevs_id parent, pdevs_id *node) {
    struct crowd *crowd = &build->crowds[part->id];
    pdevs_multi_def def = {sizeof def, word_ports(build, part->inputs), word_ports(build, part->outputs)};
    (void)pdevs_add_multi(build->model, parent, NULL, &def, node);
    pdevs_type types[AGES];
    for (uint64_t flags = 0; flags < AGES; flags++) types[flags] = define_cell(build->model, crowd, flags);
    index_list *lists = calloc(2 * crowd->ids.count + 1, sizeof *lists);
    bool gathered = lists && gather_influences(build, part->id, lists);
    for (size_t i = 0; gathered && i < crowd->ids.count; i++) {
        const struct part *cell = &build->network->parts.items[crowd->ids.items[i]];
        uint64_t state = first_state(build->network, cell->id);
        pdevs_member_def member = {.struct_size = sizeof member,
                                   .state = &state,
                                   .elapsed = (double)cell->elapsed,
                                   .influencers = lists[2 * i].items,
                                   .influencer_count = lists[2 * i].count,
                                   .influencees = lists[2 * i + 1].items,
                                   .influencee_count = lists[2 * i + 1].count};
        (void)pdevs_multi_add(build->model, *node, types[cell->kind % AGES], &member, NULL);
    }
    for (size_t i = 0; lists && i < 2 * crowd->ids.count; i++) free(lists[i].items);
    free(lists);
    return gathered;
}
