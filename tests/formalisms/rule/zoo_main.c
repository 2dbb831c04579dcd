/* Holds a zoo that another compiler built to the plain loops. */
#include "zoo.h"

#include <stdio.h>

int main(void) {
    const pdevs_sim_def def = {.struct_size = sizeof def, .threads = 1, .seed = 3};
    int failed = 0;
    for (int which = 0; which < ZOO_SIZE; which++) {
        for (pdevs_simd simd = PDEVS_SIMD_PORTABLE; simd <= PDEVS_SIMD_AVX512; simd++) {
            const char *difference = zoo_difference(which, simd, &def);
            if (difference) printf("%s, version %d: %s\n", zoo[which]->name, simd, difference);
            failed |= difference != NULL;
        }
    }
    return failed;
}
