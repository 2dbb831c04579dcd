/* A suite that skips in each of Criterion's ways, for results_test.py. */
#include <criterion/criterion.h>

Test(planted, runs) {
    cr_expect(true);
}

Test(planted, gives_up) {
    cr_skip_test("needs a tool");
}

Test(planted, is_off, .disabled = true) {
    cr_expect(false);
}
