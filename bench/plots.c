/* The pictures of strong scaling, weak scaling and growth. */
#include "chart.h"
#include "metrics.h"
#include "report.h"

#include <stdlib.h>
#include <string.h>

enum { GUIDE, ENGINE, BARRIERS, LOOP };

/* Adds a job's points to its family's panels. */
typedef void plot_fn(const plan *suite, const job *task, chart_panel *panels);

typedef struct plot {
    study study;
    plot_fn *add;
    const char *panel_titles[3]; /* what follows a family's name, for each of its panels */
} plot;

static bool draw(const results *all, const plot *kind, chart *picture, FILE *out) {
    const plan *suite = all->suite;
    const char *family = NULL;
    chart_panel *panels = NULL;
    for (const job *task = suite->jobs; task < suite->jobs + suite->count; task++) {
        if (task->study != kind->study) continue;
        if (task->family != family) {
            if (picture->count + 3 > CHART_PANELS) break;
            family = task->family;
            panels = &picture->panels[picture->count];
            for (size_t i = 0; i < 3 && kind->panel_titles[i]; i++, picture->count++)
                (void)snprintf(panels[i].title, sizeof panels[i].title, "%s%s",
                               kind->study == STUDY_STRONG ? family : strchr(family, '/') + 1,
                               kind->panel_titles[i]);
        }
        if (panels) kind->add(suite, task, panels);
    }
    chart_write(picture, out);
    return true;
}

static void add_speed_up(const plan *suite, const job *task, chart_panel *panel) {
    if (task->runner != RUN_ENGINE && task->runner != RUN_BARRIERS && task->runner != RUN_BARE) return;
    size_t series = task->runner == RUN_ENGINE ? ENGINE : task->runner == RUN_BARRIERS ? BARRIERS : LOOP;
    chart_add_point(&panel->series[series], task->threads, metric_of(suite, task, SPEED_UP));
    if (series == ENGINE) chart_add_point(&panel->series[GUIDE], task->threads, task->threads);
}

bool plot_strong(const results *all, FILE *out) {
    chart picture = {.title = "Strong scaling",
                     .subtitle =
                         "Speed-up of the engine or the bare sweep over one thread of it, at a fixed size.",
                     .x_label = "threads",
                     .legend = {"ideal", "engine, locks", "engine, barriers", "bare sweep"},
                     .base = 2};
    return draw(all, &(plot){STUDY_STRONG, add_speed_up, {""}}, &picture, out);
}

bool plot_weak(const results *all, FILE *out) {
    chart picture = {.title = "Weak scaling",
                     .subtitle =
                         "Rate over that of one thread, with the components growing as the threads do.",
                     .x_label = "threads",
                     .legend = {"ideal", "engine"},
                     .base = 2};
    return draw(all, &(plot){STUDY_WEAK, add_speed_up, {""}}, &picture, out);
}

static void add_growth(const plan *suite, const job *task, chart_panel *panels) {
    size_t series = task->runner == RUN_ENGINE ? ENGINE : task->runner == RUN_BASELINE ? BARRIERS : LOOP;
    double components = metric_of(suite, task, COMPONENTS);
    chart_add_point(&panels[0].series[series], components, 1e9 / metric_of(suite, task, RATE));
    chart_add_point(&panels[1].series[series], components,
                    1e9 * metric_of(suite, task, SETUP_SECONDS) / components);
    chart_add_point(&panels[2].series[series], components, metric_of(suite, task, BYTES_PER_COMPONENT));
}

bool plot_growth(const results *all, FILE *out) {
    chart picture = {.title = "Growth with size",
                     .subtitle = "One thread. A level line is a cost that grows as the size does.",
                     .x_label = "components",
                     .legend = {NULL, "engine", "baseline", "plain loop"},
                     .base = 10};
    plot kind = {STUDY_GROWTH, add_growth, {": ns a transition", ": set-up, ns each", ": bytes each"}};
    return draw(all, &kind, &picture, out);
}
