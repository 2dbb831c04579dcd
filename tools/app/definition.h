/* Reading the pdevs_app_def of a model, which may be older or newer than this library, or wrong. */
#ifndef APP_DEFINITION_H
#define APP_DEFINITION_H

#include "formats/problem.h"

#include <pdevs/app.h>

bool definition_read(pdevs_app_def *ours, const pdevs_app_def *theirs, problem *fault);
/* Whether it can stand between the quotes of a JSON string as it is. */
bool definition_is_plain_name(const char *name);
/* Of a list such as "first|second"; 0 for NULL. */
size_t definition_count_names(const char *list);

#endif
