/* Fire as one pass over all cells in each step, then one over those that publish. */
#include "loops/fire_loops.h"

#include <math.h>
#include <stdlib.h>

/* The arrays have a frame of burned cells. */
typedef struct field {
    size_t size, stride;
    double *temperature, *published, *heat;
    uint8_t *phase;
    uint32_t *publishers;
} field;

static void wake_around(uint8_t *phase, size_t stride, size_t cell) {
    for (uint8_t *row = phase + cell - stride - 1; row <= phase + cell + stride - 1; row += stride)
        for (size_t x = 0; x < 3; x++)
            if (row[x] == FIRE_INACTIVE) row[x] = FIRE_UNBURNED;
}

static void start(const workload *load, field grid) {
    for (size_t cell = 0; cell < grid.stride * grid.stride; cell++) {
        size_t x = cell % grid.stride - 1;
        size_t y = cell / grid.stride - 1;
        bool inside = x < grid.size && y < grid.size;
        grid.published[cell] = grid.temperature[cell] =
            inside ? workload_fire_start(load, x, y) : FIRE_AMBIENT;
        bool burning = grid.temperature[cell] >= FIRE_IGNITION;
        grid.heat[cell] = burning ? FIRE_HEAT : 0;
        grid.phase[cell] = !inside ? FIRE_BURNED : burning ? FIRE_BURNING : FIRE_INACTIVE;
    }
    for (size_t cell = 0; cell < grid.stride * grid.stride; cell++)
        if (grid.phase[cell] == FIRE_BURNING) wake_around(grid.phase, grid.stride, cell);
}

static uint64_t step(field grid) {
    uint64_t transitions = 0;
    size_t publishers = 0;
    for (size_t cell = grid.stride, end = grid.stride * (grid.size + 1); cell < end; cell++) {
        uint8_t phase = grid.phase[cell];
        if (phase != FIRE_UNBURNED && phase != FIRE_BURNING) continue;
        transitions++;
        const double *here = grid.published + cell;
        double temperature = FIRE_DIFFUSE(grid.temperature[cell], *(here - grid.stride), here[grid.stride],
                                          here[-1], here[1], grid.heat[cell]);
        bool goes_out = phase == FIRE_BURNING && temperature <= FIRE_EXTINCTION;
        if (goes_out) {
            grid.phase[cell] = FIRE_BURNED;
            temperature = FIRE_AMBIENT;
        } else if (phase == FIRE_BURNING) {
            grid.heat[cell] *= FIRE_HEAT_DECAY;
        } else if (temperature >= FIRE_IGNITION) {
            grid.phase[cell] = FIRE_BURNING;
            grid.heat[cell] = FIRE_HEAT;
        }
        grid.temperature[cell] = temperature;
        if (goes_out || fabs(temperature - *here) > FIRE_QUANTUM)
            grid.publishers[publishers++] = (uint32_t)cell;
    }
    for (size_t i = 0; i < publishers; i++) {
        size_t cell = grid.publishers[i];
        grid.published[cell] = grid.temperature[cell];
        wake_around(grid.phase, grid.stride, cell);
    }
    return transitions;
}

bool plain_fire(const workload *load, sample *out) {
    sample_begin(out);
    size_t stride = load->size + 2;
    size_t cells = stride * stride;
    field grid = {load->size,
                  stride,
                  calloc(cells, sizeof(double)),
                  calloc(cells, sizeof(double)),
                  calloc(cells, sizeof(double)),
                  calloc(cells, 1),
                  calloc(cells, sizeof(uint32_t))};
    bool ok = cells <= UINT32_MAX && grid.temperature && grid.published && grid.heat && grid.phase &&
              grid.publishers;
    if (ok) {
        start(load, grid);
        sample_set_up(out);
        for (uint64_t time = 1; time <= load->until; time++) out->transitions += step(grid);
        sample_ran(out);
        out->digest = fire_digest(grid.temperature + stride + 1, load->size, stride);
    }
    free(grid.temperature);
    free(grid.published);
    free(grid.heat);
    free(grid.phase);
    free(grid.publishers);
    return ok || problem_set(&out->fault, "out of memory");
}
