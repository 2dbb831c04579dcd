/* A component's random stream, and the distributions on it. A checkpoint continues alike only while every
 * function here gives the values that it gave, so neither a method nor the order of its operations may
 * change.
 */
#include "base/elementary.h"
#include "base/philox.h"
#include "run/call.h"

#include <float.h>

/* Doubles count exactly, with room for the tails, up to here. */
#define MAX_COUNT 1e15
/* The mean from which transformed rejection holds. Below it, inversion takes few steps. */
#define REJECTION_FROM 10

/* Nothing of the stream is stored, so checkpoints and idle cells pay nothing for it. */
static ALWAYS_INLINE void next_block(pdevs_context *context, uint64_t words[4]) {
    struct call *call = call_of(context);
    words[0] = call->draws++;
    words[1] = context->step;
    memcpy(&words[2], &context->time, sizeof context->time);
    words[3] = context->index;
    philox(words, call->worker->run->options.seed, (uint64_t)call->stage << 32 | context->node);
}

uint64_t pdevs_random_bits(pdevs_context *context) {
    uint64_t words[4];
    next_block(context, words);
    return words[0];
}

double pdevs_random_uniform(pdevs_context *context) {
    return (double)(pdevs_random_bits(context) >> 11) * 0x1p-53;
}

double pdevs_random_exponential(pdevs_context *context, double mean) {
    return -mean * log1p(-pdevs_random_uniform(context));
}

/* For a draw that takes several uniforms: it uses all four words of a block. */
struct uniforms {
    pdevs_context *context;
    unsigned taken;
    uint64_t words[4];
};

/* Never 0, 1/2 or 1. */
static double open_unit(uint64_t bits) {
    return (double)(bits >> 11 | 1) * 0x1p-53;
}

static double next_uniform(struct uniforms *source) {
    if (source->taken % 4 == 0) next_block(source->context, source->words);
    return open_unit(source->words[source->taken++ % 4]);
}

/* The values that a parameter may have. */
struct range {
    double least, most;
    const char *text;
};

static const struct range finite_number = {-DBL_MAX, DBL_MAX, "finite"},
                          not_negative = {0, DBL_MAX, "finite, and 0 or more"},
                          positive = {DBL_TRUE_MIN, DBL_MAX, "finite, and more than 0"},
                          zero_to_one = {0, 1, "from 0 to 1"}, countable = {0, MAX_COUNT, "from 0 to 1e15"};

static COLD void refuse(pdevs_context *context, const char *function, const char *parameter, double value,
                        const struct range *range) {
    pdevs__call_fail(call_of(context), PDEVS_ERROR_MODEL, "%s was given %s = %s, which must be %s", function,
                     parameter, pdevs__real(value).text, range->text);
}

static ALWAYS_INLINE bool check(pdevs_context *context, const char *function, const char *parameter,
                                double value, const struct range *range) {
    if (LIKELY(value >= range->least && value <= range->most)) return true;
    refuse(context, function, parameter, value, range);
    return false;
}

#define WITHIN(parameter, range) check(context, __func__, #parameter, (double)(parameter), &(range))

/* Lemire's multiplication, which rejects the few words that would make it uneven. */
int64_t pdevs_random_integer(pdevs_context *context, int64_t low, int64_t high) {
    if (UNLIKELY(low > high)) {
        pdevs__call_fail(call_of(context), PDEVS_ERROR_MODEL,
                         "%s was given low = %lld, which must be at most high = %lld", __func__,
                         (long long)low, (long long)high);
        return low;
    }
    uint64_t span = (uint64_t)high - (uint64_t)low + 1;
    if (!span) return (int64_t)pdevs_random_bits(context);
    for (;;) {
        wide_product product = (wide_product)pdevs_random_bits(context) * span;
        if ((uint64_t)product >= span || (uint64_t)product >= -span % span)
            return (int64_t)((uint64_t)low + (uint64_t)(product >> 64));
    }
}

/* Marsaglia's polar method. */
static double standard_normal(struct uniforms *source) {
    for (;;) {
        double x = 2 * next_uniform(source) - 1;
        double y = 2 * next_uniform(source) - 1;
        double square = x * x + y * y;
        if (square < 1) return x * sqrt(-2 * portable_log(square) / square);
    }
}

double pdevs_random_normal(pdevs_context *context, double mean, double deviation) {
    if (!WITHIN(mean, finite_number) || !WITHIN(deviation, not_negative)) return NAN;
    return mean + deviation * standard_normal(&(struct uniforms){.context = context});
}

double pdevs_random_lognormal(pdevs_context *context, double mu, double sigma) {
    if (!WITHIN(mu, finite_number) || !WITHIN(sigma, not_negative)) return NAN;
    return portable_exp(mu + sigma * standard_normal(&(struct uniforms){.context = context}));
}

/* Marsaglia and Tsang's method, for a shape of 1 or more. Its last test is rearranged so that it does not
 * cancel for a large shape. */
static double standard_gamma(struct uniforms *source, double shape) {
    double d = shape - 1. / 3, c = 1 / (3 * sqrt(d));
    for (;;) {
        double x = standard_normal(source), t = c * x;
        if (t <= -1) continue;
        double u = next_uniform(source);
        if (u < 1 - 0.0331 * (x * x) * (x * x) ||
            portable_log(u) < x * x / 2 + d * (3 * portable_log1p_minus_x(t) - t * t * (3 + t)))
            return d * ((1 + t) * (1 + t) * (1 + t));
    }
}

double pdevs_random_gamma(pdevs_context *context, double shape, double scale) {
    if (!WITHIN(shape, positive) || !WITHIN(scale, positive)) return NAN;
    struct uniforms source = {.context = context};
    if (shape >= 1) return scale * standard_gamma(&source, shape);
    double larger = standard_gamma(&source, shape + 1);
    return scale * (larger * portable_exp(portable_log(next_uniform(&source)) / shape));
}

double pdevs_random_weibull(pdevs_context *context, double shape, double scale) {
    if (!WITHIN(shape, positive) || !WITHIN(scale, positive)) return NAN;
    return scale * portable_exp(portable_log(-portable_log(open_unit(pdevs_random_bits(context)))) / shape);
}

/* Inversion, where P(0) is `first` and P(k + 1) / P(k) is (rise - fall * k) / (k + 1). It starts again if
 * rounding leaves the sum of all masses short of the uniform. */
static int64_t count_by_inversion(pdevs_context *context, double first, double rise, double fall) {
    for (;;) {
        double left = pdevs_random_uniform(context), mass = first;
        for (int k = 0; mass > 0; k++) {
            if (left < mass) return k;
            left -= mass;
            mass *= (rise - fall * k) / (k + 1);
        }
    }
}

/* The logarithm of a Poisson probability. For a large k it is Stirling's series in Loader's form, whose terms
 * do not cancel. */
static double poisson_log_mass(double k, double mean) {
    if (k < 16) {
        double factorial = 1;
        for (int i = 2; i <= k; i++) factorial *= i;
        return k * portable_log(mean) - mean - portable_log(factorial);
    }
    double z = 1 / (k * k);
    double series = (1. / 12 - z * (1. / 360 - z * (1. / 1260 - z * (1. / 1680)))) / k;
    return k * portable_log1p_minus_x((mean - k) / k) - portable_log(2 * M_PI * k) / 2 - series;
}

/* Hörmann's transformed rejection with a squeeze: PTRS for Poisson counts, and BTRS for binomial ones. */
struct hat {
    double a, b, centre, squeeze, height; /* his a, b, c, v_r and alpha */
    double most, mean;
    double failures, mode; /* of a binomial: the mean number of the first; otherwise 0 */
};

/* A binomial probability is in proportion to the Poisson ones of the successes and of the failures. */
static double binomial_log_weight(const struct hat *hat, double k) {
    return poisson_log_mass(k, hat->mean) + poisson_log_mass(hat->most - k, hat->failures);
}

static int64_t count_by_rejection(pdevs_context *context, const struct hat *hat) {
    struct uniforms source = {.context = context};
    for (;;) {
        double u = next_uniform(&source) - 0.5;
        double v = next_uniform(&source);
        double edge = 0.5 - fabs(u), point = (2 * hat->a / edge + hat->b) * u + hat->centre;
        if (point < 0 || point >= hat->most + 1) continue;
        int64_t k = (int64_t)point;
        if (edge >= 0.07 && v <= hat->squeeze) return k;
        double bound = hat->failures > 0
                           ? binomial_log_weight(hat, (double)k) - binomial_log_weight(hat, hat->mode)
                           : poisson_log_mass((double)k, hat->mean);
        if (portable_log(v * hat->height / (hat->a / (edge * edge) + hat->b)) <= bound) return k;
    }
}

int64_t pdevs_random_poisson(pdevs_context *context, double mean) {
    if (!WITHIN(mean, countable)) return 0;
    if (mean < REJECTION_FROM) return count_by_inversion(context, portable_exp(-mean), mean, 0);
    double b = 0.931 + 2.53 * sqrt(mean);
    return count_by_rejection(context, &(struct hat){.a = -0.059 + 0.02483 * b,
                                                     .b = b,
                                                     .centre = mean + 0.43,
                                                     .squeeze = 0.9277 - 3.6224 / (b - 2),
                                                     .height = 1.1239 + 1.1328 / (b - 3.4),
                                                     .most = 2 * MAX_COUNT,
                                                     .mean = mean});
}

/* `p` is at most 1/2. */
static int64_t rare_successes(pdevs_context *context, double n, double p) {
    double mean = n * p, odds = p / (1 - p);
    if (mean < REJECTION_FROM)
        return count_by_inversion(context, portable_exp(n * (portable_log1p_minus_x(-p) - p)), odds * n,
                                  odds);
    double deviation = sqrt(mean * (1 - p)), b = 1.15 + 2.53 * deviation;
    return count_by_rejection(context, &(struct hat){.a = -0.0873 + 0.0248 * b + 0.01 * p,
                                                     .b = b,
                                                     .centre = mean + 0.5,
                                                     .squeeze = 0.92 - 4.2 / b,
                                                     .height = (2.83 + 5.1 / b) * deviation,
                                                     .most = n,
                                                     .mean = mean,
                                                     .failures = n - mean,
                                                     .mode = (double)(int64_t)((n + 1) * p)});
}

int64_t pdevs_random_binomial(pdevs_context *context, int64_t trials, double probability) {
    if (!WITHIN(trials, countable) || !WITHIN(probability, zero_to_one)) return 0;
    return probability <= 0.5 ? rare_successes(context, (double)trials, probability)
                              : trials - rare_successes(context, (double)trials, 1 - probability);
}

/* 0, with a fault, if there is nothing to choose from. */
static double sum_weights(struct call *call, const double *weights, size_t count) {
    double sum = 0;
    for (size_t i = 0; weights && i < count; i++) {
        if (UNLIKELY(!(weights[i] >= 0 && weights[i] <= DBL_MAX))) {
            pdevs__call_fail(call, PDEVS_ERROR_MODEL,
                             "pdevs_random_choice was given weights[%zu] = %s, which must be %s", i,
                             pdevs__real(weights[i]).text, not_negative.text);
            return 0;
        }
        sum += weights[i];
    }
    if (LIKELY(sum > 0 && sum <= DBL_MAX)) return sum;
    pdevs__call_fail(call, PDEVS_ERROR_MODEL,
                     "pdevs_random_choice was given %zu weights whose sum is %s, which must be %s",
                     weights ? count : 0, pdevs__real(sum).text, positive.text);
    return 0;
}

size_t pdevs_random_choice(pdevs_context *context, const double *weights, size_t count) {
    double total = sum_weights(call_of(context), weights, count);
    if (total == 0) return 0;
    /* The partial sums end at `total`. Only among subnormal numbers can the point round up to that. */
    for (;;) {
        double point = pdevs_random_uniform(context) * total, sum = 0;
        for (size_t i = 0; i < count; i++) {
            sum += weights[i];
            if (point < sum) return i;
        }
    }
}
