/* An epidemic on a random graph in multiPDEVS, beside the final-size equation.
 *
 * An ill person meets the same few contacts each day, and then is immune. */
#include <pdevs/app.h>

enum { PEOPLE = 50000, FIRST_CASES = 100, CONTACTS = 6, DAYS_ILL = 4 };
enum { INFECTIONS, COLLISIONS }; /* tallies */

static const double chance = 0.1; /* that one meeting infects */

struct person {
    uint8_t days_left; /* of illness */
    bool infected;     /* now or before */
};

/* A proposal need not be a state. */
enum news { INFECTION, DAY_OVER };

static double next_day(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)context;
    (void)self;
    return ((const struct person *)state)->days_left ? 1 : INFINITY;
}

/* A proposal restarts its receiver's clock, so none goes to a contact who is ill already. */
static void meet(pdevs_context *context, const void *state, pdevs_component *self) {
    (void)state;
    for (size_t slot = 0; slot < self->influencer_count; slot++) {
        const struct person *contact = pdevs_influencer(self, slot);
        if (!contact->infected && pdevs_random_uniform(context) < chance)
            pdevs_propose(self, slot, &(enum news){INFECTION}, sizeof(enum news));
    }
    pdevs_propose(self, PDEVS_SELF, &(enum news){DAY_OVER}, sizeof(enum news));
}

/* Several may infect one person in the same step. That is one case, so it is counted here. */
static void react(pdevs_context *context, void *state, double elapsed, pdevs_proposals proposals) {
    (void)elapsed;
    struct person *person = state;
    if (*(const enum news *)proposals.items[0].data == DAY_OVER) {
        person->days_left--;
        return;
    }
    *person = (struct person){DAYS_ILL, true};
    pdevs_tally(context, INFECTIONS, 1);
    pdevs_tally(context, COLLISIONS, proposals.count > 1);
}

static bool build(pdevs_app *app) {
    static const pdevs_member members[] = {PDEVS_MEMBER(struct person, days_left),
                                           PDEVS_MEMBER(struct person, infected)};
    pdevs_model *model = app->model;
    const pdevs_component_def person = {.struct_size = sizeof person,
                                        .name = "person",
                                        .state_size = sizeof(struct person),
                                        .proposal_size = sizeof(enum news),
                                        .time_advance = next_day,
                                        .internal = meet,
                                        .reaction = react};
    pdevs_type type = 0;
    pdevs_id town = 0;
    pdevs_define_component(model, &person, &type);
    pdevs_add_multi(model, PDEVS_NONE, "town", NULL, &town);
    const struct person ill = {DAYS_ILL, true};
    for (uint64_t i = 0; i < PEOPLE; i++) {
        uint64_t contacts[CONTACTS];
        for (int slot = 0; slot < CONTACTS; slot++) contacts[slot] = pdevs_mix(i * CONTACTS + slot) % PEOPLE;
        /* One list for both, so that a slot names the same person to read and to propose to. */
        const pdevs_member_def member = {.struct_size = sizeof member,
                                         .state = i < FIRST_CASES ? &ill : NULL,
                                         .influencers = contacts,
                                         .influencer_count = CONTACTS,
                                         .influencees = contacts,
                                         .influencee_count = CONTACTS};
        pdevs_multi_add(model, town, type, &member, NULL);
    }
    pdevs_model_describe(model, town, PDEVS_SUBJECT_STATE, PDEVS_NO_INDEX,
                         (pdevs_members)PDEVS_MEMBERS(members));
    return true;
}

/* If a share z falls ill, the infections aimed at one person are Poisson with the mean R0 * z. */
static double expected_share(void) {
    double r0 = CONTACTS * (1 - pow(1 - chance, DAYS_ILL)), z = 1;
    for (int round = 0; round < 100; round++) z = 1 - (1 - (double)FIRST_CASES / PEOPLE) * exp(-r0 * z);
    return z;
}

static bool report(pdevs_app *app) {
    double share = (double)(FIRST_CASES + app->stats->tallies[INFECTIONS]) / PEOPLE;
    pdevs_app_real(app, "share_ill", share);
    pdevs_app_real(app, "share_in_theory", expected_share());
    return true;
}

PDEVS_APP("epidemic", .until = INFINITY, .tallies = "infections|collisions", .build = build,
          .report = report);
