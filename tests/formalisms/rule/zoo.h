/* Rules of many shapes. zoo.c is both C and C++, and plain.c has each again as an ordinary loop. */
#ifndef TESTS_FORMALISMS_RULE_ZOO_H
#define TESTS_FORMALISMS_RULE_ZOO_H

#include <pdevs/rule.h>
#include <pdevs/sim.h>

PDEVS_BEGIN_C

struct reaction_rates {
    float feed, kill;
};

enum { COLD, ALIGHT, ASH, EMBER_PHASES };

PDEVS_BEGIN_RULES
PDEVS_CELL(reaction_cell, PDEVS_SHARED(float, u), PDEVS_SHARED(float, v));
PDEVS_CELL(bug_cell, PDEVS_SHARED(bool, alive));
PDEVS_CELL(dune_cell, PDEVS_SHARED(int16_t, height), PDEVS_OWN(bool, rose));
PDEVS_CELL(ember_cell, PDEVS_SHARED(double, heat), PDEVS_OWN(double, fuel),
           PDEVS_SHARED(uint8_t, phase, EMBER_PHASES));
PDEVS_CELL(cube_cell, PDEVS_SHARED(uint32_t, value), PDEVS_OWN(uint64_t, sum));
PDEVS_END_RULES

enum { REACTION, BUGS, DUNE, EMBER, CUBE, ZOO_SIZE };

extern const pdevs_rule *const zoo[ZOO_SIZE];

/* Adds one of them, on a grid that is no whole number of vectors wide. */
void zoo_add(pdevs_model *model, int which, pdevs_simd simd);
/* Runs that, and returns the first way in which it differs from the plain loop, or NULL. */
const char *zoo_difference(int which, pdevs_simd simd, const pdevs_sim_def *def);

PDEVS_END_C

#endif
