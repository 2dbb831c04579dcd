/* An epidemic among regions, on an irregular Cell-DEVS space:  pdevs run regions.c --regions 5000
 *
 * Each day a region draws its new cases from what it has heard of its neighbours. Its own count takes one to
 * four days to get out, and it is its own neighbour: people take care once they hear of cases at home. */
#include <pdevs/app.h>

#include <stdlib.h>

enum { MOST_NEAR = 5, MOST_NEIGHBOURS = MOST_NEAR + 2 };
enum { INFECTIONS, RECOVERIES };

struct settings {
    uint32_t regions;
    double contacts, caution;
};

struct region {
    double prevalence; /* the value: the share of its people that are infected */
    int64_t susceptible, infected, recovered, delay;
};

static void local(pdevs_context *context, void *state, pdevs_celldevs_step *step) {
    if (!step->woken) return;
    step->wake_after = 1;
    const struct settings *settings = context->user;
    const pdevs_neighbours list = pdevs_celldevs_neighbours(context);
    const double *heard = step->neighbours;
    struct region *region = state;

    /* heard[0] is its own prevalence as it was some days ago. */
    double exposure = region->prevalence / (1 + settings->caution * heard[0]);
    for (size_t i = 1; i < list.count; i++) exposure += list.items[i].weight * heard[i];
    exposure *= settings->contacts;
    int64_t infections = pdevs_random_binomial(context, region->susceptible, exposure / (1 + exposure));
    int64_t recoveries = pdevs_random_binomial(context, region->infected, 0.2);
    int64_t waned = pdevs_random_binomial(context, region->recovered, 0.01);
    region->susceptible += waned - infections;
    region->infected += infections - recoveries;
    region->recovered += recoveries - waned;
    pdevs_tally(context, INFECTIONS, (uint64_t)infections);
    pdevs_tally(context, RECOVERIES, (uint64_t)recoveries);

    if (infections == recoveries) return;
    int64_t people = region->susceptible + region->infected + region->recovered;
    region->prevalence = (double)region->infected / (double)people;
    step->announce_after = (double)region->delay;
}

/* Region 0 has the first cases. */
static void populate(void *user, uint64_t x, uint64_t y, uint64_t z, size_t count, void *states) {
    (void)user, (void)y, (void)z;
    for (struct region *region = states; count--; region++, x++) {
        int64_t people = 1000 + (int64_t)(pdevs_mix(2 * x) % 50000), infected = x == 0 ? 50 : 0;
        *region = (struct region){(double)infected / (double)people, people - infected, infected, 0,
                                  1 + (int64_t)(x % 4)};
    }
}

/* The regions lie on a ring. Each hears itself, a few that follow it, and one that is far away. */
static pdevs_neighbours list_neighbours(uint64_t region, uint64_t regions, pdevs_neighbour *items) {
    uint64_t random = pdevs_mix(2 * region + 1), near = 1 + random % MOST_NEAR;
    items[0] = (pdevs_neighbour){region, 1};
    for (uint64_t i = 1; i <= near; i++)
        items[i] = (pdevs_neighbour){(region + i) % regions, 0.05 / (double)i};
    uint64_t distance = near + 1 + (random >> 8) % (regions - near - 1);
    items[near + 1] = (pdevs_neighbour){(region + distance) % regions, 0.005};
    return (pdevs_neighbours){items, near + 2};
}

static bool build(pdevs_app *app) {
    static const pdevs_member members[] = {
        PDEVS_MEMBER(struct region, prevalence), PDEVS_MEMBER(struct region, susceptible),
        PDEVS_MEMBER(struct region, infected), PDEVS_MEMBER(struct region, recovered)};
    struct settings *settings = app->data;
    pdevs_neighbour(*items)[MOST_NEIGHBOURS] = calloc(settings->regions, sizeof *items);
    pdevs_neighbours *lists = calloc(settings->regions, sizeof *lists);
    bool fits = items && lists;
    if (fits) {
        for (uint32_t i = 0; i < settings->regions; i++)
            lists[i] = list_neighbours(i, settings->regions, items[i]);
        const pdevs_celldevs_def def = {.struct_size = sizeof def,
                                        .state_size = sizeof(struct region),
                                        .value_size = sizeof(double),
                                        .local = local,
                                        .user = settings,
                                        .neighbours = lists,
                                        .cell_count = settings->regions};
        pdevs_id land;
        pdevs_add_celldevs(app->model, PDEVS_NONE, "land", &def, &land);
        pdevs_grid_generate(app->model, land, NULL, populate, NULL);
        pdevs_model_describe(app->model, land, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX,
                             (pdevs_members)PDEVS_MEMBERS(members));
    }
    free(items);
    free(lists);
    return fits || pdevs_app_fail(app, "out of memory for the lists of neighbours");
}

static const pdevs_option options[] = {
    PDEVS_OPTION(struct settings, regions, "500", "how many there are", MOST_NEIGHBOURS, 10000000),
    PDEVS_OPTION(struct settings, contacts, "0.45", "whom a case infects in a day, if all are susceptible", 0,
                 100),
    PDEVS_OPTION(struct settings, caution, "20", "how much known cases reduce contacts at home", 0, 1000)};

PDEVS_APP("regions", .summary = "an epidemic on an irregular Cell-DEVS space", .until = 200,
          .data_size = sizeof(struct settings), .options = PDEVS_OPTIONS(options),
          .tallies = "infections|recoveries", .build = build, .has_space = true);
