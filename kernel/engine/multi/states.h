/* The block_ops through which the host and checkpoints reach a space's states. */
#ifndef PDEVS_ENGINE_MULTI_STATES_H
#define PDEVS_ENGINE_MULTI_STATES_H

#include "engine/multi/step.h"

void pdevs__tiled_read(struct block *block, const pdevs_view *view);
void pdevs__tiled_write(struct block *block, const pdevs_view *view);
void pdevs__tiled_stored_boxes(struct block *block, pdevs_box_fn *visit, void *user);
void pdevs__tiled_save(struct block *block, stretch_fn *put, void *user);
void pdevs__tiled_restore(struct block *block, const struct stretch *stretch);
void pdevs__tiled_resume(struct block *block, double next);

/* The initialiser of a topology's block_ops. */
#define SPACE_BLOCK_OPS(destroy_function, start_function)                                                    \
    {                                                                                                        \
        .destroy = (destroy_function), .start = (start_function), .collect = pdevs__tiled_collect,           \
        .transition = pdevs__tiled_transition, .first_due = pdevs__tiled_first_due,                          \
        .read = pdevs__tiled_read, .write = pdevs__tiled_write, .stored_boxes = pdevs__tiled_stored_boxes,   \
        .save = pdevs__tiled_save, .restore = pdevs__tiled_restore, .resume = pdevs__tiled_resume,           \
    }

#endif
