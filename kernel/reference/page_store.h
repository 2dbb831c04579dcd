/* The storage of the reference simulator's cell spaces: equal boxes of cells, called pages, in a hash table.
 * A page is made when one of its cells is first needed, and once anything has happened in it, it stays. */
#ifndef PDEVS_REFERENCE_PAGE_STORE_H
#define PDEVS_REFERENCE_PAGE_STORE_H

#include "model/grid.h"
#include "run/composite.h"

struct page {
    pdevs_box box; /* cut short at the end of the grid */
    uint64_t key;
    uint32_t number; /* in `pages` */
    bool marked;     /* for the form's own use, like the next two */
    unsigned char side;
    bool stepped; /* ever */
    _Alignas(16) unsigned char bytes[];
};

struct cell_place {
    struct page *page;
    uint32_t number;
};

struct page_store;

/* How a form of cell space lays its states out in a page. */
struct page_form {
    /* Gives a new, zeroed page the default state. False, with a fault, on failure. */
    bool (*clear)(struct page_store *store, struct page *page);
    void (*load_cell)(struct page_store *store, struct cell_place cell, void *state);
    void (*store_cell)(struct page_store *store, struct cell_place cell, const void *state);
};

struct page_store {
    struct composite composite; /* first, so that the two pointers convert */
    const struct page_form *form;
    const struct grid *grid;
    uint32_t bits[3];   /* a page is 1 << bits cells long */
    uint64_t across[3]; /* pages along each axis */
    uint32_t page_cells;
    size_t page_bytes;
    size_t other_cell_bytes; /* about what the form needs for a cell besides; it may set this */
    VECTOR(struct page *) pages;
    struct page **table; /* open addressing; at most half full */
    size_t table_size;
    size_t pages_that_fit; /* as far as is known */
    unsigned char *row;    /* room for the whole states of one row of a page */
};

/* Pages get at most 1 << `bits` cells, with `cell_bytes` for each. After a failure it can still be freed. */
bool pdevs__page_store_init(struct page_store *store, const struct page_form *form, uint32_t bits,
                            size_t cell_bytes);
void pdevs__page_store_free(struct page_store *store);

/* The page that holds a position. NULL, with a fault, if it cannot be made. */
struct page *pdevs__page_store_page(struct page_store *store, const uint64_t position[3]);

/* `part` is what the page has of the box. */
typedef void page_fn(struct page_store *store, struct page *page, const pdevs_box *part, void *user);

/* Visits the pages of a box, making those that are missing; a fault, at once, if they cannot fit.
 * `visit` may be NULL. */
void pdevs__page_store_for_each_page(struct page_store *store, const pdevs_box *box, page_fn *visit,
                                     void *user);
/* Likewise, for the box and every cell that has a neighbour in it. A page may come more than once. */
void pdevs__page_store_for_each_page_around(struct page_store *store, const pdevs_box *box, page_fn *visit,
                                            void *user);
/* Likewise, around every page that there is. */
void pdevs__page_store_for_each_disturbed_page(struct page_store *store, page_fn *visit, void *user);

/* `fresh` tells that the page was made for this visit. Then it is taken back unless this returns true, or
 * makes another. */
typedef bool rim_page_fn(struct page_store *store, struct page *page, bool fresh, void *user);

/* Visits each page within reach of the border once, unless the border holds the default state. */
void pdevs__page_store_for_each_rim_page(struct page_store *store, rim_page_fn *visit, void *user);

/* Whether there can be so many pages. */
bool pdevs__page_store_has_room(struct page_store *store, uint64_t count);
/* Likewise; if not, it is a fault. */
bool pdevs__page_store_fits(struct page_store *store, uint64_t count);

typedef void cell_fn(struct page_store *store, struct cell_place cell, const uint64_t position[3],
                     void *user);

/* Visits the cells of a box, making their pages. */
void pdevs__page_store_for_each_cell(struct page_store *store, const pdevs_box *box, cell_fn *visit,
                                     void *user);

/* page_states.c */

/* Changes the whole states of one row of cells. */
typedef void states_fn(struct page_store *store, const pdevs_box *row, unsigned char *states, void *user);

/* Applies `change` to a box, and makes no page whose states it leaves at the default. To refuse what cannot
 * fit, it may first try `change` with the counts set aside. Each page that there is then goes to `changed`,
 * unless that is NULL. */
void pdevs__page_store_edit(struct page_store *store, const pdevs_box *box, states_fn *change,
                            page_fn *changed, void *user);
/* Stores the grid's initial regions. */
void pdevs__page_store_fill(struct page_store *store);
void pdevs__page_store_write_view(struct page_store *store, const pdevs_view *view, page_fn *changed);
/* Stores a stretch's states, and then shows each cell to `visit`, unless that is NULL. */
void pdevs__page_store_write_stretch(struct page_store *store, const struct stretch *stretch, cell_fn *visit,
                                     void *user);
/* These two are composite_ops. */
void pdevs__page_store_read(struct composite *composite, const pdevs_view *view);
void pdevs__page_store_stored_boxes(struct composite *composite, pdevs_box_fn *visit, void *user);

static inline bool page_store_is_exhausted(const struct page_store *store) {
    return store->composite.run->workers->fault.error.status == PDEVS_ERROR_MEMORY;
}

static inline uint64_t page_key(const struct page_store *store, const uint64_t position[3]) {
    const uint32_t *bits = store->bits;
    return cell_index(store->across, position[0] >> bits[0], position[1] >> bits[1], position[2] >> bits[2]);
}

/* Where the key's page is in the table, or where it would go. */
static inline struct page **table_entry(const struct page_store *store, uint64_t key) {
    size_t at = (size_t)(key * 0x9e3779b97f4a7c15U >> 32);
    for (;; at++) {
        struct page **entry = &store->table[at & (store->table_size - 1)];
        if (!*entry || (*entry)->key == key) return entry;
    }
}

/* NULL if the cells there are all in the default state. */
static inline struct page *page_store_find(const struct page_store *store, const uint64_t position[3]) {
    return *table_entry(store, page_key(store, position));
}

static inline uint32_t cell_in_page(const struct page_store *store, const uint64_t position[3]) {
    uint64_t number = 0;
    for (int axis = 2; axis >= 0; axis--)
        number = number << store->bits[axis] | (position[axis] & (((uint64_t)1 << store->bits[axis]) - 1));
    return (uint32_t)number;
}

/* Steps through the rows of a box that is not empty, from its origin; false after the last. */
static inline bool next_row(const pdevs_box *box, uint64_t position[3]) {
    if (++position[1] < box->origin[1] + box->extent[1]) return true;
    position[1] = box->origin[1];
    return ++position[2] < box->origin[2] + box->extent[2];
}

#define FOR_EACH_ROW(position, box)                                                                          \
    for (uint64_t position[3] = {(box)->origin[0], (box)->origin[1], (box)->origin[2]}, more_rows = 1;       \
         more_rows; more_rows = next_row(box, position))

#endif
