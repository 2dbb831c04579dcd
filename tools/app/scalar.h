/* Values whose type is a pdevs_scalar. They need not be aligned. */
#ifndef APP_SCALAR_H
#define APP_SCALAR_H

#include "formats/number.h"

#include <pdevs/members.h>

#include <string.h>

typedef struct scalar_range {
    double min, max; /* each is a value of the type */
    bool whole;
} scalar_range;

scalar_range scalar_range_of(pdevs_scalar type);
void scalar_to_doubles(pdevs_scalar type, const void *values, size_t count, double *doubles);
/* `number` lies in the type's range. */
void scalar_from_double(pdevs_scalar type, double number, void *value);
/* With all the digits that it needs, and no more. */
number_text scalar_format(pdevs_scalar type, const void *value);

/* Zero-extended. A digest calls it for every cell, so each size has a copy that is one load. */
static inline uint64_t scalar_bits(const void *value, size_t size) {
    uint16_t two;
    uint32_t four;
    uint64_t eight;
    if (size == sizeof eight) return memcpy(&eight, value, sizeof eight), eight;
    if (size == sizeof four) return memcpy(&four, value, sizeof four), four;
    if (size == sizeof two) return memcpy(&two, value, sizeof two), two;
    return *(const uint8_t *)value;
}

#endif
