#include "formats/raster.h"

#include <criterion/criterion.h>

#include <locale.h>
#include <stdlib.h>
#include <string.h>

Test(locale, a_decimal_comma_changes_no_file) {
    setenv("LOCPATH", LOCALE_FOLDER, 1);
    cr_assert_not_null(setlocale(LC_NUMERIC, "de_DE"));
    unsetenv("LOCPATH");
    cr_assert_str_eq(localeconv()->decimal_point, ",");

    const char text[] =
        "ncols 2\nnrows 1\nxllcorner 0.5\nyllcorner -1.25\ncellsize 0.1\nNODATA_value -9999\n301.125 -9999\n";
    problem fault = {0};
    text_reader *reader = text_open_memory("sample", text, strlen(text), &fault);
    raster grid;
    cr_assert(raster_read(reader, &grid), "%s", fault.text);
    text_close(reader);
    cr_expect(grid.values[0] == 301.125);

    char written[256] = "";
    FILE *file = fmemopen(written, sizeof written, "w");
    raster_write_header(file, &grid);
    raster_write_values(file, &grid, 0, grid.values, 2);
    (void)fclose(file);
    free(grid.values);
    cr_expect_str_eq(written, text);
    cr_expect_str_eq(localeconv()->decimal_point, ",");
}
