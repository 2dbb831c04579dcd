/* Writes the draws of rules without end, for `battery`: draws WIDTH HEIGHT DEPTH NUMBERS. It gives so many
 * draws of each cell of that box, row by row, and then those of the next step. */
#include "base/philox.h"

#include <pdevs/rule.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void put(uint32_t bits) {
    static uint32_t buffer[1 << 14];
    static size_t count;
    buffer[count++] = bits;
    if (count < sizeof buffer / sizeof *buffer) return;
    if (fwrite(buffer, sizeof buffer, 1, stdout) != 1) exit(EXIT_SUCCESS);
    count = 0;
}

int main(int argc, char **argv) {
    uint32_t size[4];
    if (argc != 5) return EXIT_FAILURE;
    for (int i = 0; i < 4; i++) size[i] = (uint32_t)strtoul(argv[i + 1], NULL, 10);
    for (uint64_t step = 1;; step++) {
        uint64_t key[4] = {0, 0, 0, PDEVS_NO_INDEX};
        memcpy(&key[2], &(double){(double)step}, sizeof(double));
        philox(key, 1, 0);
        for (uint32_t row = 0; row < size[1] * size[2]; row++) {
            uint64_t row_key = pdevs__row_key(key[0], 0, row % size[1], row / size[1]);
            for (uint32_t x = 0; x < size[0]; x++)
                for (uint32_t number = 0; number < size[3]; number++) put(pdevs__draw(row_key, x, number));
        }
    }
}
