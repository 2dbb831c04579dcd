#include "app/signals.h"

#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/time.h>
#include <time.h>

enum { PAUSE_MICROSECONDS = 250000 };

/* A handler has no other way to its data. It may run on any thread. */
static _Atomic(pdevs_sim *) target;
static atomic_int running_handlers; /* raised before `target` is read, so that it cannot be freed in use */
static atomic_bool paused, interrupted; /* set before the stop that they explain */
static atomic_int warning;              /* likewise */
static atomic_llong first_interrupt_ms;

/* `timeout` and mpirun deliver one signal twice in quick succession, so only a later Ctrl-C means "now". */
static bool insists(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    long long now_ms = now.tv_sec * 1000LL + now.tv_nsec / 1000000;
    long long first = 0;
    return !atomic_compare_exchange_strong(&first_interrupt_ms, &first, now_ms) && now_ms - first > 1000;
}

static void handle(int number) {
    if (number == SIGINT && insists()) {
        (void)signal(SIGINT, SIG_DFL);
        (void)raise(SIGINT);
    }
    if (number != SIGINT && number != SIGTERM && number != SIGALRM) warning = number;
    atomic_store(number == SIGALRM ? &paused : &interrupted, true);
    running_handlers++;
    pdevs_sim *sim = target;
    if (sim) pdevs_sim_stop(sim);
    running_handlers--;
}

static void catch_signal(int number) {
    struct sigaction action = {.sa_handler = handle, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    sigaction(number, &action, NULL);
}

void signals_stop(pdevs_sim *sim, bool saves) {
    static const int warnings[] = {SIGUSR1, SIGUSR2, SIGXCPU, SIGHUP};
    target = sim;
    catch_signal(SIGINT);
    catch_signal(SIGTERM);
    for (size_t i = 0; saves && i < sizeof warnings / sizeof warnings[0]; i++) {
        struct sigaction present;
        if (sigaction(warnings[i], NULL, &present) == 0 && present.sa_handler != SIG_IGN)
            catch_signal(warnings[i]);
    }
}

int signals_warning(void) {
    return warning;
}

void signals_pause_soon(void) {
    catch_signal(SIGALRM);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = PAUSE_MICROSECONDS}, NULL);
}

bool signals_take_pause(void) {
    return atomic_exchange(&paused, false) && !interrupted;
}

void signals_forget(void) {
    target = NULL;
    while (running_handlers > 0) sched_yield();
}
