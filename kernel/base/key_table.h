/* A hash table from 64-bit keys to pointers. Any number of threads may search it while none changes it. */
#ifndef PDEVS_BASE_KEY_TABLE_H
#define PDEVS_BASE_KEY_TABLE_H

#include "base/memory.h"

struct key_entry {
    uint64_t key;
    void *value; /* NULL if the entry is free */
};

/* To list the values, go through `capacity` entries. */
struct key_table {
    struct key_entry *entries; /* open addressing, at most half full */
    size_t count, capacity;
    unsigned shift; /* takes a hash down to a position */
};

/* Makes room for one more key. A zeroed table needs this before its first search. */
bool pdevs__key_table_reserve(struct key_table *table, const pdevs_allocator *memory);
void pdevs__key_table_free(struct key_table *table, const pdevs_allocator *memory);
/* The key must be new, and room reserved. */
void pdevs__key_table_add(struct key_table *table, uint64_t key, void *value);
/* The key must be there. Returns its value. */
void *pdevs__key_table_remove(struct key_table *table, uint64_t key);

static inline size_t key_table_home(const struct key_table *table, uint64_t key) {
    return (size_t)(key * 0x9e3779b97f4a7c15U >> table->shift);
}

/* The key's entry, or the free one where it would go. */
static inline struct key_entry *key_table_entry(const struct key_table *table, uint64_t key) {
    size_t at = key_table_home(table, key);
    while (table->entries[at].key != key && table->entries[at].value) at = (at + 1) & (table->capacity - 1);
    return &table->entries[at];
}

/* NULL if the key is not there. */
static inline void *key_table_find(const struct key_table *table, uint64_t key) {
    return key_table_entry(table, key)->value;
}

#endif
