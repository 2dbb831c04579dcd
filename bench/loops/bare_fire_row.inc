/* The step of one row of the bare fire. bare_fire.c includes it once for each width of vector, with
 * STEP_ROW, TARGET, LANES and BITS_OF, which packs a comparison's lanes into bits. */

TARGET static uint64_t STEP_ROW(void *argument, uint64_t y, uint64_t step) {
    typedef double reals __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
    typedef int64_t masks __attribute__((vector_size(8 * LANES)));
    const field grid = *(const field *)argument;
    const reals zero = {0};
    masks lane_bit = {0};
    for (int lane = 0; lane < LANES; lane++) lane_bit[lane] = 1 << lane;
    const double *published = grid.published[step % 2];
    double *next_published = grid.published[1 - step % 2];
    uint64_t transitions = 0;
    for (size_t column = 0; column < grid.words; column++) {
        size_t word = word_at(&grid, column, y);
        flags *state = &grid.phases[word];
        uint64_t active =
            state->active | (heard(grid.told[step % 2] + word, grid.words + 2) & ~state->burned);
        uint64_t burning = state->burning;
        uint64_t lit = 0;
        uint64_t out = 0;
        uint64_t told = 0;
        size_t first = cell_at(&grid, column * WORD_CELLS, y);
#pragma GCC unroll 8
        for (int x = 0; x < WORD_CELLS; x += LANES) {
            const double *here = published + first + x;
            reals *temperature = (reals *)(grid.temperature + first + x);
            reals *heat = (reals *)(grid.heat + first + x);
            reals old = *(const reals *)here;
            masks steps = (lane_bit & (int64_t)(active >> x)) != 0;
            masks burns = (lane_bit & (int64_t)(burning >> x)) != 0;
            reals next = FIRE_DIFFUSE(*temperature, *(const reals *)(here - grid.stride),
                                      *(const reals *)(here + grid.stride), *(const reals *)(here - 1),
                                      *(const reals *)(here + 1), *heat);
            masks ignites = steps & ~burns & (next >= FIRE_IGNITION);
            masks dies = burns & (next <= FIRE_EXTINCTION);
            next = SELECT(dies, zero + FIRE_AMBIENT, SELECT(steps, next, *temperature));
            masks tells = dies | (steps & ((reals)((masks)(next - old) & INT64_MAX) > FIRE_QUANTUM));
            *temperature = next;
            *heat = SELECT(ignites, zero + FIRE_HEAT, SELECT(dies, zero, *heat * FIRE_HEAT_DECAY));
            *(reals *)(next_published + first + x) = SELECT(tells, next, old);
            lit |= (uint64_t)BITS_OF(ignites) << x;
            out |= (uint64_t)BITS_OF(dies) << x;
            told |= (uint64_t)BITS_OF(tells) << x;
        }
        transitions += (uint64_t)__builtin_popcountll(active);
        *state = (flags){active & ~out, (burning | lit) & ~out, state->burned | out};
        grid.told[1 - step % 2][word] = told;
    }
    return transitions;
}

#undef STEP_ROW
#undef TARGET
#undef LANES
#undef BITS_OF
