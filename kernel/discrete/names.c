/* From an element to the path of its part, and from a path to the part. */
#include "discrete/system.h"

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
