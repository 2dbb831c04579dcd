/* The texts of --help and of `pdevs list`. */
#ifndef APP_HELP_H
#define APP_HELP_H

#include "models/model.h"

void help_general(FILE *out);
void help_model(FILE *out, const model_def *def);
void help_list(FILE *out);

#endif
