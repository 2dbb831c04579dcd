#include "app/scalar.h"

#include <float.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* A bool is read as a byte, since a forged checkpoint may hold any. */
#define EACH_SCALAR(X)                                                                                       \
    X(BOOL, uint8_t, 0, 1)                                                                                   \
    X(CHAR, char, CHAR_MIN, CHAR_MAX)                                                                        \
    X(INT8, int8_t, INT8_MIN, INT8_MAX)                                                                      \
    X(UINT8, uint8_t, 0, UINT8_MAX)                                                                          \
    X(INT16, int16_t, INT16_MIN, INT16_MAX)                                                                  \
    X(UINT16, uint16_t, 0, UINT16_MAX)                                                                       \
    X(INT32, int32_t, INT32_MIN, INT32_MAX)                                                                  \
    X(UINT32, uint32_t, 0, UINT32_MAX)                                                                       \
    X(INT64, int64_t, -0x1p63, 0x1p63 - 1024)                                                                \
    X(UINT64, uint64_t, 0, 0x1p64 - 2048)                                                                    \
    X(FLOAT, float, -FLT_MAX, FLT_MAX)                                                                       \
    X(DOUBLE, double, -DBL_MAX, DBL_MAX)

scalar_range scalar_range_of(pdevs_scalar type) {
#define RANGE(name, T, min, max) [PDEVS_SCALAR_##name] = {min, max, PDEVS_SCALAR_##name < PDEVS_SCALAR_FLOAT},
    static const scalar_range ranges[] = {EACH_SCALAR(RANGE)};
    return ranges[type];
}

void scalar_to_doubles(pdevs_scalar type, const void *values, size_t count, double *doubles) {
#define WIDEN(name, T, min, max)                                                                             \
    case PDEVS_SCALAR_##name:                                                                                \
        for (size_t i = 0; i < count; i++) {                                                                 \
            T value;                                                                                         \
            memcpy(&value, (const char *)values + i * sizeof value, sizeof value);                           \
            doubles[i] = (double)value;                                                                      \
        }                                                                                                    \
        break;
    switch (type) { EACH_SCALAR(WIDEN) }
}

void scalar_from_double(pdevs_scalar type, double number, void *value) {
#define NARROW(name, T, min, max)                                                                            \
    case PDEVS_SCALAR_##name:                                                                                \
        memcpy(value, &(T){(T)number}, sizeof(T));                                                           \
        break;
    switch (type) { EACH_SCALAR(NARROW) }
}

number_text scalar_format(pdevs_scalar type, const void *value) {
    number_text out;
    if (type == PDEVS_SCALAR_INT64) {
        (void)snprintf(out.text, sizeof out.text, "%" PRId64, (int64_t)scalar_bits(value, sizeof(uint64_t)));
    } else if (type == PDEVS_SCALAR_UINT64) {
        (void)snprintf(out.text, sizeof out.text, "%" PRIu64, scalar_bits(value, sizeof(uint64_t)));
    } else {
        double number = 0;
        scalar_to_doubles(type, value, 1, &number);
        out = number_format(type == PDEVS_SCALAR_FLOAT ? number_shorten((float)number) : number);
    }
    return out;
}
