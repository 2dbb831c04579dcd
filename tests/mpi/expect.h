/* Criterion forks for each test, which MPI does not allow, so these tests are a plain program on each rank.
 */
#ifndef PDEVS_TESTS_MPI_EXPECT_H
#define PDEVS_TESTS_MPI_EXPECT_H

#include <pdevs/mpi.h>

#include <stdio.h>
#include <stdlib.h>

static inline void expect(bool holds, const char *file, int line, const char *claim) {
    if (holds) return;
    fprintf(stderr, "%s:%d: not so: %s\n", file, line, claim);
    abort();
}

#define EXPECT(claim) expect(claim, __FILE__, __LINE__, #claim)

#endif
