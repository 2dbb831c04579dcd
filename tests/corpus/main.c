#include "corpus/command.h"

int main(int argc, char **argv) {
    return corpus_main(argc, argv, NULL);
}
