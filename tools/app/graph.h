/* `pdevs graph`: a model's structure for Graphviz. */
#ifndef APP_GRAPH_H
#define APP_GRAPH_H

#include "app/console.h"
#include "app/model.h"

extern const pdevs_options graph_options;

/* Coupled models as nested boxes, or if `flat` only the leaves and the direct routes between them. */
bool graph_write(model_run *run, bool flat, FILE *file);
bool graph_command(console *io, const pdevs_app_def *def, int argc, const char *const *argv);

#endif
