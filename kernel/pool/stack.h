/* How much stack a worker gets when the host does not say. */
#ifndef PDEVS_POOL_STACK_H
#define PDEVS_POOL_STACK_H

#include <stddef.h>
#include <stdint.h>

/* What the caller may use, as far as `threads` such stacks fit. It may be less than the C library's default.
 */
size_t pdevs__stack_like_caller(uint32_t threads);

#endif
