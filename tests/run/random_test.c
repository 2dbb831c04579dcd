#include "run/call.h"

#include <criterion/criterion.h>
#include <math.h>

static struct run run;
static struct worker worker = {.run = &run};

Test(random, has_the_right_moments) {
    enum { DRAWS = 100000 };
    struct call call = {.worker = &worker};
    double uniform = 0, exponential = 0, squares = 0;
    for (int i = 0; i < DRAWS; i++) {
        uniform += pdevs_random_uniform(&call.context);
        double draw = pdevs_random_exponential(&call.context, 3);
        exponential += draw;
        squares += draw * draw;
    }
    cr_assert_float_eq(uniform / DRAWS, 0.5, 0.005);
    cr_assert_float_eq(exponential / DRAWS, 3, 0.05);
    cr_assert_float_eq(squares / DRAWS, 18, 0.7);
}

Test(random, differs_in_every_part_of_its_key) {
    struct call calls[] = {{.draws = 0},        {.draws = 1},         {.stage = STAGE_OUTPUT},
                           {.context.node = 1}, {.context.index = 1}, {.context.step = 1},
                           {.context.time = 1}};
    uint64_t draws[sizeof calls / sizeof *calls];
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++) {
        calls[i].worker = &worker;
        draws[i] = pdevs_random_bits(&calls[i].context);
        for (size_t k = 0; k < i; k++) cr_assert_neq(draws[i], draws[k]);
    }
}

Test(random, gives_the_values_of_release_1_0_0) {
    run.options.seed = 42;
    struct call call = {.worker = &worker,
                        .stage = STAGE_TRANSITION,
                        .context = {.time = 1.5, .step = 2, .index = 7, .node = 3}};
    cr_expect_eq(pdevs_random_bits(&call.context), 0xfcd68ce258123ffeU);
    cr_expect_eq(pdevs_random_uniform(&call.context), 0x1.48440b08803b5p-1);
    cr_expect_float_eq(pdevs_random_exponential(&call.context, 3), 3.1666953954106192, 1e-15);
}
