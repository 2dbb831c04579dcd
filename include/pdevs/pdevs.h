/* pdevs: a multithreaded simulation kernel for Parallel DEVS and multiPDEVS. */
#ifndef PDEVS_PDEVS_H
#define PDEVS_PDEVS_H

#include <pdevs/atomic.h>
#include <pdevs/base.h>
#include <pdevs/checkpoint.h>
#include <pdevs/context.h>
#include <pdevs/grid.h>
#include <pdevs/inspect.h>
#include <pdevs/model.h>
#include <pdevs/observe.h>
#include <pdevs/pool.h>
#include <pdevs/sim.h>
#include <pdevs/state.h>
#include <pdevs/transport.h>

#endif
