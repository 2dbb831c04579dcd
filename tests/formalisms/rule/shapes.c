/* Rules as people write them: with FAST, some that both compilers must vectorise; without, some that neither
 * can. */
#include <pdevs/rule.h>

#include <math.h>

#define NEAR PDEVS_NEAR

struct settings {
    float weights[5][5];
    int count;
};

PDEVS_BEGIN_RULES

PDEVS_CELL(bit, PDEVS_SHARED(bool, on));
PDEVS_CELL(byte, PDEVS_SHARED(uint8_t, state));
PDEVS_CELL(wire, PDEVS_SHARED(uint8_t, state, 4));
PDEVS_CELL(whole, PDEVS_SHARED(int, grains));
PDEVS_CELL(real, PDEVS_SHARED(float, u));
PDEVS_CELL(mixed, PDEVS_SHARED(bool, lit), PDEVS_SHARED(double, heat), PDEVS_OWN(uint16_t, age));

#ifdef FAST

PDEVS_RULE(life, bit, PDEVS_MOORE_2D(1)) {
    int around = PDEVS_COUNT(on, true);
    cell->on = around == 3 || (around == 2 && cell->on);
}

PDEVS_RULE(life_in_space, byte, PDEVS_MOORE_3D(1)) {
    uint8_t around = 0;
    for (int dz = -1; dz <= 1; dz++)
        for (int dy = -1; dy <= 1; dy++)
            for (int dx = -1; dx <= 1; dx++) around += NEAR(state, dx, dy, dz);
    cell->state = around >= 7 && around <= 11;
}

PDEVS_RULE(wireworld, wire, PDEVS_MOORE_2D(1)) {
    const int heads = PDEVS_COUNT(state, 1);
    switch (cell->state) {
    case 1:
    case 2:
        cell->state++;
        break;
    case 3:
        if (heads == 1 || heads == 2) cell->state = 1;
    }
}

PDEVS_RULE(sandpile, whole, PDEVS_VON_NEUMANN_2D(1)) {
    if (cell->grains >= 4) cell->grains -= 4;
    PDEVS_FOR_NEIGHBOURS(dx, dy) if (NEAR(grains, dx, dy) >= 4) cell->grains++;
}

PDEVS_RULE(blur, real, PDEVS_MOORE_2D(2), struct settings) {
    float sum = 0;
    for (int dy = -2; dy <= 2; dy++)
        for (int dx = -2; dx <= 2; dx++) sum += parameters->weights[dy + 2][dx + 2] * NEAR(u, dx, dy);
    cell->u = sum;
}

PDEVS_RULE(tinder, mixed, PDEVS_VON_NEUMANN_2D(1)) {
    if (cell->lit) {
        cell->lit = ++cell->age < 20;
        return;
    }
    const int flames = PDEVS_COUNT(lit, true);
    cell->heat += 0.1 * (NEAR(heat, -1, 0) + NEAR(heat, 1, 0)) + flames;
    if (cell->heat > 5) cell->lit = true;
}

const pdevs_rule *const shapes[] = {&life, &life_in_space, &wireworld, &sandpile, &blur, &tinder};

#else

PDEVS_RULE(calls, real, PDEVS_MOORE_1D(1)) {
    cell->u = expf(-NEAR(u, 1));
}

PDEVS_RULE(loops, real, PDEVS_MOORE_1D(3), struct settings) {
    for (int dx = 1; dx <= parameters->count; dx++) cell->u += NEAR(u, dx); /* unknown bounds */
}

PDEVS_RULE(switches, byte, PDEVS_MOORE_1D(1)) {
    switch (cell->state) {
    case 0:
        cell->state = NEAR(state, 1);
        break;
    case 1:
        cell->state += NEAR(state, -1);
        break;
    case 5:
        cell->state = NEAR(state, 1) ^ NEAR(state, -1);
    }
}

PDEVS_RULE(divides, whole, PDEVS_MOORE_1D(1), struct settings) {
    cell->grains = NEAR(grains, 1) % parameters->count;
}

const pdevs_rule *const shapes[] = {&calls, &loops, &switches, &divides};

#endif

PDEVS_END_RULES
