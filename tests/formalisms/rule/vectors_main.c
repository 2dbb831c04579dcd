/* The last line of `pdevs check` alone: vectors FILE. */
#include "cli/vectors.h"

int main(int argc, char **argv) {
    problem summary = {0};
    vectors_verdict verdict = argc == 2 ? vectors_find(argv[1], stdout, &summary) : VECTORS_UNKNOWN;
    puts(summary.text);
    return (int)verdict;
}
