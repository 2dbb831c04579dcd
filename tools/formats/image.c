#include "formats/image.h"

#include <math.h>
#include <png.h>
#include <string.h>

enum { SHADES = 255, GREY = SHADES, CHANNELS = 3 };

/* Nine even samples of Matplotlib's "inferno" map (CC0), whose lightness rises steadily. */
static const uint8_t stops[][CHANNELS] = {
    {0, 0, 4},     {33, 12, 74},  {87, 16, 110},  {138, 34, 106},  {188, 55, 84},
    {228, 90, 49}, {249, 142, 9}, {249, 203, 53}, {252, 255, 164},
};

uint8_t image_shade(double fraction) {
    return isnan(fraction) ? GREY : (uint8_t)lround(fmin(fmax(fraction, 0), 1) * (SHADES - 1));
}

static void fill_palette(uint8_t palette[][CHANNELS]) {
    const int spans = sizeof stops / sizeof stops[0] - 1;
    for (int shade = 0; shade < SHADES; shade++) {
        double place = (double)(shade * spans) / (SHADES - 1);
        int span = place < spans ? (int)place : spans - 1;
        for (int c = 0; c < CHANNELS; c++)
            palette[shade][c] =
                (uint8_t)lround(stops[span][c] + (place - span) * (stops[span + 1][c] - stops[span][c]));
    }
    memset(palette[GREY], 110, CHANNELS);
}

bool image_write_png(FILE *file, uint32_t width, uint32_t height, const uint8_t *pixels, problem *fault) {
    uint8_t palette[SHADES + 1][CHANNELS];
    fill_palette(palette);
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = width,
                       .height = height,
                       .format = PNG_FORMAT_RGB_COLORMAP,
                       .colormap_entries = SHADES + 1};
    /* The caller's check names the file and the cause; libpng would say only "Write Error". */
    if (png_image_write_to_stdio(&image, file, 0, pixels, 0, palette) || ferror(file)) return true;
    return problem_set(fault, "cannot make a PNG: %s", image.message);
}
