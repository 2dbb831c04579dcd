#include "chart.h"

#include "formats/quote.h"

#include <math.h>
#include <stdbool.h>

enum {
    COLUMNS = 3,
    HEADER = 84,
    PANEL_WIDTH = 300,
    PANEL_HEIGHT = 220,
    LEFT = 56,
    TOP = 26,
    PLOT_WIDTH = 220,
    PLOT_HEIGHT = 146,
    MOST_TICKS = 8
};

/* The colours can be told apart with any common colour blindness. */
static const char *const strokes[CHART_SERIES] = {
    "stroke='#888' stroke-dasharray='4 3'", "stroke='#0072b2' stroke-width='2'",
    "stroke='#d55e00' stroke-width='2'", "stroke='#009e73' stroke-width='2'"};

void chart_add_point(chart_series *series, double x, double y) {
    if (series->count == CHART_POINTS || !isfinite(x) || !isfinite(y) || x <= 0 || y <= 0) return;
    series->x[series->count] = x;
    series->y[series->count++] = y;
}

/* From base^low to base^high. */
typedef struct axis {
    double base;
    int low, high;
} axis;

static axis fit_axis(const chart_panel *panel, double base, bool vertical) {
    /* A point just past a power does not earn the axis another one. */
    const double slack = 0.04;
    double low = INFINITY;
    double high = -INFINITY;
    for (const chart_series *series = panel->series; series < panel->series + CHART_SERIES; series++) {
        for (size_t i = 0; i < series->count; i++) {
            double power = log((vertical ? series->y : series->x)[i]) / log(base);
            low = fmin(low, floor(power + slack));
            high = fmax(high, ceil(power - slack));
        }
    }
    return low > high ? (axis){base, 0, 1} : (axis){base, (int)low, (int)fmax(high, low + 1)};
}

static double fraction(axis along, double value) {
    return (log(value) / log(along.base) - along.low) / (along.high - along.low);
}

static void write_ticks(axis along, bool vertical, FILE *out) {
    for (int power = along.low; power <= along.high; power += 1 + (along.high - along.low) / MOST_TICKS) {
        double value = pow(along.base, power);
        char label[32];
        if (value >= 1e6) {
            (void)snprintf(label, sizeof label, "%gM", value / 1e6);
        } else if (value >= 1e3 && along.base == 10) {
            (void)snprintf(label, sizeof label, "%gk", value / 1e3);
        } else {
            (void)snprintf(label, sizeof label, "%.4g", value);
        }
        if (vertical) {
            double y = PLOT_HEIGHT * (1 - fraction(along, value));
            (void)fprintf(
                out,
                "<path d='M0 %.1fh%d' stroke='#ddd'/><text x='-7' y='%.1f' text-anchor='end'>%s</text>\n", y,
                PLOT_WIDTH, y + 4, label);
        } else {
            double x = PLOT_WIDTH * fraction(along, value);
            (void)fprintf(
                out,
                "<path d='M%.1f 0v%d' stroke='#ddd'/><text x='%.1f' y='%d' text-anchor='middle'>%s</text>\n",
                x, PLOT_HEIGHT, x, PLOT_HEIGHT + 17, label);
        }
    }
}

static void write_series(const chart_series *series, size_t index, axis across, axis up, FILE *out) {
    double x[CHART_POINTS];
    double y[CHART_POINTS];
    (void)fprintf(out, "<g fill='none' %s><polyline points='", strokes[index]);
    for (size_t i = 0; i < series->count; i++) {
        x[i] = PLOT_WIDTH * fraction(across, series->x[i]);
        y[i] = PLOT_HEIGHT * (1 - fraction(up, series->y[i]));
        (void)fprintf(out, "%.1f,%.1f ", x[i], y[i]);
    }
    (void)fputs("'/>", out);
    for (size_t i = 0; index > 0 && i < series->count; i++)
        (void)fprintf(out, "<circle cx='%.1f' cy='%.1f' r='2.5' fill='white'><title>%.3g</title></circle>",
                      x[i], y[i], series->y[i]);
    (void)fputs("</g>\n", out);
}

static void write_panel(const chart *picture, size_t index, FILE *out) {
    const chart_panel *panel = &picture->panels[index];
    axis across = fit_axis(panel, picture->base, false);
    axis up = fit_axis(panel, picture->base, true);
    (void)fprintf(out, "<g transform='translate(%zu %zu)'><text y='-10' font-weight='bold'>",
                  index % COLUMNS * PANEL_WIDTH + LEFT, HEADER + index / COLUMNS * PANEL_HEIGHT + TOP);
    quote_xml(out, panel->title);
    (void)fputs("</text>\n", out);
    write_ticks(across, false, out);
    write_ticks(up, true, out);
    for (size_t i = 0; i < CHART_SERIES; i++)
        if (panel->series[i].count) write_series(&panel->series[i], i, across, up, out);
    (void)fprintf(out, "<text x='%d' y='%d' text-anchor='middle' fill='#666'>%s</text></g>\n", PLOT_WIDTH / 2,
                  PLOT_HEIGHT + 33, picture->x_label);
}

void chart_write(const chart *picture, FILE *out) {
    int width = COLUMNS * PANEL_WIDTH;
    size_t height = HEADER + (picture->count + COLUMNS - 1) / COLUMNS * PANEL_HEIGHT;
    (void)fprintf(out,
                  "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%zu' viewBox='0 0 %d %zu' "
                  "font-family='sans-serif' font-size='12' fill='#222'>\n<rect width='100%%' height='100%%' "
                  "fill='white'/>\n"
                  "<text x='16' y='26' font-size='17' font-weight='bold'>%s</text>\n<text x='16' y='46' "
                  "fill='#666'>%s</text>\n",
                  width, height, width, height, picture->title,
                  picture->count ? picture->subtitle : "No case of this kind was run.");
    for (int i = 0, x = 16; i < CHART_SERIES; i++) {
        if (!picture->legend[i]) continue;
        (void)fprintf(out, "<path d='M%d 66h26' %s/><text x='%d' y='70'>%s</text>\n", x, strokes[i], x + 32,
                      picture->legend[i]);
        x += 170;
    }
    for (size_t i = 0; i < picture->count; i++) write_panel(picture, i, out);
    (void)fputs("</svg>\n", out);
}
