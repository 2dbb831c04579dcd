#include "formats/raster.h"

#include <criterion/criterion.h>

#include <glob.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define HEADER "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
#define GRASS "north: 2\nsouth: 0\neast: 2\nwest: 0\nrows: 2\ncols: 2\n"

static raster load(text_reader *reader) {
    cr_assert_not_null(reader);
    raster grid;
    raster_read(reader, &grid);
    text_close(reader);
    return grid;
}

static bool same_values(const double *a, const double *b, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (a[i] != b[i] && !(isnan(a[i]) && isnan(b[i]))) return false;
    return true;
}

static void expect_values(const char *text, const double *values) {
    problem fault = {0};
    raster grid = load(text_open_memory("sample", text, strlen(text), &fault));
    cr_assert_not_null(grid.values, "%s\n%s", text, fault.text);
    cr_expect(grid.width == 2 && grid.height == 2 && same_values(grid.values, values, 4), "%s", text);
    free(grid.values);
}

static void expect_refusal(const char *text, const char *words) {
    problem fault = {0};
    cr_expect_null(load(text_open_memory("sample", text, strlen(text), &fault)).values, "%s", text);
    cr_expect_not_null(strstr(fault.text, words), "'%s' lacks '%s'", fault.text, words);
}

Test(raster, every_spelling_gives_the_same_field) {
    problem fault = {0};
    raster clean = load(text_open(DATA_FOLDER "/raster/clean.asc", &fault));
    cr_assert_not_null(clean.values);
    double sum = 0;
    for (size_t i = 0; i < 108; i++) sum += isnan(clean.values[i]) ? 0 : clean.values[i];
    cr_expect(sum == 34600.125 && clean.values[12 + 8] == 412.5 && isnan(clean.values[1]));
    glob_t files;
    cr_assert_eq(glob(DATA_FOLDER "/raster/*.asc", 0, NULL, &files), 0);
    cr_expect_eq(files.gl_pathc, 14);
    for (char **path = files.gl_pathv; *path; path++) {
        if (strstr(*path, "firebreak.asc")) continue;
        raster grid = load(text_open(*path, &fault));
        cr_assert(grid.values && grid.width == 12 && grid.height == 9, "%s: %s", *path, fault.text);
        cr_expect(grid.left == 1000 && grid.bottom == 2000 && grid.cell_width == 2.5 &&
                      grid.cell_height == 2.5,
                  "%s", *path);
        cr_expect(same_values(grid.values, clean.values, 108), "%s", *path);
        free(grid.values);
    }
    globfree(&files);
    free(clean.values);
}

Test(raster, broken_files_are_refused_with_the_cause) {
    static const char *const cases[][2] = {
        {"huge", "too large"},
        {"wraps_32bit", "65536 x 65536 is too large"},
        {"missing_nrows", "no nrows"},
        {"too_many_values", "more values than"},
        {"truncated", "77 of 108"},
        {"word", "line 11: 'warm'"},
        {"zero_size", "line 1: ncols must be"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        char path[4096];
        (void)snprintf(path, sizeof path, "%s/raster/bad/%s.asc", DATA_FOLDER, cases[i][0]);
        problem fault = {0};
        cr_expect_null(load(text_open(path, &fault)).values);
        cr_expect_not_null(strstr(fault.text, cases[i][1]), "%s", fault.text);
    }
}

Test(raster, markers_of_all_kinds) {
    const double first_missing[] = {NAN, 2, 3, 4};
    expect_values(HEADER "nan 2 3 4", first_missing);
    expect_values(HEADER "-9999 2 3 4", first_missing);
    expect_values(HEADER "NODATA_value null\nnull 2\n3 4\n", first_missing);
    expect_values(HEADER "NODATA_value nodata\nnodata 2\n3 4\n", first_missing);
    expect_values(HEADER "NODATA_value 0.1\n0.100000001490116 2 3 4", first_missing);
    expect_values(HEADER "NODATA_value -3.40282e38\n-3.4028234664e38 2 3 4", first_missing);
    expect_values(GRASS "type: int\n* 2 3 4", first_missing);
    expect_values(GRASS "null: 9\nmultiplier: 0.5\n9 4 6 8", first_missing);
    expect_values(HEADER "NODATA_value 0\n-9999 2 3 4", (const double[]){-9999, 2, 3, 4});
}

Test(raster, separators_of_all_kinds) {
    const double values[] = {1, 2.5, 3, 4};
    expect_values(HEADER "1;2,5\n3;4\n", values);
    expect_values(HEADER "1, 2.5,\n3, 4\n", values);
    expect_values(HEADER "1,2.5,3,4\n", values);
    expect_values("# a title\nncols,2,,\n\"nrows\";\"2\"\ncellsize = 1\n,,\n1 2.5 3 4", values);
    expect_values(HEADER "1 2,5 301,125 4", (const double[]){1, 2.5, 301.125, 4});
}

Test(raster, doubt_is_an_error) {
    expect_refusal(HEADER "1 2 3\n1,234\n", "'1,234' on line 7 may mark decimals or thousands");
    expect_refusal(HEADER "1.5 2,5 3 4", "mixes decimal points with commas");
    expect_refusal(HEADER "1,2\n3,4\n", "2 of 4 values");
    expect_refusal(HEADER "1,,3,4", "is not a number");
    expect_refusal(HEADER "1 inf 3 4", "not finite");
    expect_refusal(HEADER "ncols 2\n1 2 3 4", "ncols twice");
    expect_refusal(HEADER "xllcenter 1\n1 2 3 4", "one of xllcorner and xllcenter");
    expect_refusal(HEADER "byteorder LSB\n1 2 3 4", "'byteorder LSB'");
    expect_refusal("ncols 2\nnrows 2\n1 2 3 4", "cellsize");
    expect_refusal("north: 2\nrows: 2\ncols: 2\n1 2 3 4", "all of north");
    expect_refusal("", "not an ESRI or GRASS ASCII grid");
}

Test(raster, without_an_origin_the_top_left_corner_is_zero) {
    const char text[] = "ncols 1\nnrows 2\ndx 3\ndy 5\n1 2";
    problem fault = {0};
    raster grid = load(text_open_memory("sample", text, strlen(text), &fault));
    cr_expect(grid.left == 0 && grid.bottom == -10 && grid.cell_width == 3 && grid.cell_height == 5);
    free(grid.values);
}

Test(raster, exponents_as_fortran_writes_them) {
    expect_values(HEADER "NODATA_value -0.9999D+04\n3.0D+02 2.5d0 -9999 0.4D-1",
                  (const double[]){300, 2.5, NAN, 0.04});
    expect_refusal(HEADER "1 2 3 4D", "'4D'");
}

Test(raster, grass_bounds_in_degrees) {
    static const struct {
        const char *bounds;
        double left, bottom, width, height;
    } cases[] = {
        {"north: 42:22:30N\nsouth: 42:15N\neast: 9:00:28.125E\nwest: 9E\n", 9, 42.25, 0x1p-7, 0.125},
        {"north: 0\nsouth: 0:07.5s\neast: 70.5W\nwest: 71:30w\n", -71.5, -0.125, 1, 0.125},
        {"north: 90N\nsouth: 90S\neast: 170W\nwest: 160E\n", 160, -90, 30, 180},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        char text[256];
        (void)snprintf(text, sizeof text, "%srows: 1\ncols: 1\n300", cases[i].bounds);
        problem fault = {0};
        raster grid = load(text_open_memory("sample", text, strlen(text), &fault));
        cr_expect(grid.values && grid.left == cases[i].left && grid.bottom == cases[i].bottom &&
                      grid.cell_width == cases[i].width && grid.cell_height == cases[i].height,
                  "%s\n%s", text, fault.text);
        free(grid.values);
    }
    static const char *const wrong[] = {"north: 42:60N", "north: 42E", "north: 142N",
                                        "north: 42:10",  "north: -4N", "north: 1:2:3:4N"};
    for (size_t i = 0; i < sizeof wrong / sizeof wrong[0]; i++)
        expect_refusal(wrong[i], "line 1: north needs a number, or degrees");
}
