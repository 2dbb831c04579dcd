/* The logarithm and the exponential, from operations that IEEE 754 rounds one way only. Those of libm differ
 * in the last bit between libraries and processors. These are within two units in the last place. */
#ifndef PDEVS_BASE_ELEMENTARY_H
#define PDEVS_BASE_ELEMENTARY_H

#include <math.h>
#include <stdint.h>
#include <string.h>

/* Their sum is log 2. The first ends in zeros, so that its product with an exponent is exact. */
#define LOG_2_HIGH 0x1.62e42feep-1
#define LOG_2_LOW 0x1.a39ef35793c76p-33

/* log(1 + x) - x, for 1 + x within a factor of sqrt 2 of 1: the series of 2 atanh(x / (2 + x)). The terms are
 * summed in two chains, which the processor runs side by side. */
static inline double log_series(double x) {
    double s = x / (2 + x), z = s * s, w = z * z;
    double odd = 2. / 3 + w * (2. / 7 + w * (2. / 11 + w * (2. / 15 + w * (2. / 19))));
    double even = 2. / 5 + w * (2. / 9 + w * (2. / 13 + w * (2. / 17 + w * (2. / 21))));
    return s * (z * odd + w * even - x);
}

/* `x` must be finite and at least DBL_MIN. */
static inline double portable_log(double x) {
    const uint64_t root_of_half = 0x3FE6A09E667F3BCDU, fraction = ((uint64_t)1 << 52) - 1;
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits += ((uint64_t)1023 << 52) - root_of_half;
    double exponent = (int)(bits >> 52) - 1023;
    bits = (bits & fraction) + root_of_half;
    memcpy(&x, &bits, sizeof x);
    return exponent * LOG_2_HIGH + ((x - 1) + (log_series(x - 1) + exponent * LOG_2_LOW));
}

/* log(1 + x) - x, without the cancellation near 0. `x` must be finite and above -1. */
static inline double portable_log1p_minus_x(double x) {
    return x > -0.29 && x < 0.41 ? log_series(x) : portable_log(1 + x) - x;
}

static inline double power_of_two(int exponent) {
    uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* `x` must not be NaN. */
static inline double portable_exp(double x) {
    if (fabs(x) > 750) return x < 0 ? 0 : INFINITY;
    int exponent = (int)(x * M_LOG2E + copysign(0.5, x));
    double r = (x - exponent * LOG_2_HIGH) - exponent * LOG_2_LOW, z = r * r;
    double even = 1. / 40320 + z * (1. / 3628800 + z * (1. / 479001600));
    double odd = 1. / 362880 + z * (1. / 39916800 + z * (1. / 6227020800));
    even = 1. / 2 + z * (1. / 24 + z * (1. / 720 + z * even));
    odd = 1. / 6 + z * (1. / 120 + z * (1. / 5040 + z * odd));
    /* In two factors, since 2^exponent itself may lie outside the doubles. */
    return (1 + (r + z * (even + r * odd))) * power_of_two(exponent / 2) *
           power_of_two(exponent - exponent / 2);
}

#endif
