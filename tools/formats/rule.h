/* The rule of a Life-like automaton and its grid, as Golly spells them: "B3/S23", "23/3", "B36/S23:T64,48",
 * or by a name such as "HighLife". */
#ifndef FORMATS_RULE_H
#define FORMATS_RULE_H

#include <stdbool.h>
#include <stdint.h>

#define RULE_MAX_SIDE 2000000000

typedef struct life_rule {
    uint16_t birth, survival; /* bit n: with n live neighbours */
    bool has_grid;
    bool torus;       /* otherwise the grid has walls */
    uint64_t side[2]; /* 0: endless along that axis */
} life_rule;

#define RULE_CONWAY ((life_rule){.birth = 1 << 3, .survival = 1 << 2 | 1 << 3})

/* Returns NULL, or why the rule is refused. */
const char *rule_parse(const char *text, life_rule *rule);

typedef struct rule_text {
    char text[72];
} rule_text;

rule_text rule_format(const life_rule *rule);

#endif
