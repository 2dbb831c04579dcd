/* The loop check: a depth-first search, without recursion, through what elements read without delay. */
#include "formalisms/systems/system.h"

#include <inttypes.h>
#include <stdio.h>

enum { CYCLE_CAPACITY = 300 };

enum search_state { UNSEEN, OPEN, ORDERED };

struct search_mark {
    uint32_t reader; /* the element that the search came from */
    uint32_t input;  /* the next one to follow */
    enum search_state progress;
};

struct order_search {
    pdevs_model *model;
    struct system *system;
    struct search_mark *marks;
    uint32_t ordered;
    bool input_reached;
};

/* The search runs against the signals, so its way back from `last` to `first` follows them. */
static COLD void refuse_cycle(const struct order_search *search, uint32_t first, uint32_t last) {
    char cycle[CYCLE_CAPACITY + 2 * sizeof(struct path)] = "";
    size_t length = 0;
    uint32_t unnamed = 0;
    for (uint32_t at = last; at != first; at = search->marks[at].reader) {
        if (length > CYCLE_CAPACITY) {
            unnamed++;
            continue;
        }
        length += (size_t)snprintf(cycle + length, sizeof cycle - length, "%s -> ",
                                   pdevs__element_path(search->system, at).text);
    }
    if (unnamed) (void)snprintf(cycle + length, sizeof cycle - length, "(%" PRIu32 " more) -> ", unnamed);
    struct path start = pdevs__element_path(search->system, first);
    pdevs__model_fail(search->model, PDEVS_ERROR_MODEL, "%s: a delay-free cycle: %s -> %s%s",
                      search->system->name, start.text, cycle, start.text);
}

static bool order_from(struct order_search *search, uint32_t start) {
    struct system *system = search->system;
    if (search->marks[start].progress != UNSEEN) return true;
    search->marks[start] = (struct search_mark){PDEVS_NONE, 0, OPEN};
    for (uint32_t at = start; at != PDEVS_NONE;) {
        const struct element *element = &system->elements[at];
        struct search_mark *mark = &search->marks[at];
        if ((element->basic && !element->basic->mealy) || mark->input == element_inputs(element)) {
            mark->progress = ORDERED;
            system->order[search->ordered++] = at;
            at = mark->reader;
            continue;
        }
        uint32_t source = system->signals[system->sources[element->first_source + mark->input++]].element;
        if (source == PDEVS_NONE) {
            search->input_reached = true;
        } else if (search->marks[source].progress == OPEN) {
            refuse_cycle(search, source, at);
            return false;
        } else if (search->marks[source].progress == UNSEEN) {
            search->marks[source] = (struct search_mark){at, 0, OPEN};
            at = source;
        }
    }
    return true;
}

pdevs_status pdevs__system_order(pdevs_model *model, struct system *system) {
    struct order_search search = {.model = model, .system = system};
    search.marks = pdevs__alloc(&model->memory, system->element_count, sizeof(struct search_mark));
    if (!search.marks) return pdevs__model_out_of_memory(model);
    bool acyclic = true;
    for (size_t i = 0; acyclic && i < system->outputs.count; i++)
        acyclic = order_from(&search, system->signals[system->results[i]].element);
    system->result_elements = search.ordered;
    system->mealy = search.input_reached;
    for (uint32_t i = 0; acyclic && i < system->element_count; i++) acyclic = order_from(&search, i);
    pdevs__free(&model->memory, search.marks);
    return pdevs_model_status(model);
}
