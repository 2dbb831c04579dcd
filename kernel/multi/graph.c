#include "multi/graph.h"

struct block *pdevs__graph_create(struct run *run, pdevs_id node) {
    pdevs__fault(run->workers, STAGE_START, node, PDEVS_NO_INDEX, PDEVS_ERROR_UNSUPPORTED,
                 "the parallel engine cannot run it yet");
    return NULL;
}
