/* The names of nodes and components. */
#include "model/grid.h"

#include <stdio.h>

const char *pdevs__node_name(const pdevs_model *model, pdevs_id node) {
    size_t low = 0, high = model->names.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const struct node_name *name = &model->names.items[middle];
        if (name->node == node) return name->text;
        if (name->node < node) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return NULL;
}

/* A path is written from its end, since nodes know only their parents. */
struct backwards {
    char *text;
    size_t from, to; /* the part of the whole path that `text` holds */
    size_t end;      /* of what is still to write */
    size_t length;   /* of what has been written */
};

static void prepend(struct backwards *path, const char *part) {
    size_t length = strlen(part);
    path->length += length;
    if (!path->text) return;
    path->end -= length;
    for (size_t i = 0, at = path->end; i < length; i++, at++)
        if (at >= path->from && at < path->to) path->text[at - path->from] = part[i];
}

static struct path index_text(const pdevs_model *model, pdevs_id node, uint64_t index) {
    struct path result = {""};
    const struct type *type = type_of(model, node);
    if (index == PDEVS_NO_INDEX) return result;
    if (type->formalism && type->formalism->component_name && index < type->extent[0])
        return type->formalism->component_name(type->spec, index);
    const struct grid *grid = type->grid;
    uint64_t position[3] = {index};
    if (grid) cell_position(grid->extent, index, position);
    size_t length = 0;
    for (uint32_t axis = 0; axis < (grid ? grid->dimensions : 1); axis++)
        length += (size_t)snprintf(result.text + length, sizeof result.text - length, "%c%llu",
                                   axis ? ',' : '[', (unsigned long long)position[axis]);
    result.text[length] = ']';
    return result;
}

/* The cells of a Cell-DEVS space are the nodes that follow it. They go by their place in it. */
static void place_cell(const pdevs_model *model, pdevs_id *node, uint64_t *index) {
    pdevs_id parent = model->nodes.items[*node].parent;
    const struct grid *grid = parent == PDEVS_NONE ? NULL : type_of(model, parent)->grid;
    if (!grid || *node - parent > cell_count(grid->extent)) return;
    *index = *node - parent - 1;
    *node = parent;
}

static void write_path(const pdevs_model *model, pdevs_id node, uint64_t index, struct backwards *path) {
    char number[32];
    if (!model || node >= model->nodes.count) {
        (void)snprintf(number, sizeof number, "node %u", node);
        prepend(path, number);
        return;
    }
    place_cell(model, &node, &index);
    prepend(path, index_text(model, node, index).text);
    while (node != PDEVS_NONE) {
        const char *name = pdevs__node_name(model, node);
        if (!name) {
            (void)snprintf(number, sizeof number, "#%u", node);
            prepend(path, number);
        }
        prepend(path, name ? name : type_of(model, node)->def.name);
        node = model->nodes.items[node].parent;
        if (node != PDEVS_NONE) prepend(path, "/");
    }
}

static size_t path_length(const pdevs_model *model, pdevs_id node, uint64_t index) {
    struct backwards measure = {0};
    write_path(model, node, index, &measure);
    return measure.length;
}

size_t pdevs_model_path(const pdevs_model *model, pdevs_id node, uint64_t index, char *path,
                        size_t capacity) {
    size_t length = path_length(model, node, index);
    if (!path || !capacity) return length;
    size_t kept = length < capacity ? length : capacity - 1;
    write_path(model, node, index, &(struct backwards){.text = path, .to = kept, .end = length});
    path[kept] = '\0';
    return length;
}

struct path pdevs__path(const pdevs_model *model, pdevs_id node, uint64_t index) {
    struct path path = {""};
    size_t length = path_length(model, node, index);
    size_t lost = length < sizeof path.text ? 0 : length - (sizeof path.text - 1);
    write_path(model, node, index,
               &(struct backwards){.text = path.text, .from = lost, .to = length, .end = length});
    if (lost) memset(path.text, '.', 3);
    return path;
}
