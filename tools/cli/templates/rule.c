/* An illness spreads over a torus. All cells step together, and each sees its neighbours as they were.
 *
 *     pdevs run FILE --output NAME.png
 *     pdevs check FILE */
#include <pdevs/app.h>
#include <pdevs/rule.h>

enum { HEALTHY, ILL, IMMUNE, HEALTHS };

struct chances {
    float infection, recovery;
};

PDEVS_BEGIN_RULES

PDEVS_CELL(person, PDEVS_SHARED(uint8_t, health, HEALTHS));

PDEVS_RULE(illness, person, PDEVS_MOORE_2D(1), struct chances) {
    int ill = PDEVS_COUNT(health, ILL);
    if (cell->health == HEALTHY && ill > 0) {
        if (pdevs_draw_chance(here, parameters->infection * (float)ill)) cell->health = ILL;
    } else if (cell->health == ILL) {
        if (pdevs_draw_chance(here, parameters->recovery)) cell->health = IMMUNE;
    }
}

PDEVS_END_RULES

static void start(void *state, const pdevs_start *at) {
    bool in_middle = at->x == at->extent[0] / 2 && at->y == at->extent[1] / 2;
    ((person *)state)->health = in_middle || at->uniform < 0.0002 ? ILL : HEALTHY;
}

static const pdevs_option options[] = {
    PDEVS_OPTION(struct chances, infection, "0.08", "the chance from each ill neighbour in a step", 0, 0.125),
    PDEVS_OPTION(struct chances, recovery, "0.1", "the chance in a step", 0, 1),
};

PDEVS_APP("NAME", .until = 100, .options = PDEVS_OPTIONS(options), .rule = &illness, .wrap = true,
          .start = start, .states = "healthy|ill|immune");
