/* Fire in scalar code over a list of the active cells, so that idle ones cost next to nothing. While
 * most cells are active it scans them all, which is then faster. */
#include "loops/fire_loops.h"
#include "loops/memory.h"

#include <math.h>
#include <string.h>

/* The list is put in order again when one part in so many has been appended or has burned out. */
#define DISORDER_PARTS 16

/* The arrays have a frame of burned cells. */
typedef struct field {
    size_t size, stride;
    double *temperature, *published, *heat;
    uint8_t *phase; /* padded with inactive cells to whole words */
    uint32_t *active, *publishers;
    size_t active_count, disorder;
} field;

/* In the order of memory. */
static void list_active(field *grid) {
    const uint8_t *phase = grid->phase;
    size_t count = 0;
    for (size_t first = 0, end = grid->stride * grid->stride; first < end; first += sizeof(uint64_t)) {
        uint64_t eight = 0;
        memcpy(&eight, phase + first, sizeof eight);
        for (size_t cell = first; eight && cell < first + sizeof eight; cell++)
            if (phase[cell] == FIRE_UNBURNED || phase[cell] == FIRE_BURNING)
                grid->active[count++] = (uint32_t)cell;
    }
    grid->active_count = count;
    grid->disorder = 0;
}

static inline void wake_around(field *grid, size_t cell) {
    uint8_t *phase = grid->phase;
    for (size_t stride = grid->stride, row = cell - stride - 1; row < cell + stride; row += stride) {
        for (size_t near = row; near < row + 3; near++) {
            if (phase[near] != FIRE_INACTIVE) continue;
            phase[near] = FIRE_UNBURNED;
            grid->active[grid->active_count++] = (uint32_t)near;
            grid->disorder++;
        }
    }
}

static void start(const workload *load, field *grid) {
    size_t cells = grid->stride * grid->stride;
    for (size_t cell = 0; cell < cells; cell++) {
        size_t x = cell % grid->stride - 1;
        size_t y = cell / grid->stride - 1;
        bool inside = x < grid->size && y < grid->size;
        grid->published[cell] = grid->temperature[cell] =
            inside ? workload_fire_start(load, x, y) : FIRE_AMBIENT;
        bool burning = grid->temperature[cell] >= FIRE_IGNITION;
        grid->heat[cell] = burning ? FIRE_HEAT : 0;
        grid->phase[cell] = !inside ? FIRE_BURNED : burning ? FIRE_BURNING : FIRE_INACTIVE;
    }
    memset(grid->phase + cells, FIRE_INACTIVE, sizeof(uint64_t));
    for (size_t cell = 0; cell < cells; cell++)
        if (grid->phase[cell] == FIRE_BURNING) wake_around(grid, cell);
    list_active(grid);
}

/* With `scans` it looks at every cell in place of the list. */
static inline __attribute__((always_inline)) uint64_t step(field *whole, bool scans) {
    const field grid = *whole; /* a copy, which a store to a phase cannot alias */
    uint64_t transitions = 0;
    size_t publishers = 0;
    for (size_t i = 0, end = scans ? grid.stride * grid.stride : grid.active_count; i < end; i++) {
        size_t cell = scans ? i : grid.active[i];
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
            whole->disorder++;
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
        wake_around(whole, cell);
    }
    if (whole->disorder > whole->active_count / DISORDER_PARTS) list_active(whole);
    return transitions;
}

/* Apart, so that each loop has all the registers. */
static __attribute__((noinline)) uint64_t step_all(field *grid) {
    return step(grid, true);
}

static __attribute__((noinline)) uint64_t step_listed(field *grid) {
    return step(grid, false);
}

bool plain_fire(const workload *load, sample *out) {
    sample_begin(out);
    size_t stride = load->size + 2;
    size_t cells = stride * stride;
    double *reals = loop_memory(3 * cells * sizeof *reals);
    field grid = {.size = load->size,
                  .stride = stride,
                  .phase = loop_memory(cells + sizeof(uint64_t)),
                  .active = loop_memory(cells * sizeof(uint32_t)),
                  .publishers = loop_memory(cells * sizeof(uint32_t))};
    bool ok = cells <= UINT32_MAX && reals && grid.phase && grid.active && grid.publishers;
    if (ok) {
        grid.temperature = reals;
        grid.published = reals + cells;
        grid.heat = reals + 2 * cells;
        start(load, &grid);
        sample_set_up(out);
        for (uint64_t time = 1; time <= load->until; time++)
            out->transitions += grid.active_count > cells / 2 ? step_all(&grid) : step_listed(&grid);
        sample_ran(out);
        out->digest = fire_digest(grid.temperature + stride + 1, load->size, stride);
    }
    free(reals);
    free(grid.phase);
    free(grid.active);
    free(grid.publishers);
    return ok || problem_set(&out->fault, "out of memory");
}
