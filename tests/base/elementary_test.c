#include "base/elementary.h"

#include <criterion/criterion.h>

#include <float.h>

enum { POINTS = 20000 };

static bool within_ulps(double got, long double exact, int ulps) {
    double rounded = fabs((double)exact);
    return fabsl(got - exact) <= ulps * (nextafter(rounded, INFINITY) - rounded);
}

Test(elementary, log_agrees_with_libm) {
    for (int i = -POINTS; i <= POINTS; i++) {
        double far = exp(708. * i / POINTS), near = 1 + 0.9 * i / POINTS;
        if (!within_ulps(portable_log(far), logl(far), 2)) cr_assert_fail("%a", far);
        if (!within_ulps(portable_log(near), logl(near), 2)) cr_assert_fail("%a", near);
    }
    cr_expect(within_ulps(portable_log(DBL_MIN), logl(DBL_MIN), 2));
    cr_expect(within_ulps(portable_log(DBL_MAX), logl(DBL_MAX), 2));
}

Test(elementary, log1p_minus_x_does_not_cancel) {
    cr_expect(within_ulps(portable_log1p_minus_x(1e-20), -0.5e-40L, 2));
    for (int i = -99; i < 300; i++)
        cr_expect(within_ulps(portable_log1p_minus_x(i / 100.), log1pl(i / 100.) - i / 100., 20), "%d", i);
}

Test(elementary, exp_agrees_with_libm) {
    for (int i = -POINTS; i <= POINTS; i++) {
        double far = (i < 0 ? 749. : 709.7) * i / POINTS, near = 2. * i / POINTS;
        if (!within_ulps(portable_exp(far), expl(far), 2)) cr_assert_fail("%a", far);
        if (!within_ulps(portable_exp(near), expl(near), 2)) cr_assert_fail("%a", near);
    }
    cr_expect(portable_exp(710) == INFINITY && portable_exp(INFINITY) == INFINITY);
    cr_expect(portable_exp(-1e300) == 0);
}
