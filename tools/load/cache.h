/* Compiling a model only if its content has changed.
 *
 * The *recipe* is a hash of the command line, the compiler and the source. RECIPE.d is the compiler's list of
 * the files that it read. The *key* is a hash of the recipe and those files, and names the product, which
 * ends in a hash of the key and itself. Files are renamed into place, so the lock only saves repeated work.
 */
#ifndef LOAD_CACHE_H
#define LOAD_CACHE_H

#include "formats/replace.h"
#include "load/compiler.h"

/* Gives the path of the library or the program. All that the compiler prints goes to `messages`. */
bool cache_get(const char *source, product wanted, int messages, file_name *path, problem *fault);

#endif
