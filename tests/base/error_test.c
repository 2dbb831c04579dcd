#include "base/error.h"

#include <criterion/criterion.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

Test(error, reals_are_short_and_exact) {
    cr_assert_str_eq(pdevs__real(0.1).text, "0.1");
    cr_assert_str_eq(pdevs__real(0.1 + 0.2).text, "0.30000000000000004");
    cr_assert_str_eq(pdevs__real(-2.5e-300).text, "-2.5e-300");
    cr_assert_str_eq(pdevs__real(NAN).text, "NaN");
    cr_assert_str_eq(pdevs__real(-INFINITY).text, "-infinity");
}

Test(error, definitions_of_older_and_newer_releases) {
    size_t ours[3], older[2] = {sizeof older, 7}, newer[4] = {sizeof newer, 1, 2, 0};
    cr_assert_null(pdevs__def_read(ours, sizeof ours, older));
    cr_assert(ours[0] == sizeof ours && ours[1] == 7 && ours[2] == 0);
    cr_assert_null(pdevs__def_read(ours, sizeof ours, newer));
    cr_assert_eq(ours[2], 2);
    newer[3] = 1;
    cr_assert_not_null(strstr(pdevs__def_read(ours, sizeof ours, newer), "does not know"));
    cr_assert_not_null(strstr(pdevs__def_read(ours, sizeof ours, (size_t[2]){0, 1}), "struct_size"));
}

Test(error, results_fill_only_what_the_caller_has) {
    size_t ours[3] = {0, 5, 6}, theirs[3] = {2 * sizeof(size_t), 0, 99};
    cr_assert(pdevs__def_write(theirs, ours, sizeof ours));
    cr_assert(theirs[0] == 2 * sizeof(size_t) && theirs[1] == 5 && theirs[2] == 99);
    cr_assert_not(pdevs__def_write((size_t[2]){0}, ours, sizeof ours));
}

Test(error, names_and_version) {
    cr_assert_str_eq(pdevs_status_name(PDEVS_ERROR_MEMORY), "out of memory");
    cr_assert_str_eq(pdevs_status_name((pdevs_status)99), "unknown status");
    char version[32];
    (void)snprintf(version, sizeof version, "%d.%d.%d", PDEVS_VERSION_MAJOR, PDEVS_VERSION_MINOR,
                   PDEVS_VERSION_PATCH);
    cr_assert_str_eq(pdevs_version(), version);
}
