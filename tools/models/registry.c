#include "models/model.h"

#include "entries.h"

#include <string.h>

#define DECLARE(model) extern const model_def model;
MODEL_ENTRIES(DECLARE)

#define ADDRESS(model) &(model),
static const model_def *const models[] = {MODEL_ENTRIES(ADDRESS)};

const model_def *model_at(size_t index) {
    return index < sizeof models / sizeof(const model_def *) ? models[index] : NULL;
}

const model_def *model_find(const char *name) {
    for (size_t i = 0; model_at(i); i++)
        if (strcmp(models[i]->name, name) == 0) return models[i];
    return NULL;
}
