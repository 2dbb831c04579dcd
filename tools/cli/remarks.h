/* What gcc or clang says of one version of a rule, in its assembly and in the record of its vectoriser. */
#ifndef CLI_REMARKS_H
#define CLI_REMARKS_H

#include <pdevs/simd.h>

/* Each text is empty if there is nothing to say. */
typedef struct rule_remarks {
    char rule[128];
    pdevs_simd version;
    int vectorised, refused;  /* of its loops over cells */
    bool has_switch, divides; /* integers, one cell at a time */
    char reason[200];         /* the compiler's own, for the first that it refused */
    char inner_loop[256];     /* FILE:LINE of a loop that is left within them */
    char call[128];           /* a function that they call */
} rule_remarks;

/* Reads the next version from `*assembly`, and moves that past it. False if there is none. `record` is gcc's
 * dump of the pass `vect`, or clang's optimisation record. */
bool remarks_next(const char **assembly, const char *record, rule_remarks *found);

#endif
