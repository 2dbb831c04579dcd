/* `pdevs graph`: a model's structure for Graphviz. */
#ifndef APP_GRAPH_H
#define APP_GRAPH_H

#include "app/console.h"
#include "models/model.h"

extern const option_def graph_options[];

/* Coupled models as nested boxes, or if `flat` only the leaves and the direct routes between them. */
bool graph_write(model_run *run, bool flat, FILE *file);
/* `argv` starts with the model's name. */
bool graph_command(console *io, int argc, const char *const *argv);

#endif
