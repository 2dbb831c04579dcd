/* From an element to the path of its part, and from a path to the part. */
#include "formalisms/systems/system.h"

#include "base/sort.h"

#include <stdio.h>

/* NULL for a wire that passes straight through: those come after the parts. */
static const struct part *part_holding(const struct system *system, uint32_t element) {
    for (uint32_t i = 0; i < system->part_count; i++) {
        const struct part *part = &system->parts[i];
        if (element - part->first_element < part->system->element_count) return part;
    }
    return NULL;
}

struct path pdevs__element_path(const struct system *system, uint32_t element) {
    struct path path = {""};
    size_t length = 0;
    for (const struct part *part = part_holding(system, element); part && length < sizeof path.text;
         part = part_holding(part->system, element)) {
        length += (size_t)snprintf(path.text + length, sizeof path.text - length, "%s%s", length ? "/" : "",
                                   part->name);
        element -= part->first_element;
    }
    if (length == 0) (void)snprintf(path.text, sizeof path.text, "%s", system->name);
    return path;
}

static const struct part *part_named(const struct system *system, const char *name, size_t length) {
    for (uint32_t low = 0, high = system->part_count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        const struct part *part = system->by_name[middle];
        int order = strncmp(part->name, name, length);
        if (order == 0 && part->name[length] == '\0') return part;
        if (order < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return NULL;
}

const struct system *pdevs__system_descend(const struct system *system, const char *path, size_t *offset) {
    while (*path) {
        size_t length = strcspn(path, "/");
        const struct part *part = part_named(system, path, length);
        if (!part) return NULL;
        *offset += part->state;
        system = part->system;
        path += length + (path[length] == '/');
    }
    return system;
}

static bool alphabetical(const void *a, const void *b) {
    return strcmp((*(const struct part *const *)a)->name, (*(const struct part *const *)b)->name) < 0;
}

pdevs_status pdevs__system_sort_names(pdevs_model *model, struct system *system) {
    const size_t size = sizeof(struct part *);
    const struct part **parts =
        (const struct part **)pdevs__model_keep(model, NULL, system->part_count * size);
    if (!parts) return pdevs_model_status(model);
    for (uint32_t i = 0; i < system->part_count; i++) parts[i] = &system->parts[i];
    system->by_name = parts;
    byte_vector scratch = {0};
    if (!pdevs__sort(&model->memory, &scratch, (void *)parts, system->part_count, size, alphabetical))
        pdevs__model_out_of_memory(model);
    for (uint32_t i = 1; i < system->part_count; i++)
        if (strcmp(parts[i - 1]->name, parts[i]->name) == 0)
            pdevs__model_fail(model, PDEVS_ERROR_MODEL, "%s: two parts are called '%s'", system->name,
                              parts[i]->name);
    pdevs__free(&model->memory, scratch.items);
    return pdevs_model_status(model);
}
