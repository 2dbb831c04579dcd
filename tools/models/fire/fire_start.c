/* The state that a fire starts from, in any form. */
#include "fire.h"

#include <math.h>

enum {
    SPARK_RADIUS = 2,
    /* Closer or more sparks than this are not worth a region each. */
    LEAST_LONE_SPACING = 64,
    MOST_LONE_SPARKS = 1024
};

static uint64_t spacing_of(const struct fire *fire) {
    return fire->spacing ? fire->spacing : fire->width;
}

static bool near_spark(uint64_t position, uint64_t spacing) {
    uint64_t within = position % spacing;
    return within + SPARK_RADIUS >= spacing / 2 && within <= spacing / 2 + SPARK_RADIUS;
}

struct fire_start fire_start_alone(const struct fire *fire, uint64_t x, uint64_t y) {
    double temperature = FIRE_AMBIENT;
    if (fire->raster) {
        temperature = fire->raster[y * fire->width + x];
    } else if (near_spark(y, spacing_of(fire)) && near_spark(x, spacing_of(fire))) {
        temperature = FIRE_SPARK;
    }
    if (isnan(temperature)) return (struct fire_start){FIRE_AMBIENT, 0, FIRE_BURNED};
    if (temperature >= FIRE_IGNITION) return (struct fire_start){temperature, FIRE_HEAT, FIRE_BURNING};
    return (struct fire_start){temperature, 0, temperature == FIRE_AMBIENT ? FIRE_INACTIVE : FIRE_UNBURNED};
}

static bool spark_within_one(uint64_t position, uint64_t extent, uint64_t spacing) {
    return near_spark(position, spacing) || (position > 0 && near_spark(position - 1, spacing)) ||
           (position + 1 < extent && near_spark(position + 1, spacing));
}

static bool has_warm_neighbour(const struct fire *fire, uint64_t x, uint64_t y) {
    if (!fire->raster) {
        return spark_within_one(y, fire->height, spacing_of(fire)) &&
               spark_within_one(x, fire->width, spacing_of(fire));
    }
    for (uint64_t row = y ? y - 1 : 0; row <= y + 1 && row < fire->height; row++) {
        for (uint64_t column = x ? x - 1 : 0; column <= x + 1 && column < fire->width; column++) {
            if (fire_start_alone(fire, column, row).temperature != FIRE_AMBIENT) return true;
        }
    }
    return false;
}

struct fire_start fire_start_at(const struct fire *fire, uint64_t x, uint64_t y) {
    struct fire_start start = fire_start_alone(fire, x, y);
    if (start.phase == FIRE_INACTIVE && has_warm_neighbour(fire, x, y)) start.phase = FIRE_UNBURNED;
    return start;
}

/* How many sparks, with the cells around them, reach into an axis. */
static uint64_t sparks_along(uint64_t extent, uint64_t spacing) {
    uint64_t first = spacing / 2 - SPARK_RADIUS - 1;
    return first < extent ? (extent - first - 1) / spacing + 1 : 0;
}

static void cover_spark(pdevs_box *box, int axis, uint64_t spark, uint64_t extent, uint64_t spacing) {
    const uint64_t side = 2 * SPARK_RADIUS + 3;
    box->origin[axis] = spark * spacing + spacing / 2 - SPARK_RADIUS - 1;
    box->extent[axis] = extent - box->origin[axis] < side ? extent - box->origin[axis] : side;
}

pdevs_status fire_set_up(pdevs_model *model, pdevs_id space, const struct fire *fire,
                         pdevs_generate_fn *generate) {
    pdevs_status status = pdevs_model_identify(model, &fire->quantum, sizeof fire->quantum);
    uint64_t spacing = spacing_of(fire);
    void *user = (void *)fire;
    if (fire->raster || spacing < LEAST_LONE_SPACING || fire->width / spacing > MOST_LONE_SPARKS ||
        fire->height / spacing > MOST_LONE_SPARKS) {
        return pdevs_grid_generate(model, space, NULL, generate, user);
    }
    for (uint64_t row = 0; row < sparks_along(fire->height, spacing) && !status; row++) {
        for (uint64_t column = 0; column < sparks_along(fire->width, spacing) && !status; column++) {
            pdevs_box box = {{0}, {0}};
            cover_spark(&box, 0, column, fire->width, spacing);
            cover_spark(&box, 1, row, fire->height, spacing);
            status = pdevs_grid_generate(model, space, &box, generate, user);
        }
    }
    return status;
}
