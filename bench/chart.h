/* Small line charts on logarithmic axes, side by side in one SVG picture. Texts must need no escaping. */
#ifndef BENCH_CHART_H
#define BENCH_CHART_H

#include <stddef.h>
#include <stdio.h>

#define CHART_SERIES 4
#define CHART_POINTS 16
#define CHART_PANELS 32

typedef struct chart_series {
    double x[CHART_POINTS], y[CHART_POINTS];
    size_t count;
} chart_series;

typedef struct chart_panel {
    char title[64];
    chart_series series[CHART_SERIES];
} chart_panel;

typedef struct chart {
    const char *title, *subtitle, *x_label;
    const char *legend[CHART_SERIES]; /* the first series is a dashed guide; NULL for one that is not used */
    double base;                      /* of both axes: 2 or 10 */
    chart_panel panels[CHART_PANELS];
    size_t count;
} chart;

/* Leaves out a point that a logarithmic axis cannot show. */
void chart_add_point(chart_series *series, double x, double y);
void chart_write(const chart *picture, FILE *out);

#endif
