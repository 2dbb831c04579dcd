#include "run/contest.h"

#define FIRST_TURN_NANOSECONDS 1000000
#define FIRST_TURN_PIECES 4
#define TRIAL_NANOSECONDS 50000
#define TRIAL_PIECES 3
#define HOPELESS 1.6 /* times the cost of the leader: the trial need not go on */
/* A turn is at least so many times as long as the trial before it, and grows to at most so many. */
#define LEAST_TURN 16
#define MOST_TURN 1024
/* A change has costs of its own, so the other way must be clearly faster. */
#define CLEARLY 0.95

static void begin_next(struct contest *contest, bool on_trial) {
    contest->on_trial = on_trial;
    contest->warm = false;
    contest->pieces = 0;
    contest->nanoseconds = contest->items = 0;
}

static void judge(struct contest *contest, double cost) {
    uint64_t trial = contest->nanoseconds, turn = 4 * contest->turn_nanoseconds;
    if (cost < CLEARLY * contest->leader_cost) {
        contest->challenger_leads = !contest->challenger_leads;
        turn = 0;
    }
    contest->turn_nanoseconds = turn < LEAST_TURN * trial  ? LEAST_TURN * trial
                                : turn > MOST_TURN * trial ? MOST_TURN * trial
                                                           : turn;
    begin_next(contest, false);
}

void pdevs__contest_score(struct contest *contest, uint64_t nanoseconds, uint64_t items) {
    if (!contest->warm) {
        contest->warm = true;
        return;
    }
    contest->pieces++;
    contest->nanoseconds += nanoseconds;
    contest->items += items;
    double cost = (double)contest->nanoseconds / (double)contest->items;
    if (contest->on_trial) {
        if (contest->nanoseconds >= TRIAL_NANOSECONDS &&
            (contest->pieces >= TRIAL_PIECES || cost > HOPELESS * contest->leader_cost))
            judge(contest, cost);
    } else if (contest->turn_nanoseconds
                   ? contest->nanoseconds >= contest->turn_nanoseconds
                   : contest->nanoseconds >= FIRST_TURN_NANOSECONDS && contest->pieces >= FIRST_TURN_PIECES) {
        contest->leader_cost = cost;
        begin_next(contest, true);
    }
}
