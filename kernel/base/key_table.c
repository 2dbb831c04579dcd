#include "base/key_table.h"

#define FIRST_BITS 4

bool pdevs__key_table_reserve(struct key_table *table, const pdevs_allocator *memory) {
    if (2 * table->count < table->capacity) return true;
    unsigned bits = table->capacity ? 65 - table->shift : FIRST_BITS;
    struct key_table larger = {.count = table->count, .capacity = (size_t)1 << bits, .shift = 64 - bits};
    larger.entries = pdevs__alloc(memory, larger.capacity, sizeof *larger.entries);
    if (!larger.entries) return false;
    for (size_t i = 0; i < table->capacity; i++)
        if (table->entries[i].value) *key_table_entry(&larger, table->entries[i].key) = table->entries[i];
    pdevs__free(memory, table->entries);
    *table = larger;
    return true;
}

void pdevs__key_table_free(struct key_table *table, const pdevs_allocator *memory) {
    pdevs__free(memory, table->entries);
}

void pdevs__key_table_add(struct key_table *table, uint64_t key, void *value) {
    ASSERT(value && 2 * table->count < table->capacity && !key_table_find(table, key));
    *key_table_entry(table, key) = (struct key_entry){key, value};
    table->count++;
}

/* Later entries move up into the hole, so that a pattern that travels for ever never fills the table. */
void *pdevs__key_table_remove(struct key_table *table, uint64_t key) {
    struct key_entry *entries = table->entries;
    size_t mask = table->capacity - 1, hole = (size_t)(key_table_entry(table, key) - entries);
    void *value = entries[hole].value;
    ASSERT(value);
    for (size_t at = (hole + 1) & mask; entries[at].value; at = (at + 1) & mask) {
        if (((at - key_table_home(table, entries[at].key)) & mask) < ((at - hole) & mask)) continue;
        entries[hole] = entries[at];
        hole = at;
    }
    entries[hole].value = NULL;
    table->count--;
    return value;
}
