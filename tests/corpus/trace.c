#include "corpus/trace.h"

#include "corpus/rules.h"

#include <inttypes.h>
#include <stdlib.h>

bool trace_add(struct trace *trace, struct record record) {
    trace->count++;
    trace->digest += hash2(hash4(record.time, record.step, record.kind, record.id), record.value);
    return trace->digest_only || LIST_PUSH(&trace->records, record);
}

static int compare(const void *left, const void *right) {
    const struct record *a = left;
    const struct record *b = right;
    const uint64_t keys[][2] = {
        {a->time, b->time}, {a->step, b->step}, {a->kind, b->kind}, {a->id, b->id}, {a->value, b->value}};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        if (keys[i][0] != keys[i][1]) return keys[i][0] < keys[i][1] ? -1 : 1;
    return 0;
}

bool trace_print(struct trace *trace, FILE *file) {
    if (trace->records.count)
        qsort(trace->records.items, trace->records.count, sizeof(struct record), compare);
    for (size_t i = 0; i < trace->records.count; i++) {
        const struct record *record = &trace->records.items[i];
        (void)fprintf(file, "%" PRIu64 " %" PRIu64 " %c %" PRIu64 " %016" PRIx64 "\n", record->time,
                      record->step, (int)record->kind, record->id, record->value);
    }
    (void)fprintf(file, "total %" PRIu64 " %016" PRIx64 "\n", trace->count, trace->digest);
    return fflush(file) == 0 && !ferror(file);
}

void trace_free(struct trace *trace) {
    free(trace->records.items);
}
