/* The folder of compiled models. They are run, so nobody but the user may write there. */
#ifndef LOAD_CACHE_FOLDER_H
#define LOAD_CACHE_FOLDER_H

#include "formats/replace.h"

/* Finds it, and makes it if need be. */
bool cache_folder_open(file_name *folder, problem *fault);
/* Removes what has not been used for a month. */
void cache_folder_prune(const char *folder);

#endif
