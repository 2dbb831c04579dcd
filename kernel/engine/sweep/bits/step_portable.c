#define STEP pdevs__circuit_step_portable
#define TARGET
#define VECTOR_BYTES 16

#include "engine/sweep/bits/step.inc"
