/* The models written by hand, with no kernel: what the hardware gives to a program made for one model. */
#ifndef BENCH_LOOPS_LOOPS_H
#define BENCH_LOOPS_LOOPS_H

#include "workload.h"

#include <pdevs/simd.h>

/* Sequential loops over the obvious arrays, with no intrinsics and no packing of bits. */
bool plain_fire(const workload *load, sample *out);
bool plain_life(const workload *load, sample *out);
bool plain_gossip(const workload *load, sample *out);
bool plain_phold(const workload *load, sample *out);
bool plain_bulk(const workload *load, sample *out);

/* Vectorised sweeps of every cell, a band of rows to a thread, with vectors no wider than `simd`. */
bool bare_fire(const workload *load, uint32_t threads, pdevs_simd simd, sample *out);
bool bare_life(const workload *load, uint32_t threads, pdevs_simd simd, sample *out);
bool bare_wave(const workload *load, uint32_t threads, pdevs_simd simd, sample *out);
/* For heat, brain and forest. Forest draws other numbers than the rule, so its digest is its own. */
bool bare_torus(const workload *load, uint32_t threads, pdevs_simd simd, sample *out);

#endif
