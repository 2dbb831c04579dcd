/* The built-in models. */
#ifndef LOAD_REGISTRY_H
#define LOAD_REGISTRY_H

#include "app/model.h"

/* NULL past the last. */
const pdevs_app_def *registry_at(size_t index);
/* NULL for an unknown name. */
const pdevs_app_def *registry_find(const char *name);
/* Likewise, but says so. `name` may be NULL, for a command line that has ended. */
const pdevs_app_def *registry_require(const char *name, problem *fault);

/* As model_open, for the model that `argv` starts with. */
bool model_parse(model_run *run, int argc, const char *const *argv, option_set *extra, problem *fault);

#endif
