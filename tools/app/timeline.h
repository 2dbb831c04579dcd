/* Each worker's phases and waits, in the Chrome trace format. */
#ifndef APP_TIMELINE_H
#define APP_TIMELINE_H

#include <pdevs/observe.h>

#include <stdio.h>

typedef struct timeline timeline;

/* NULL when out of memory. */
timeline *timeline_create(void);
void timeline_destroy(timeline *spans);
/* A pdevs_span_fn. */
void timeline_record(void *user, const pdevs_span *span);
/* Returns how many spans were left out, because the timeline was full. */
uint64_t timeline_write(const timeline *spans, uint32_t workers, FILE *file);

#endif
