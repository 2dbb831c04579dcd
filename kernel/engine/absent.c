#include "engine/absent.h"

#include <math.h>

static void destroy(struct composite *composite) {
    pdevs__free(composite->run->memory, composite);
}

static void write_view(struct composite *composite, const pdevs_view *view) {
    (void)composite, (void)view;
}

static void stored_boxes(struct composite *composite, pdevs_box_fn *visit, void *user) {
    (void)composite, (void)visit, (void)user;
}

static void save(struct composite *composite, stretch_fn *put, void *user) {
    (void)composite, (void)put, (void)user;
}

static void restore(struct composite *composite, const struct stretch *stretch) {
    (void)composite, (void)stretch;
}

static void resume(struct composite *composite, double next) {
    (void)composite, (void)next;
}

struct composite *pdevs__absent_create(struct run *run, pdevs_id node) {
    static const struct composite_ops ops = {.destroy = destroy,
                                             .write = write_view,
                                             .stored_boxes = stored_boxes,
                                             .save = save,
                                             .restore = restore,
                                             .resume = resume};
    struct composite *composite = pdevs__alloc(run->memory, 1, sizeof *composite);
    if (composite) {
        *composite = (struct composite){
            .ops = &ops, .run = run, .node = node, .next = INFINITY, .local = {{0}, {0, 1, 1}}};
    } else {
        pdevs__fault_memory(run->workers);
    }
    return composite;
}
