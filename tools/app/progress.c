#include "app/progress.h"

#include "app/signals.h"

#include <math.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { BAR_CELLS = 20, DEFAULT_COLUMNS = 80 };

double progress_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static uint64_t count_transitions(model_run *run) {
    pdevs_stats stats = {.struct_size = sizeof stats};
    pdevs_sim_stats(run->app.sim, &stats);
    return stats.transitions;
}

void progress_begin(progress *bar, model_run *run) {
    /* Under MPI the other ranks could not tell a pause from a stop. */
    if (!isatty(STDERR_FILENO) || (run->transport && run->transport->ranks > 1)) return;
    *bar = (progress){.until = run->app.until};
    signals_pause_soon();
    bar->from = bar->time = pdevs_sim_time(run->app.sim);
    bar->began = bar->drawn_at = progress_clock();
    bar->transitions = count_transitions(run);
}

static void format_rate(char *text, size_t capacity, double rate) {
    const char *unit = " kMGT";
    for (; rate >= 999.5 && unit[1]; unit++) rate /= 1000;
    (void)snprintf(text, capacity, "%.3g%.*s transitions/s", rate, *unit != ' ', unit);
}

static void format_duration(char *text, size_t capacity, double seconds) {
    long whole = seconds < 1e8 ? lround(seconds) : -1;
    if (whole < 0)
        (void)snprintf(text, capacity, "?");
    else if (whole < 3600)
        (void)snprintf(text, capacity, "%ld:%02ld", whole / 60, whole % 60);
    else
        (void)snprintf(text, capacity, "%ld:%02ld:%02ld", whole / 3600, whole / 60 % 60, whole % 60);
}

static void draw(progress *bar, double transitions_a_second) {
    char rate[32];
    char duration[32];
    char line[160];
    format_rate(rate, sizeof rate, transitions_a_second);
    if (isfinite(bar->until) && bar->until > bar->from) {
        double done = (bar->time - bar->from) / (bar->until - bar->from);
        char cells[BAR_CELLS + 1] = "";
        for (int i = 0; i < BAR_CELLS; i++) cells[i] = i + 0.5 < done * BAR_CELLS ? '#' : '-';
        format_duration(duration, sizeof duration, (bar->until - bar->time) / bar->pace);
        (void)snprintf(line, sizeof line, "[%s] %3.0f%%  %s left  %s  t = %.7g", cells, floor(100 * done),
                       duration, rate, bar->time);
    } else {
        format_duration(duration, sizeof duration, bar->drawn_at - bar->began);
        (void)snprintf(line, sizeof line, "%s so far  %s  t = %.7g", duration, rate, bar->time);
    }
    /* A line that wrapped could not be drawn over. */
    struct winsize window = {0};
    int columns =
        ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col ? window.ws_col : DEFAULT_COLUMNS;
    (void)fprintf(stderr, "\r%.*s\033[K", columns - 1, line);
    bar->drawn = true;
}

void progress_update(progress *bar, model_run *run) {
    double elapsed = progress_clock() - bar->drawn_at;
    double time = pdevs_sim_time(run->app.sim);
    double pace = (time - bar->time) / elapsed;
    uint64_t transitions = count_transitions(run);
    double rate = (double)(transitions - bar->transitions) / elapsed;
    bar->pace = bar->drawn ? 0.8 * bar->pace + 0.2 * pace : pace;
    bar->drawn_at += elapsed;
    bar->time = time;
    bar->transitions = transitions;
    draw(bar, rate);
    signals_pause_soon();
}

void progress_clear(progress *bar) {
    if (bar->drawn) (void)fputs("\r\033[K", stderr);
    bar->drawn = false;
}
