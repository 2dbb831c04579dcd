#include "corpus/network.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_FIELDS 9
#define MAX_PORT_COUNT 65536
#define MAX_TIME ((uint64_t)1 << 53) /* whole numbers up to here are exact as doubles */
#define BLANKS " \t\r\n"

static const char *const out_of_memory = "out of memory";

bool complain(struct complaint *complaint, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(complaint->text, sizeof complaint->text, format, arguments);
    va_end(arguments);
    return false;
}

bool list_make_room(void *list, size_t count, size_t *capacity, size_t size) {
    if (count < *capacity) return true;
    void *items = NULL;
    memcpy((void *)&items, list, sizeof items);
    size_t larger = *capacity ? 2 * *capacity : 64;
    items = reallocarray(items, larger, size);
    if (!items) return false;
    memcpy(list, (void *)&items, sizeof items);
    *capacity = larger;
    return true;
}

/* The functions that take a line's fields return NULL, or what is wrong with them. */

static bool has_role(const struct network *network, uint64_t id, enum role role) {
    return id < network->parts.count && network->parts.items[id].role == role;
}

static const char *add_part(struct network *network, struct part part, const uint64_t *field) {
    bool is_cell = part.role == ROLE_CELL;
    if (field[0] != network->parts.count) return "ids must count from 0";
    if (!field[0] && (is_cell || part.role == ROLE_ATOMIC)) return "the root must be a coupled or a multi";
    if (field[0] && !has_role(network, field[1], is_cell ? ROLE_MULTI : ROLE_COUPLED))
        return is_cell ? "the parent must be a multi" : "the parent must be a coupled";
    if (!is_cell && (field[2] > MAX_PORT_COUNT || field[3] > MAX_PORT_COUNT)) return "too many ports";
    if (!part.span || part.span > MAX_TIME) return "SPAN is out of range";
    part.id = (uint32_t)field[0];
    part.parent = part.id ? (uint32_t)field[1] : 0;
    part.inputs = is_cell ? network->parts.items[part.parent].inputs : (uint32_t)field[2];
    part.outputs = is_cell ? network->parts.items[part.parent].outputs : (uint32_t)field[3];
    return LIST_PUSH(&network->parts, part) ? NULL : out_of_memory;
}

static struct part leaf(enum role role, const uint64_t *field) {
    return (struct part){.role = role,
                         .kind = field[0],
                         .elapsed = field[1],
                         .zero = field[2],
                         .inf = field[3],
                         .span = field[4]};
}

static const char *take_coupled(struct network *network, const uint64_t *field) {
    return add_part(network, (struct part){.role = ROLE_COUPLED, .span = 1}, field);
}

static const char *take_atomic(struct network *network, const uint64_t *field) {
    if (field[4] > (network->family == FAMILY_RPDEVS ? 3 : 1)) return "no such KIND in this family";
    return add_part(network, leaf(ROLE_ATOMIC, field + 4), field);
}

static const char *take_multi(struct network *network, const uint64_t *field) {
    if (network->family != FAMILY_MULTIPDEVS) return "a multi belongs to the family multipdevs";
    return add_part(network, (struct part){.role = ROLE_MULTI, .span = 1}, field);
}

static const char *take_cell(struct network *network, const uint64_t *field) {
    if (field[2] > 15) return "no such FLAGS";
    return add_part(network, leaf(ROLE_CELL, field + 2), field);
}

static const char *take_link(struct network *network, const uint64_t *field) {
    for (int end = 0; end <= 2; end += 2) {
        if (field[end] >= network->parts.count || has_role(network, field[end], ROLE_CELL))
            return "no such model";
        if (field[end + 1] >= MAX_PORT_COUNT) return "no such port";
    }
    struct wire wire = {(uint32_t)field[0], (uint32_t)field[1], (uint32_t)field[2],
                        (uint32_t)field[3], field[4],           field[5]};
    return LIST_PUSH(&network->wires, wire) ? NULL : out_of_memory;
}

static const char *take_rank(struct network *network, const uint64_t *field) {
    if (field[0] >= network->parts.count) return "no such model";
    network->parts.items[field[0]].rank = field[1];
    return NULL;
}

static const char *add_influence(struct network *network, const uint64_t *field, bool writes) {
    if (!has_role(network, field[0], ROLE_CELL) || !has_role(network, field[1], ROLE_CELL))
        return "no such cell";
    if (network->parts.items[field[0]].parent != network->parts.items[field[1]].parent)
        return "the cells are not in the same multi";
    if (field[0] == field[1]) return NULL;
    struct influence influence = {(uint32_t)field[0], (uint32_t)field[1], writes};
    return LIST_PUSH(&network->influences, influence) ? NULL : out_of_memory;
}

static const char *take_reads(struct network *network, const uint64_t *field) {
    return add_influence(network, field, false);
}

static const char *take_writes(struct network *network, const uint64_t *field) {
    return add_influence(network, field, true);
}

static const char *take_input(struct network *network, const uint64_t *field) {
    if (!network->parts.count || field[1] >= network->parts.items[0].inputs) return "no such port";
    if (field[0] > MAX_TIME) return "TIME is too large";
    struct stimulus stimulus = {.time = field[0], .port = (uint32_t)field[1], .value = field[2]};
    return LIST_PUSH(&network->stimuli, stimulus) ? NULL : out_of_memory;
}

static const char *take_header(struct network *network, const char *word, const uint64_t *field,
                               size_t count) {
    static const char *const families[] = {"pdevs", "classic", "multipdevs", "rpdevs"};
    for (size_t i = 0; i < sizeof families / sizeof *families; i++) {
        if (count != 3 || strcmp(word, families[i]) != 0) continue;
        network->family = (enum family)i;
        network->seed = field[0];
        network->until = field[1];
        network->digest_only = field[2];
        return field[1] > MAX_TIME ? "UNTIL is too large" : NULL;
    }
    return "expected FAMILY SEED UNTIL DIGEST_ONLY";
}

static const char *take_record(struct network *network, const char *word, const uint64_t *field,
                               size_t count) {
    static const struct {
        const char *word;
        size_t fields;
        const char *(*take)(struct network *network, const uint64_t *field);
    } records[] = {{"coupled", 4, take_coupled}, {"atomic", 9, take_atomic}, {"multi", 4, take_multi},
                   {"cell", 7, take_cell},       {"link", 6, take_link},     {"rank", 2, take_rank},
                   {"reads", 2, take_reads},     {"writes", 2, take_writes}, {"input", 3, take_input}};
    for (size_t i = 0; i < sizeof records / sizeof *records; i++) {
        if (strcmp(word, records[i].word) != 0) continue;
        return count == records[i].fields ? records[i].take(network, field) : "wrong number of fields";
    }
    return "unknown word";
}

static const char *take_line(struct network *network, char *line, bool *begun) {
    char *rest = NULL;
    const char *word = strtok_r(line, BLANKS, &rest);
    if (!word || word[0] == '#') return NULL;
    uint64_t field[MAX_FIELDS] = {0};
    size_t count = 0;
    for (const char *text = NULL; (text = strtok_r(NULL, BLANKS, &rest)); count++) {
        if (count == MAX_FIELDS) return "wrong number of fields";
        errno = 0;
        field[count] = strtoull(text, NULL, 10);
        if (errno || text[strspn(text, "0123456789")]) return "expected an unsigned 64-bit number";
    }
    if (*begun) return take_record(network, word, field, count);
    *begun = true;
    return take_header(network, word, field, count);
}

bool network_read(struct network *network, const char *path, struct complaint *complaint) {
    *network = (struct network){0};
    FILE *file = fopen(path, "r");
    if (!file) return complain(complaint, "%s: %s", path, strerror(errno));
    const char *wrong = NULL;
    size_t number = 0;
    bool begun = false;
    for (char line[512]; !wrong && fgets(line, sizeof line, file); number++)
        wrong = strlen(line) == sizeof line - 1 ? "the line is too long" : take_line(network, line, &begun);
    if (!wrong && ferror(file)) wrong = "the file cannot be read";
    (void)fclose(file);
    if (!wrong && !network->parts.count) wrong = "there is no model";
    return !wrong || complain(complaint, "%s:%zu: %s", path, number, wrong);
}

void network_free(struct network *network) {
    free(network->parts.items);
    free(network->wires.items);
    free(network->influences.items);
    free(network->stimuli.items);
}
