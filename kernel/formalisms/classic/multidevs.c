/* Building a multiDEVS node. */
#include "formalisms/classic/multidevs.h"

#include "base/sort.h"

#include <stdio.h>

static void fingerprint(const void *spec, struct hash *hash) {
    const struct multidevs *multi = spec;
    pdevs__sequential_spec_fingerprint(&multi->spec, hash);
    for (size_t i = 0; i < multi->components.count; i++) {
        pdevs__hash_text(hash, multi->components.items[i].type->def.name);
        pdevs__hash_word(hash, multi->components.items[i].relations_end);
    }
    for (size_t i = 0; i < multi->relations.count; i++) pdevs__hash_word(hash, multi->relations.items[i]);
}

static struct path component_name(const void *spec, uint64_t index) {
    const struct multidevs *multi = spec;
    const char *name = index < multi->components.count ? multi->components.items[index].name : NULL;
    struct path path;
    if (name) {
        (void)snprintf(path.text, sizeof path.text, "/%s", name);
    } else {
        (void)snprintf(path.text, sizeof path.text, "[%llu]", (unsigned long long)index);
    }
    return path;
}

static const void *type_of_component(const void *spec, uint64_t index) {
    const struct multidevs *multi = spec;
    return index < multi->components.count ? multi->components.items[index].type : NULL;
}

const struct formalism pdevs__multidevs_formalism = {
    .kind = PDEVS_NODE_SEQUENTIAL,
    .fingerprint = fingerprint,
    .state_size = pdevs__sequential_spec_state_size,
    .component_type = type_of_component,
    .component_name = component_name,
    .serial_input = true,
};

static pdevs_status check_relations(pdevs_model *model, const struct multidevs *multi) {
    size_t count = multi->components.count;
    if (!count)
        return pdevs__model_fail(model, PDEVS_ERROR_MODEL, "%s has no components",
                                 pdevs__path(model, multi->node, PDEVS_NO_INDEX).text);
    for (size_t i = 0; i < count; i++) {
        size_t end = multi->components.items[i].relations_end;
        uint32_t highest = end > relations_begin(multi, i) ? multi->relations.items[end - 1] >> 1 : 0;
        if (highest >= count)
            return pdevs__model_fail(
                model, PDEVS_ERROR_MODEL,
                "%s names component %u as an influencer or influencee, but there are only %zu",
                pdevs__path(model, multi->node, i).text, highest, count);
    }
    return PDEVS_OK;
}

static bool assign_priorities(pdevs_model *model, struct multidevs *multi) {
    size_t count = multi->components.count;
    uint32_t *by_priority = pdevs__model_keep(model, NULL, count * sizeof *by_priority);
    if (!by_priority || !pdevs__order_by_rank(model, multi->ranks.items, count, by_priority)) return false;
    multi->spec.by_priority = by_priority;
    for (uint32_t priority = 0; priority < count; priority++) {
        uint32_t index = by_priority[priority];
        multi->spec.members.items[index].priority = priority;
        if (multi->components.items[index].type->external &&
            !VECTOR_PUSH(&model->memory, &multi->listeners, index))
            return false;
    }
    return true;
}

/* Only a component with a condition watches its relations. */
static size_t watched_end(const struct multidevs *multi, size_t index) {
    const struct multidevs_component *component = &multi->components.items[index];
    return component->type->condition ? component->relations_end : relations_begin(multi, index);
}

/* Inverts the relations, so that a write tests only the conditions that can see it. */
static bool list_watchers(pdevs_model *model, struct multidevs *multi) {
    size_t count = multi->components.count, total = 0;
    for (size_t i = 0; i < count; i++) total += watched_end(multi, i) - relations_begin(multi, i);
    if (!total) return true;
    size_t *first = multi->first_watcher = pdevs__model_keep(model, NULL, (count + 2) * sizeof *first);
    multi->watchers = pdevs__model_keep(model, NULL, total * sizeof *multi->watchers);
    if (!first || !multi->watchers) return false;
    for (size_t i = 0; i < count; i++)
        for (size_t at = relations_begin(multi, i); at < watched_end(multi, i); at++)
            first[(multi->relations.items[at] >> 1) + 2]++;
    for (size_t i = 2; i < count + 2; i++) first[i] += first[i - 1];
    for (uint32_t i = 0; i < count; i++)
        for (size_t at = relations_begin(multi, i); at < watched_end(multi, i); at++)
            multi->watchers[first[(multi->relations.items[at] >> 1) + 1]++] = i;
    return true;
}

static pdevs_status freeze(pdevs_model *model, void *object) {
    struct multidevs *multi = object;
    pdevs_status status = check_relations(model, multi);
    if (status) return status;
    return assign_priorities(model, multi) && list_watchers(model, multi) ? PDEVS_OK
                                                                          : pdevs__model_out_of_memory(model);
}

static void destroy(pdevs_model *model, void *object) {
    struct multidevs *multi = object;
    pdevs__sequential_spec_free(model, &multi->spec);
    void *owned[] = {multi->components.items, multi->ranks.items, multi->relations.items,
                     multi->listeners.items, multi->sort_scratch.items};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(&model->memory, owned[i]);
}

pdevs_status pdevs_add_multidevs(pdevs_model *model, pdevs_id parent, const char *name,
                                 const pdevs_multidevs_def *def, pdevs_id *id) {
    if (id) *id = PDEVS_NONE;
    pdevs_multidevs_def ours = {0};
    pdevs_status status = def ? pdevs__model_read_def(model, "multiDEVS", &ours, sizeof ours, def)
                              : pdevs__model_editable(model);
    if (status) return status;
    struct multidevs *multi = pdevs__model_keep(model, NULL, sizeof *multi);
    if (!multi) return pdevs_model_status(model);
    multi->spec = (struct sequential_spec){
        .rules = &pdevs__multidevs_rules, .select = ours.select, .select_user = ours.user};
    struct type described = {.kind = PDEVS_NODE_SEQUENTIAL,
                             .def = {.name = "multidevs", .inputs = ours.inputs, .outputs = ours.outputs},
                             .formalism = &pdevs__multidevs_formalism,
                             .spec = multi};
    pdevs_type type = PDEVS_NONE;
    status = pdevs__model_add_type(model, &described, &type);
    if (!status) status = pdevs__model_add_node(model, parent, name, type, NULL, &multi->node);
    if (!status) status = pdevs__model_attach(model, (struct attachment){multi, freeze, destroy});
    if (!status && id) *id = multi->node;
    return status;
}

pdevs_status pdevs__multidevs_define(pdevs_model *model, const struct component_type *described,
                                     pdevs_type *type) {
    if (!type)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "defining %s needs a place for the type",
                                 described->def.name ? described->def.name : "a multiDEVS component");
    struct component_type *kept = pdevs__model_keep(model, described, sizeof *kept);
    if (!kept) return pdevs_model_status(model);
    struct type entry = {.kind = PDEVS_NODE_SEQUENTIAL, .def = described->def, .spec = kept};
    pdevs_status status = pdevs__model_add_type(model, &entry, type);
    if (!status) kept->def = model->types.items[*type].def;
    return status;
}

pdevs_status pdevs_define_multidevs_component(pdevs_model *model, const pdevs_multidevs_component_def *def,
                                              pdevs_type *type) {
    if (type) *type = PDEVS_NONE;
    pdevs_multidevs_component_def ours;
    pdevs_status status = pdevs__model_read_def(model, "multiDEVS component", &ours, sizeof ours, def);
    if (status) return status;
    struct component_type described = {.def = {.name = ours.name,
                                               .state_size = ours.state_size,
                                               .time_advance = ours.time_advance,
                                               .output = ours.output,
                                               .internal = ours.internal,
                                               .user = ours.user},
                                       .external = ours.external};
    return pdevs__multidevs_define(model, &described, type);
}

static bool indices_are_valid(const uint64_t *indices, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!indices || indices[i] >= MAX_MULTIDEVS_COMPONENTS) return false;
    return true;
}

static pdevs_status check_component(pdevs_model *model, pdevs_id node, pdevs_type type,
                                    const pdevs_multidevs_member_def *def) {
    if (node >= model->nodes.count || type_of(model, node)->formalism != &pdevs__multidevs_formalism)
        return pdevs__model_fail(model, PDEVS_ERROR_ARGUMENT, "%s is not a multiDEVS model",
                                 pdevs__path(model, node, PDEVS_NO_INDEX).text);
    size_t index = ((const struct multidevs *)type_of(model, node)->spec)->components.count;
    const char *problem = NULL;
    pdevs_status status = PDEVS_ERROR_ARGUMENT;
    if (type >= model->types.count || model->types.items[type].kind != PDEVS_NODE_SEQUENTIAL ||
        model->types.items[type].formalism) {
        problem = "its type is not one of multiDEVS components";
    } else if (!indices_are_valid(def->influencers, def->influencer_count) ||
               !indices_are_valid(def->influencees, def->influencee_count)) {
        problem = "its influencers or influencees are NULL, or hold an impossible index";
    } else if (!isfinite(def->elapsed) || def->elapsed < 0) {
        problem = "its initial elapsed time is negative or not finite";
        status = PDEVS_ERROR_TIME;
    } else if (index == MAX_MULTIDEVS_COMPONENTS) {
        problem = "a multiDEVS model holds no more components";
        status = PDEVS_ERROR_MEMORY;
    }
    return problem ? pdevs__model_fail(model, status, "%s: %s", pdevs__path(model, node, index).text, problem)
                   : PDEVS_OK;
}

/* One relation for each other component: the last after sorting, which is the one that writes. */
static bool add_relations(pdevs_model *model, struct multidevs *multi,
                          const pdevs_multidevs_member_def *def) {
    id_vector *relations = &multi->relations;
    size_t count = def->influencer_count + def->influencee_count;
    if (!count) return true;
    if (!VECTOR_RESERVE(&model->memory, relations, relations->count + count)) return false;
    uint32_t *added = relations->items + relations->count;
    for (size_t i = 0; i < def->influencer_count; i++) added[i] = (uint32_t)def->influencers[i] << 1;
    for (size_t i = 0; i < def->influencee_count; i++)
        added[def->influencer_count + i] = (uint32_t)def->influencees[i] << 1 | RELATION_WRITES;
    if (!pdevs__sort(&model->memory, &multi->sort_scratch, added, count, sizeof *added, ids_ascend))
        return false;
    for (size_t i = 0; i < count; i++) {
        bool repeated = i + 1 < count && added[i] >> 1 == added[i + 1] >> 1;
        if (!repeated && added[i] >> 1 != multi->components.count)
            relations->items[relations->count++] = added[i];
    }
    return true;
}

static bool add_component(pdevs_model *model, struct multidevs *multi, const struct component_type *type,
                          const pdevs_multidevs_member_def *def) {
    const char *name = def->name ? pdevs__model_keep(model, def->name, strlen(def->name) + 1) : NULL;
    if ((def->name && !name) || !add_relations(model, multi, def) ||
        !pdevs__sequential_spec_add(model, &multi->spec, def->state, type->def.state_size, def->elapsed) ||
        !VECTOR_PUSH(&model->memory, &multi->ranks, def->rank))
        return false;
    multi->spec.members.items[multi->components.count].conditional = type->condition != NULL;
    size_t related = multi->relations.count - relations_begin(multi, multi->components.count);
    if (related > multi->most_relations) multi->most_relations = related;
    if (type->def.state_size > multi->largest_state) multi->largest_state = type->def.state_size;
    return VECTOR_PUSH(&model->memory, &multi->components,
                       (struct multidevs_component){type, name, multi->relations.count});
}

pdevs_status pdevs_multidevs_add(pdevs_model *model, pdevs_id node, pdevs_type type,
                                 const pdevs_multidevs_member_def *def, uint64_t *index) {
    if (index) *index = PDEVS_NO_INDEX;
    pdevs_multidevs_member_def ours = {0};
    pdevs_status status = def ? pdevs__model_read_def(model, "multiDEVS member", &ours, sizeof ours, def)
                              : pdevs__model_editable(model);
    if (!status) status = check_component(model, node, type, &ours);
    if (status) return status;
    struct type *whole = &model->types.items[model->nodes.items[node].type];
    struct multidevs *multi = whole->spec;
    if (!add_component(model, multi, model->types.items[type].spec, &ours))
        return pdevs__model_out_of_memory(model);
    whole->extent[0] = multi->components.count;
    if (index) *index = multi->components.count - 1;
    return PDEVS_OK;
}
