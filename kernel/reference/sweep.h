/* The reference simulator's simulator of a sweep. It copies each due page, with a halo, to a workspace, runs
 * the model's loop there, and copies the result back. */
#ifndef PDEVS_REFERENCE_SWEEP_H
#define PDEVS_REFERENCE_SWEEP_H

#include "formalisms/sweep/spec.h"
#include "reference/page_store.h"

typedef VECTOR(struct page *) page_vector;

struct reference_sweep {
    struct page_store store; /* first, so that the two pointers convert */
    const struct sweep_spec *spec;
    /* Where each field's array starts in a page. A shared field has two, of which `side` is current. */
    size_t field_start[2][PDEVS_MAX_FIELDS];
    page_vector due; /* the marked pages */
    page_vector stepping;
    bool rim_is_due;    /* until the first pass, so are the pages along the border, stored or not */
    byte_vector saving; /* made at the start, so that saving cannot fail */
    unsigned char *workspace;
    ptrdiff_t stride_y, stride_z;
    void *before[PDEVS_MAX_FIELDS], *after[PDEVS_MAX_FIELDS]; /* cell (0, 0, 0) on the workspace */
};

/* sweep_workspace.c */

/* False when out of memory. */
bool pdevs__workspace_init(struct reference_sweep *sweep);
/* Copies a page and its halo to the workspace, and describes them. */
pdevs_block pdevs__workspace_load(struct reference_sweep *sweep, struct page *page, uint32_t pass);
/* Copies the results to the side of the page that is not current. */
void pdevs__workspace_unload(struct reference_sweep *sweep, struct page *page);

static inline unsigned char *field_in_page(const struct reference_sweep *sweep, struct cell_place cell,
                                           size_t field, int side) {
    return cell.page->bytes + sweep->field_start[side][field] +
           cell.number * sweep->spec->def.fields[field].size;
}

#endif
