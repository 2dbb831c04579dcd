#include "app/timeline.h"

#include <pdevs/pool.h>

#include <inttypes.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* Viewers choke on more. */
enum { MAX_SPANS = 1 << 20, GRANT = 256, CACHE_LINE = 128 };

/* Written only by its worker, and read only between runs. */
typedef struct track {
    _Alignas(CACHE_LINE) pdevs_span *spans;
    size_t count, granted, capacity;
    uint64_t dropped;
} track;

struct timeline {
    track tracks[PDEVS_MAX_THREADS];
    atomic_size_t granted; /* of MAX_SPANS; taken in lots, so that workers seldom meet here */
};

timeline *timeline_create(void) {
    timeline *spans = aligned_alloc(CACHE_LINE, sizeof *spans);
    if (spans) memset(spans, 0, sizeof *spans);
    return spans;
}

void timeline_destroy(timeline *spans) {
    for (size_t i = 0; spans && i < PDEVS_MAX_THREADS; i++) free(spans->tracks[i].spans);
    free(spans);
}

static bool make_room(timeline *spans, track *own) {
    if (own->count < own->granted) return true;
    if (own->dropped || atomic_fetch_add_explicit(&spans->granted, GRANT, memory_order_relaxed) >= MAX_SPANS)
        return false;
    if (own->granted == own->capacity) {
        size_t capacity = 2 * own->capacity + GRANT;
        pdevs_span *grown = realloc(own->spans, capacity * sizeof *grown);
        if (!grown) return false;
        own->spans = grown;
        own->capacity = capacity;
    }
    own->granted += GRANT;
    return true;
}

void timeline_record(void *user, const pdevs_span *span) {
    timeline *spans = user;
    track *own = &spans->tracks[span->worker];
    if (make_room(spans, own))
        own->spans[own->count++] = *span;
    else
        own->dropped++;
}

/* Whole nanoseconds, so that a span ends exactly where the next begins. */
static void open_event(FILE *file, const char *name, uint32_t worker, double begin, double end) {
    long long from = llround(begin * 1e9);
    long long length = llround(end * 1e9) - from;
    (void)fprintf(file,
                  ",\n{\"name\":\"%s\",\"ph\":\"X\",\"pid\":1,\"tid\":%" PRIu32
                  ",\"ts\":%lld.%03lld,\"dur\":%lld.%03lld",
                  name, worker, from / 1000, from % 1000, length / 1000, length % 1000);
}

static void write_wait(FILE *file, uint32_t worker, double begin, double end) {
    if (end <= begin) return;
    open_event(file, "wait", worker, begin, end);
    (void)fputc('}', file);
}

static void write_track(FILE *file, const track *own, uint32_t worker, double start, double finish) {
    static const char *const phases[] = {[PDEVS_PHASE_SETUP] = "set-up",
                                         [PDEVS_PHASE_COLLECT] = "collect",
                                         [PDEVS_PHASE_TRANSITION] = "transition",
                                         [PDEVS_PHASE_REACTION] = "reaction",
                                         [PDEVS_PHASE_TIME_ADVANCE] = "time advance"};
    (void)fprintf(file,
                  ",\n{\"name\":\"thread_name\",\"ph\":\"M\",\"pid\":1,\"tid\":%" PRIu32
                  ",\"args\":{\"name\":\"worker %" PRIu32 "\"}}",
                  worker, worker);
    double idle_since = 0;
    for (size_t i = 0; i < own->count; i++) {
        const pdevs_span *span = &own->spans[i];
        write_wait(file, worker, idle_since, span->begin - start);
        idle_since = span->end - start;
        open_event(file, phases[span->phase], worker, span->begin - start, idle_since);
        (void)fprintf(file, ",\"args\":{\"work\":%" PRIu64 ",\"share\":%" PRIu32 ",\"parallel\":%s}}",
                      span->work, span->share, span->parallel ? "true" : "false");
    }
    if (!own->dropped) write_wait(file, worker, idle_since, finish - start);
}

uint64_t timeline_write(const timeline *spans, uint32_t workers, FILE *file) {
    double start = INFINITY;
    double finish = 0;
    uint64_t dropped = 0;
    for (const track *own = spans->tracks; own < spans->tracks + workers; own++) {
        dropped += own->dropped;
        if (own->count == 0) continue;
        start = fmin(start, own->spans[0].begin);
        finish = fmax(finish, own->spans[own->count - 1].end);
    }
    (void)fputs("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[\n"
                "{\"name\":\"process_name\",\"ph\":\"M\",\"pid\":1,\"args\":{\"name\":\"pdevs\"}}",
                file);
    for (uint32_t worker = 0; worker < workers; worker++)
        write_track(file, &spans->tracks[worker], worker, start, finish);
    (void)fputs("\n]}\n", file);
    return dropped;
}
