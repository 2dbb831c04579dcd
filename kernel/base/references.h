/* The count of the owners of an object, which may be on different threads. */
#ifndef PDEVS_BASE_REFERENCES_H
#define PDEVS_BASE_REFERENCES_H

#include "base/sanitizer.h"

#include <stdatomic.h>
#include <stdbool.h>

/* True for the last owner, who then sees all that the others did. */
static inline bool reference_drop(atomic_size_t *references) {
    sanitizer_release(references);
    if (atomic_fetch_sub_explicit(references, 1, memory_order_acq_rel) > 1) return false;
    sanitizer_acquire(references);
    return true;
}

#endif
