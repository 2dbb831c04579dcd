/* From what a command line calls a model, to its definition: a built-in name, a source file or a library. */
#ifndef LOAD_LOAD_H
#define LOAD_LOAD_H

#include "formats/replace.h"

#include <pdevs/app.h>

/* Whether the word names a file of the user's, as its extension tells. */
bool load_is_file(const char *word);
/* Does all but run code of the model's: compiles a source file, and checks the library. */
bool load_prepare(const char *file, file_name *library, problem *fault);
/* A library stays loaded. NULL on failure. */
const pdevs_app_def *load_library(const char *file, const char *library, problem *fault);

/* All of that, for a model of any kind. `word` may be NULL, for a command line that has ended. */
const pdevs_app_def *load_model(const char *word, problem *fault);

#endif
