#include "formalisms/celldevs/access.h"

static void copy_cell(struct composite *composite, const pdevs_view *view, const uint64_t at[3], bool write) {
    struct simulator *simulator = ((struct celldevs_access *)composite)->simulator;
    const struct celldevs *cells = type_of(composite->run->model, composite->node)->spec;
    pdevs_id node = celldevs_node(cells, cell_index(cells->grid->extent, at[0], at[1], at[2]));
    char *state = simulator->ops->atomic(simulator, node).state;
    if (!state) return;
    void *element = view_element(view, at[0], at[1], at[2]);
    if (!write) {
        copy_small(element, state + view->offset, view->size);
        return;
    }
    copy_small(state + view->offset, element, view->size);
    pdevs__celldevs_reset(cells, state, composite->run->now, true);
    simulator->ops->schedule(simulator, node, composite->run->now, composite->run->now);
}

static void copy_box(struct composite *composite, const pdevs_view *view, bool write) {
    const uint64_t *origin = view->box.origin, *extent = view->box.extent;
    uint64_t at[3];
    for (at[2] = origin[2]; at[2] < origin[2] + extent[2]; at[2]++)
        for (at[1] = origin[1]; at[1] < origin[1] + extent[1]; at[1]++)
            for (at[0] = origin[0]; at[0] < origin[0] + extent[0]; at[0]++)
                copy_cell(composite, view, at, write);
}

static void read_cells(struct composite *composite, const pdevs_view *view) {
    copy_box(composite, view, false);
}

static void write_cells(struct composite *composite, const pdevs_view *view) {
    copy_box(composite, view, true);
}

static void stored_boxes(struct composite *composite, pdevs_box_fn *visit, void *user) {
    if (composite->run->rank == 0) visit(user, &composite->local);
}

struct composite *pdevs__celldevs_access(struct celldevs_access *access, struct simulator *simulator,
                                         pdevs_id node) {
    static const struct composite_ops ops = {
        .read = read_cells, .write = write_cells, .stored_boxes = stored_boxes};
    access->simulator = simulator;
    access->composite = (struct composite){.ops = &ops, .run = simulator->run, .node = node};
    memcpy(access->composite.local.extent, type_of(simulator->run->model, node)->extent,
           sizeof access->composite.local.extent);
    return &access->composite;
}
