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
    for (uint32_t i = 0; i < system->part_count; i++) {
        const struct part *part = &system->parts[i];
        if (strncmp(part->name, name, length) == 0 && part->name[length] == '\0') return part;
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
    return strcmp(*(const char *const *)a, *(const char *const *)b) < 0;
}

pdevs_status pdevs__system_check_names(pdevs_model *model, const struct system *system) {
    const char **names = (const char **)pdevs__alloc(&model->memory, system->part_count, sizeof(char *));
    if (!names) return pdevs__model_out_of_memory(model);
    for (uint32_t i = 0; i < system->part_count; i++) names[i] = system->parts[i].name;
    byte_vector scratch = {0};
    if (!pdevs__sort(&model->memory, &scratch, (void *)names, system->part_count, sizeof(char *),
                     alphabetical))
        pdevs__model_out_of_memory(model);
    for (uint32_t i = 1; i < system->part_count; i++)
        if (strcmp(names[i - 1], names[i]) == 0)
            pdevs__model_fail(model, PDEVS_ERROR_MODEL, "%s: two parts are called '%s'", system->name,
                              names[i]);
    pdevs__free(&model->memory, scratch.items);
    pdevs__free(&model->memory, (void *)names);
    return pdevs_model_status(model);
}
