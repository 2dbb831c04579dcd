/* The baseline's simulator of a sweep. It copies each due page, with a halo, to a bench, runs the model's
 * loop there, and copies the result back. */
#ifndef PDEVS_REFERENCE_SWEEP_BLOCK_H
#define PDEVS_REFERENCE_SWEEP_BLOCK_H

#include "formalisms/sweep/spec.h"
#include "reference/space.h"

typedef VECTOR(struct page *) page_vector;

struct sweep_block {
    struct space space; /* first, so that the two pointers convert */
    const struct sweep_spec *spec;
    /* Where each field's array starts in a page. A shared field has two, of which `side` is current. */
    size_t field_start[2][PDEVS_MAX_FIELDS];
    page_vector due; /* the marked pages */
    page_vector stepping;
    unsigned char *bench;
    ptrdiff_t stride_y, stride_z;
    void *before[PDEVS_MAX_FIELDS], *after[PDEVS_MAX_FIELDS]; /* cell (0, 0, 0) on the bench */
};

/* sweep_bench.c */

/* False when out of memory. */
bool pdevs__bench_init(struct sweep_block *sweep);
/* Copies a page and its halo to the bench, and describes them. */
pdevs_block pdevs__bench_load(struct sweep_block *sweep, struct page *page, uint32_t pass);
/* Copies the results to the side of the page that is not current. */
void pdevs__bench_unload(struct sweep_block *sweep, struct page *page);

static inline unsigned char *field_in_page(const struct sweep_block *sweep, struct cell_place cell,
                                           size_t field, int side) {
    return cell.page->bytes + sweep->field_start[side][field] +
           cell.slot * sweep->spec->def.fields[field].size;
}

#endif
