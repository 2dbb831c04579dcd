/* The pool's fork, join and component locks: kernel/pool/barrier.c and lock.c, under the same names.
 *
 * Spin looks for a deadlock, for a read of a stale or half-written state, and for a share that runs twice or
 * not at all. Memory is sequentially consistent here; ThreadSanitizer checks the orders in the code. A spin
 * is a free choice between seeing the change and giving up, so that every endless wait shows as a deadlock.
 *
 * SHARES   2 meet at one counter; 3 at a tree of two leaves and a root
 * STEPS    each is a job of transitions and a job of reactions and time advances
 * BARRIERS the time advances get a job of their own, without locks
 * LENT=n   n threads of the host run the shares, in any order
 * FORKED   the pool's threads are gone, as in a forked child
 * BROKEN_* faults that Spin must find */

#if SHARES == 2
#define LEAVES 1
#define ROOT 0
#define leaf_of(share) 0
#define size_of(group) 2
#else
#define LEAVES 2
#define ROOT 2
#define leaf_of(share) ((share) / 2)
#define size_of(group) ((group) == 1 -> 1 : 2)
#endif

#if defined(LENT) || defined(FORKED)
#define THREADS_MAY_BE_MISSING true
#else
#define THREADS_MAY_BE_MISSING false
#endif

#define NONE 255

mtype = {TRANSITIONS, REACTIONS, ADVANCES, REACTIONS_THEN_ADVANCES, NOTHING};

byte claimed[SHARES], next_owed[SHARES];
byte arrived[ROOT + 1];
bool awaited, closing;
byte posted[LEAVES], sleepers[LEAVES]; /* `posted` is a leaf's `ticket` */
mtype job[LEAVES];

/* The futexes' queues, with a bit for each thread. */
byte asleep_on_ticket[LEAVES], asleep_on_arrived;

/* Each share owns one component, whose state has two halves. */
bool lock[SHARES], proposed[SHARES];
byte low[SHARES], high[SHARES];

/* For the assertions only. */
byte due[SHARES], tasks_done[SHARES];

#ifdef LENT
byte unstarted, unreturned; /* the host's tasks, a bit for each */
#endif

/* `struct runner`, and the locals of the functions below. */
#define RUNNER byte thread, ticket, owed = NONE, share, group, other, helped, seen; bool won; mtype kind

inline sleep_on(word, queue) {
    atomic {
        if
        :: word == seen -> queue = queue | 1 << thread; !(queue & 1 << thread)
        :: true /* the word has changed, or a signal came */
        fi;
        seen = 0
    }
}

inline claim(which) {
#ifdef BROKEN_PLAIN_CLAIM
    won = claimed[which] == ticket - 1;
    if :: won -> claimed[which] = ticket :: else fi
#else
    d_step { won = claimed[which] == ticket - 1; if :: won -> claimed[which] = ticket :: else fi }
#endif
}

inline read_state(component) {
    assert(low[component] == due[component] && high[component] == due[component])
}

inline transition(which) {
    if
    :: d_step {
           /* Nothing else touches these within this job, so one step loses no behaviour. */
           read_state((which + 1) % SHARES);
           proposed[(which + 1) % SHARES] = true;
           lock[(which + 1) % SHARES] = true;
           due[(which + 1) % SHARES]++
       }
    :: read_state((which + 1) % SHARES)
    fi
}

inline react(which) {
    if
    :: proposed[which] ->
        d_step { proposed[which] = false; low[which]++ };
#ifdef BROKEN_EARLY_RELEASE
        lock[which] = false; high[which]++
#else
        high[which]++; lock[which] = false
#endif
    :: else
    fi
}

inline task(which) {
    if
    :: kind == TRANSITIONS -> transition(which)
    :: kind == REACTIONS || kind == REACTIONS_THEN_ADVANCES -> react(which)
    :: kind == ADVANCES -> read_state((which + 1) % SHARES)
    fi;
    d_step { tasks_done[which]++; assert(tasks_done[which] == ticket) }
}

inline help() {
    do
    :: helped < SHARES ->
        claim(helped);
        if
        :: won -> task(helped); d_step { next_owed[helped] = owed; owed = helped; helped++ }
        :: else -> helped++
        fi
    :: else -> helped = 0; break
    od
}

inline lock_read(component) {
#if defined(BROKEN_NO_HELP)
    !lock[component]
#elif defined(BROKEN_NO_READ_LOCK)
    skip
#else
    if
    :: !lock[component]
    :: lock[component] -> help(); !lock[component]
    :: !THREADS_MAY_BE_MISSING -> !lock[component] /* a job in place */
    fi
#endif
}

/* Every component reads every other: all the cycles that there can be. */
inline advance() {
    other = (share + 1) % SHARES;
    do
    :: other != share -> lock_read(other); d_step { read_state(other); other = (other + 1) % SHARES }
    :: else -> other = 0; break
    od
}

inline arrive() {
    group = leaf_of(share);
#ifdef BROKEN_EARLY_AWAITED
    seen = awaited;
#endif
    do
    :: d_step { arrived[group]++; won = arrived[group] == ticket * size_of(group) };
        if
        :: !won -> break
        :: won && group != ROOT -> group = ROOT
        :: won && group == ROOT ->
#ifdef BROKEN_EARLY_AWAITED
            if :: seen -> asleep_on_arrived = 0 :: else fi;
#else
            if :: awaited -> asleep_on_arrived = 0 :: else fi;
#endif
            break
        fi
    od
}

inline work(which) {
    d_step { share = which; kind = job[leaf_of(thread)] };
#ifdef BROKEN_ADVANCE_FIRST
    if :: kind == REACTIONS_THEN_ADVANCES -> advance() :: else fi;
#endif
    task(share);
    do
    :: if :: kind == REACTIONS_THEN_ADVANCES -> advance() :: else fi;
        arrive();
        atomic {
            if
            :: owed == NONE -> share = 0; group = 0; won = false; kind = 0; break
            :: else -> share = owed; owed = next_owed[share]; next_owed[share] = 0
            fi
        }
    od
}

inline claim_and_work(which) {
    claim(which);
    if :: won -> work(which) :: else fi
}

#ifdef LENT
/* One thread of the host takes any task that none has begun, and runs lent_thread_main. */
inline run_lent_task() {
    atomic {
        if
        :: unstarted & 1 -> thread = 0
        :: unstarted & 2 -> thread = 1
        :: unstarted & 4 -> thread = 2
        fi;
        unstarted = unstarted & ~(1 << thread)
    };
    ticket = posted[leaf_of(thread)];
    claim_and_work(thread);
    atomic { unreturned = unreturned & ~(1 << thread); thread = 0 }
}

active [LENT - 1] proctype host_thread() {
    RUNNER;
end: do :: run_lent_task() od
}
#elif !defined(FORKED)
/* pdevs__worker_main, with await_ticket. */
active [SHARES - 1] proctype worker() {
    RUNNER;
    thread = _pid + 1;
    do
    :: atomic { posted[leaf_of(thread)] != ticket -> ticket = posted[leaf_of(thread)] };
        if :: closing -> break :: else fi;
        claim_and_work(thread)
    :: posted[leaf_of(thread)] == ticket ->
        d_step { seen = ticket; sleepers[leaf_of(thread)]++ };
        sleep_on(posted[leaf_of(thread)], asleep_on_ticket[leaf_of(thread)]);
        sleepers[leaf_of(thread)]--
    od
}
#endif

inline post(next_job) {
    ticket++;
    do
    :: late < LEAVES ->
        job[late] = next_job;
#ifdef BROKEN_EARLY_SLEEPERS
        seen = sleepers[late];
        posted[late] = ticket;
        if :: seen -> asleep_on_ticket[late] = 0 :: else fi;
#else
        posted[late] = ticket;
        if :: sleepers[late] -> asleep_on_ticket[late] = 0 :: else fi;
#endif
        late++
    :: else -> late = 0; break
    od
}

inline take_over_late_shares() {
    do
    :: late < SHARES -> claim_and_work(late); late++
    :: else -> late = 0; break
    od
}

#define COMPLETE (ticket * size_of(ROOT))

inline join() {
    if :: may_take_over = true :: may_take_over = false fi;
    do
    :: arrived[ROOT] == COMPLETE -> may_take_over = false; break
    :: else ->
        if :: may_take_over || THREADS_MAY_BE_MISSING -> take_over_late_shares() :: else fi;
        may_take_over = false;
        awaited = true;
        seen = arrived[ROOT];
        if :: seen != COMPLETE -> sleep_on(arrived[ROOT], asleep_on_arrived) :: else -> seen = 0 fi;
        awaited = false
    od
}

#ifdef BARRIERS
#define JOBS (3 * STEPS)
#define JOB_OF(ticket) (ticket % 3 == 1 -> TRANSITIONS : (ticket % 3 == 2 -> REACTIONS : ADVANCES))
#else
#define JOBS (2 * STEPS)
#define JOB_OF(ticket) (ticket % 2 == 1 -> TRANSITIONS : REACTIONS_THEN_ADVANCES)
#endif

/* pdevs__pool_run for each job, then pdevs__pool_close. */
active proctype caller() {
    RUNNER;
    byte late;
    bool may_take_over;
    do
    :: ticket < JOBS ->
        post(JOB_OF(ticket));
#ifdef LENT
        atomic { unstarted = (1 << SHARES) - 1; unreturned = unstarted };
        do :: run_lent_task() :: unreturned == 0 -> break od;
#else
        claim_and_work(0);
#endif
        join();
        assert(tasks_done[0] == ticket && tasks_done[1] == ticket && tasks_done[SHARES - 1] == ticket)
    :: else -> break
    od;
    closing = true;
    post(NOTHING)
}
