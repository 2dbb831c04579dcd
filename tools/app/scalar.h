/* Values whose type is a pdevs_scalar. They need not be aligned. */
#ifndef APP_SCALAR_H
#define APP_SCALAR_H

#include "formats/number.h"

#include <pdevs/members.h>

typedef struct scalar_range {
    double min, max; /* each is a value of the type */
    bool whole;
} scalar_range;

scalar_range scalar_range_of(pdevs_scalar type);
/* Zero-extended. */
uint64_t scalar_bits(pdevs_scalar type, const void *value);
void scalar_to_doubles(pdevs_scalar type, const void *values, size_t count, double *doubles);
/* `number` lies in the type's range. */
void scalar_from_double(pdevs_scalar type, double number, void *value);
/* With all the digits that it needs, and no more. */
number_text scalar_format(pdevs_scalar type, const void *value);

#endif
