#include "cli/races.h"

#include "app/progress.h"
#include "formats/number.h"
#include "load/cache.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/personality.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* Enough that neighbouring components and tiles meet on different workers. */
#define WORKERS "4"

/* The run ends cleanly at a SIGINT, once it is set up. */
static int wait_or_interrupt(pid_t child, double seconds) {
    int status = 0;
    for (double began = progress_clock(); progress_clock() - began < seconds;) {
        pid_t ended = waitpid(child, &status, WNOHANG);
        if (ended) return ended == child ? status : -1;
        (void)nanosleep(&(struct timespec){.tv_nsec = 5000000}, NULL);
    }
    (void)kill(child, SIGINT);
    return process_wait(child);
}

static int run_sanitized(const word_list *command, double seconds, FILE *summary, FILE *messages,
                         problem *reason) {
    (void)setenv("TSAN_OPTIONS", "halt_on_error=1 atexit_sleep_ms=0", 1);
    /* Older sanitizers cannot start where addresses are as random as recent kernels make them. */
    (void)personality(ADDR_NO_RANDOMIZE);
    for (;;) {
        pid_t child = 0;
        if (!process_start(command, fileno(summary), fileno(messages), &child, reason)) return -1;
        int status = wait_or_interrupt(child, seconds);
        if (status <= 0 || !WIFSIGNALED(status) || WTERMSIG(status) != SIGINT) return status;
        seconds *= 4;
    }
}

static double time_reached(FILE *summary) {
    static const char key[] = "\"time\": ";
    char *text = read_whole(summary, NULL);
    const char *found = text ? strstr(text, key) : NULL;
    double time = found ? strtod(found + strlen(key), NULL) : NAN;
    free(text);
    return time;
}

static race_verdict judge(FILE *messages, problem *reason) {
    char *text = read_whole(messages, NULL);
    race_verdict verdict = RACES_FOUND;
    if (text && strstr(text, "WARNING: ThreadSanitizer: data race")) {
        problem_set(reason, "a data race: callbacks on different threads share what one of them writes");
    } else if (problem_is_set(reason) || (text && strstr(text, "FATAL: ThreadSanitizer"))) {
        problem_set(reason, "the sanitizer cannot start on this system");
        verdict = RACES_UNKNOWN;
    } else {
        problem_set(reason, "the run failed");
    }
    free(text);
    return verdict;
}

race_verdict races_find(const subject *model, const outcome *first, double seconds, FILE *messages,
                        double *time, problem *reason) {
    file_name program;
    problem compiling = {0};
    if (!cache_get(model->name, PRODUCT_SANITIZED, fileno(messages), &program, &compiling)) {
        problem_set(reason, "with -fsanitize=thread, %s", compiling.text);
        return RACES_UNKNOWN;
    }
    word_list command = {0};
    words_add(&command, "%s", program.text);
    for (int i = 0; i < model->argc; i++) words_add(&command, "%s", model->argv[i]);
    words_add_all(&command,
                  (const char *[]){"--threads", WORKERS, "--force-parallel", "--no-digest", "--json", NULL});
    if (first->needs_until)
        words_add(&command, "--until=%s", number_format(fmax(first->report.stats.last_step_time, 0)).text);
    FILE *summary = tmpfile();
    if (!summary) problem_set(reason, "cannot make a temporary file");
    int status =
        summary ? run_sanitized(&command, first->until_given ? INFINITY : seconds, summary, messages, reason)
                : -1;
    *time = status == 0 ? time_reached(summary) : NAN;
    if (summary) (void)fclose(summary);
    words_free(&command);
    return isnan(*time) ? judge(messages, reason) : RACES_NONE;
}
