/* Reading JSON, through cJSON. */
#ifndef BENCH_JSON_H
#define BENCH_JSON_H

#include <cJSON.h>

#include <stdio.h>
#include <stdlib.h>

#define JSON_MAX_BYTES (64 << 20)

/* NULL if the rest of the file is not JSON, or is too long. */
static inline cJSON *json_read(FILE *file) {
    char *text = malloc(JSON_MAX_BYTES);
    cJSON *value = text ? cJSON_ParseWithLength(text, fread(text, 1, JSON_MAX_BYTES, file)) : NULL;
    free(text);
    return value;
}

/* NaN if there is none. */
static inline double json_number(const cJSON *object, const char *key) {
    return cJSON_GetNumberValue(cJSON_GetObjectItem(object, key));
}

#endif
