/* PNG pictures of one quantity. */
#ifndef FORMATS_IMAGE_H
#define FORMATS_IMAGE_H

#include "formats/problem.h"

#include <stdint.h>
#include <stdio.h>

/* The pixel for a place on the colour scale, from 0 to 1. What lies beyond is clipped, and NaN is grey. */
uint8_t image_shade(double fraction);
/* `pixels` has the top row first. The caller checks `file` for errors. */
bool image_write_png(FILE *file, uint32_t width, uint32_t height, const uint8_t *pixels, problem *fault);

#endif
