/* The distributions against their moments and quantiles. The seed is fixed, and a figure may be off by four
 * and a half standard errors. */
#include "base/hash.h"
#include "run/call.h"

#include <criterion/criterion.h>
#include <pdevs/pdevs.h>

#include <math.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define ERRORS 4.5

enum { DRAWS = 50000, QUANTILES = 5 };
enum kind { INTEGER, NORMAL, LOGNORMAL, GAMMA, WEIBULL, POISSON, BINOMIAL, CHOICE, NO_CHOICE };

struct law {
    enum kind kind;
    double a, b;
};

static const double levels[QUANTILES] = {0.001, 0.1, 0.5, 0.9, 0.999};
static const double normal_quantiles[QUANTILES] = {-3.09023231, -1.28155157, 0, 1.28155157, 3.09023231};

static struct run run;
static struct worker worker = {.run = &run};
static struct call call = {.worker = &worker};
static double draws[DRAWS];

static double draw(pdevs_context *context, struct law law) {
    switch (law.kind) {
    case INTEGER:
        return (double)pdevs_random_integer(context, (int64_t)law.a, (int64_t)law.b);
    case NORMAL:
        return pdevs_random_normal(context, law.a, law.b);
    case LOGNORMAL:
        return pdevs_random_lognormal(context, law.a, law.b);
    case GAMMA:
        return pdevs_random_gamma(context, law.a, law.b);
    case WEIBULL:
        return pdevs_random_weibull(context, law.a, law.b);
    case POISSON:
        return (double)pdevs_random_poisson(context, law.a);
    case BINOMIAL:
        return (double)pdevs_random_binomial(context, (int64_t)law.a, law.b);
    case CHOICE:
        return (double)pdevs_random_choice(context, (const double[]){0, law.a, 0, law.b, 0}, 5);
    default:
        return (double)pdevs_random_choice(context, NULL, (size_t)law.a);
    }
}

/* Fills `draws`, and checks their mean and variance. */
static void sample(struct law law, double mean, double variance) {
    double first = 0, second = 0, fourth = 0;
    for (int i = 0; i < DRAWS; i++) {
        draws[i] = draw(&call.context, law);
        double z = (draws[i] - mean) / sqrt(variance);
        first += z / DRAWS;
        second += z * z / DRAWS;
        fourth += z * z * z * z / DRAWS;
    }
    cr_expect(fabs(first) < ERRORS / sqrt(DRAWS), "mean of %d (%g, %g)", law.kind, law.a, law.b);
    cr_expect(fabs(second - 1) < ERRORS * sqrt(fabs(fourth - second * second) / DRAWS) + 1e-9,
              "variance of %d (%g, %g)", law.kind, law.a, law.b);
}

static void expect_quantile(double x, double level) {
    double below = 0;
    for (int i = 0; i < DRAWS; i++) below += draws[i] <= x;
    cr_expect(fabs(below / DRAWS - level) <= ERRORS * sqrt(level * (1 - level) / DRAWS),
              "%g of the draws are at most %g, not %g", below / DRAWS, x, level);
}

static void expect_normal(struct law law, double mean, double variance) {
    sample(law, mean, variance);
    for (int q = 0; q < QUANTILES; q++)
        expect_quantile(mean + sqrt(variance) * normal_quantiles[q], levels[q]);
}

Test(distributions, integer) {
    sample((struct law){INTEGER, -3, 9}, 3, (13 * 13 - 1) / 12.);
    for (int k = -4; k <= 9; k++) expect_quantile(k, (k + 4) / 13.);
    cr_expect_eq(pdevs_random_integer(&call.context, INT64_MAX, INT64_MAX), INT64_MAX);
    for (int i = 0; i < DRAWS; i++)
        draws[i] = (double)pdevs_random_integer(&call.context, INT64_MIN, INT64_MAX);
    expect_quantile(0x1p62, 0.75);
    /* Without rejection, half of these offsets would be multiples of 3. */
    for (int i = 0; i < DRAWS; i++)
        draws[i] = (double)(((uint64_t)pdevs_random_integer(&call.context, INT64_MIN, INT64_MAX / 2) ^
                             (uint64_t)INT64_MIN) %
                            3);
    expect_quantile(0, 1. / 3);
}

Test(distributions, normal_and_lognormal) {
    expect_normal((struct law){NORMAL, -2, 3}, -2, 9);
    sample((struct law){LOGNORMAL, 1, 0.5}, exp(1.125), expm1(0.25) * exp(2.25));
    for (int q = 0; q < QUANTILES; q++) expect_quantile(exp(1 + 0.5 * normal_quantiles[q]), levels[q]);
    cr_expect_eq(pdevs_random_normal(&call.context, 7, 0), 7);
}

Test(distributions, gamma) {
    /* From SciPy. */
    static const struct {
        double shape, quantiles[QUANTILES];
    } cases[] = {{0.3, {6.972699e-11, 0.0003237246, 0.07313114, 0.8848108, 4.618936}},
                 {1, {0.0010005, 0.1053605, 0.6931472, 2.302585, 6.907755}},
                 {2.5, {0.1051063, 0.805154, 2.17573, 4.618178, 10.2575}},
                 {400, {341.0332, 374.5926, 399.6667, 425.8356, 464.6645}}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        sample((struct law){GAMMA, cases[i].shape, 3}, 3 * cases[i].shape, 9 * cases[i].shape);
        for (int q = 0; q < QUANTILES; q++) expect_quantile(3 * cases[i].quantiles[q], levels[q]);
    }
    expect_normal((struct law){GAMMA, 1e20, 1}, 1e20, 1e20);
}

Test(distributions, weibull) {
    static const double shapes[] = {0.7, 5};
    for (size_t i = 0; i < COUNT(shapes); i++) {
        double mean = 3 * tgamma(1 + 1 / shapes[i]);
        sample((struct law){WEIBULL, shapes[i], 3}, mean, 9 * tgamma(1 + 2 / shapes[i]) - mean * mean);
        for (int q = 0; q < QUANTILES; q++)
            expect_quantile(3 * pow(-log1p(-levels[q]), 1 / shapes[i]), levels[q]);
    }
}

static double log_mass(struct law law, double k) {
    if (law.kind == POISSON) return k * log(law.a) - law.a - lgamma(k + 1);
    return lgamma(law.a + 1) - lgamma(k + 1) - lgamma(law.a - k + 1) + k * log(law.b) +
           (law.a - k) * log1p(-law.b);
}

static void expect_counts(struct law law, struct law like) {
    double mean = like.kind == POISSON ? like.a : like.a * like.b, below = 0;
    sample(law, mean, like.kind == POISSON ? mean : mean * (1 - like.b));
    for (int k = 0, q = 0; q < QUANTILES; k++) {
        below += exp(log_mass(like, k));
        if (below >= levels[q]) expect_quantile(k, fmin(below, 1));
        while (q < QUANTILES && below >= levels[q]) q++;
    }
}

Test(distributions, poisson_and_binomial) {
    static const struct law laws[] = {{POISSON, 0.2, 0},   {POISSON, 9.99, 0},   {POISSON, 10, 0},
                                      {POISSON, 3000, 0},  {BINOMIAL, 1, 0.3},   {BINOMIAL, 19, 0.5},
                                      {BINOMIAL, 20, 0.5}, {BINOMIAL, 99, 0.95}, {BINOMIAL, 5000, 0.7}};
    for (size_t i = 0; i < COUNT(laws); i++) expect_counts(laws[i], laws[i]);
    expect_counts((struct law){BINOMIAL, 1e15, 3e-15}, (struct law){POISSON, 3, 0});
    expect_normal((struct law){POISSON, 1e15, 0}, 1e15, 1e15);
    expect_normal((struct law){BINOMIAL, 1e15, 0.5}, 0.5e15, 0.25e15);
    cr_expect_eq(pdevs_random_poisson(&call.context, 0), 0);
    cr_expect_eq(pdevs_random_binomial(&call.context, 0, 0.5), 0);
    cr_expect_eq(pdevs_random_binomial(&call.context, 70, 0), 0);
    cr_expect_eq(pdevs_random_binomial(&call.context, 70, 1), 70);
}

Test(distributions, choice) {
    static const double below[] = {0, 0.25, 0.25, 1};
    sample((struct law){CHOICE, 2, 6}, 2.5, 0.75);
    for (int k = 0; k < 4; k++) expect_quantile(k, below[k]);
}

/* Recorded from this code. A checkpoint continues alike only while it holds. */
Test(distributions, keep_their_bits) {
    static const struct law laws[] = {{INTEGER, -5, 1000}, {NORMAL, 1, 2},   {LOGNORMAL, 1, 2},
                                      {GAMMA, 0.4, 2},     {GAMMA, 7, 2},    {WEIBULL, 1.5, 2},
                                      {POISSON, 4, 0},     {POISSON, 40, 0}, {BINOMIAL, 9, 0.6},
                                      {BINOMIAL, 90, 0.4}, {CHOICE, 1, 2}};
    for (size_t i = 0; i < DRAWS; i++) draws[i] = draw(&call.context, laws[i % COUNT(laws)]);
    uint64_t hash = pdevs__hash_of(draws, sizeof draws);
    cr_expect_eq(hash, 0x4ee81d03a2dfb071U, "%llx", (unsigned long long)hash);
}

static double draw_advance(pdevs_context *context, const void *state) {
    return draw(context, *(const struct law *)state);
}

Test(distributions, a_bad_parameter_fails_the_run_by_name) {
    static const struct {
        struct law law;
        const char *message;
    } cases[] = {
        {{INTEGER, 4, 3}, "integer was given low = 4, which must be at most high = 3"},
        {{NORMAL, INFINITY, 1}, "normal was given mean = infinity, which must be finite"},
        {{NORMAL, 0, -1}, "normal was given deviation = -1, which must be finite, and 0 or more"},
        {{LOGNORMAL, NAN, 1}, "lognormal was given mu = "},
        {{LOGNORMAL, 0, -1}, "lognormal was given sigma = -1"},
        {{GAMMA, 0, 1}, "gamma was given shape = 0, which must be finite, and more than 0"},
        {{GAMMA, 1, NAN}, "gamma was given scale = "},
        {{WEIBULL, -2, 1}, "weibull was given shape = -2"},
        {{WEIBULL, 1, 0}, "weibull was given scale = 0"},
        {{POISSON, -0.5, 0}, "poisson was given mean = -0.5"},
        {{POISSON, 2e15, 0}, "which must be from 0 to 1e15"},
        {{BINOMIAL, -1, 0.5}, "binomial was given trials = -1"},
        {{BINOMIAL, 1, 1.5}, "binomial was given probability = 1.5, which must be from 0 to 1"},
        {{CHOICE, 2, -1}, "choice was given weights[3] = -1"},
        {{CHOICE, NAN, 1}, "choice was given weights[1] = "},
        {{CHOICE, 0, 0}, "choice was given 5 weights whose sum is 0"},
        {{CHOICE, 1e308, 1e308}, "whose sum is infinity"},
        {{NO_CHOICE, 3, 0}, "choice was given 0 weights"},
    };
    const pdevs_atomic_def def = {
        .struct_size = sizeof def, .state_size = sizeof(struct law), .time_advance = draw_advance};
    for (size_t i = 0; i < COUNT(cases); i++) {
        pdevs_model *model = NULL;
        pdevs_sim *sim = NULL;
        pdevs_type type = 0;
        pdevs_model_create(NULL, &model);
        pdevs_define_atomic(model, &def, &type);
        pdevs_add_atomic(model, PDEVS_NONE, "source", type, &cases[i].law, NULL);
        pdevs_sim_def options = {.struct_size = sizeof options, .threads = 1};
        cr_expect_eq(pdevs_sim_create(model, &options, &sim), PDEVS_ERROR_MODEL);
        const char *error = pdevs_sim_error(sim);
        cr_expect(strstr(error, "source at time 0: pdevs_random_") && strstr(error, cases[i].message), "%s",
                  error);
        pdevs_sim_destroy(sim);
        pdevs_model_destroy(model);
    }
}
