#include "model/grid.h"

#include <criterion/criterion.h>

static pdevs_model *model;

static void destroy(void) {
    pdevs_model_destroy(model);
}

static struct grid *grid_of(pdevs_grid_def def) {
    destroy();
    pdevs_model_create(NULL, &model);
    def.struct_size = sizeof def;
    return pdevs__grid_create(model, &def, 4, NULL, NULL);
}

TestSuite(grid, .fini = destroy);

Test(grid, templates_have_their_known_sizes_and_order) {
    cr_assert_eq(grid_of((pdevs_grid_def){.extent = {9}, .radius = 3})->offset_count, 6);
    cr_assert_eq(grid_of((pdevs_grid_def){.extent = {9, 9, 9}})->offset_count, 26);
    cr_assert_eq(
        grid_of((pdevs_grid_def){.extent = {9, 9, 9}, .neighbourhood = PDEVS_VON_NEUMANN, .radius = 2})
            ->offset_count,
        24);
    const pdevs_offset cross[] = {{0, -1, 0}, {-1, 0, 0}, {1, 0, 0}, {0, 1, 0}};
    cr_assert_arr_eq(grid_of((pdevs_grid_def){.extent = {9, 9}, .neighbourhood = PDEVS_VON_NEUMANN})->offsets,
                     cross, sizeof cross);
}

Test(grid, neighbours_wrap_or_fall_off) {
    const struct grid *grid = grid_of((pdevs_grid_def){.extent = {3, 2}, .wrap = {true, false}});
    const uint64_t corner[3] = {0};
    uint64_t found[3];
    cr_assert(pdevs__grid_neighbour(grid, corner, (pdevs_offset){-7, 1, 0}, found) && found[0] == 2 &&
              found[1] == 1);
    cr_assert_not(pdevs__grid_neighbour(grid, corner, (pdevs_offset){0, -1, 0}, found));
}

Test(grid, bad_geometry_is_named) {
    const pdevs_offset offsets[] = {{1, 0, 0}, {1, 0, 0}, {0, 0, 0}, {0, 0, 1}, {INT32_MIN, 0, 0}};
    const uint64_t huge = (uint64_t)1 << 32;
    const struct {
        pdevs_grid_def def;
        const char *cause;
    } cases[] = {
        {{.extent = {0, 4}}, "along x is 0"},
        {{.extent = {4, 0, 4}}, "none along y"},
        {{.extent = {UINT64_MAX}}, "2^40"},
        {{.extent = {huge, huge}}, "2^62"},
        {{.extent = {4, 4}, .radius = 5000}, "radius"},
        {{.extent = {4, 4, 4}, .radius = 1000}, "65536 neighbours"},
        {{.extent = {4}, .neighbourhood = (pdevs_neighbourhood)3}, "unknown kind"},
        {{.extent = {4}, .offsets = offsets, .offset_count = 1}, "not PDEVS_OFFSETS"},
        {{.extent = {4}, .neighbourhood = PDEVS_OFFSETS, .offset_count = 1}, "no offsets"},
        {{.extent = {4}, .neighbourhood = PDEVS_OFFSETS, .offsets = offsets, .offset_count = 2}, "twice"},
        {{.extent = {4}, .neighbourhood = PDEVS_OFFSETS, .offsets = offsets + 2, .offset_count = 1},
         "the cell itself"},
        {{.extent = {4}, .neighbourhood = PDEVS_OFFSETS, .offsets = offsets + 3, .offset_count = 1}, "lacks"},
        {{.extent = {4}, .neighbourhood = PDEVS_OFFSETS, .offsets = offsets + 4, .offset_count = 1},
         "reaches more"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        cr_assert_null(grid_of(cases[i].def), "%s", cases[i].cause);
        cr_assert_not_null(strstr(pdevs_model_error(model), cases[i].cause), "%s", pdevs_model_error(model));
    }
}

Test(grid, boxes_that_wrap_around_do_not_pass_for_inside) {
    const uint64_t extent[3] = {10, 10, 1};
    cr_assert(pdevs__box_normalise(&(pdevs_box){{2, 9}, {8}}, extent));
    cr_assert_not(pdevs__box_normalise(&(pdevs_box){{2, 0}, {UINT64_MAX, 1}}, extent));
    cr_assert_not(pdevs__box_normalise(&(pdevs_box){{2, 10}, {1}}, extent));
}
