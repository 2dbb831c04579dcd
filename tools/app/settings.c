#include "app/settings.h"

#include <pdevs/pool.h>

#define AT(field) offsetof(settings, field)

const option_def settings_options[] = {
    {"threads", OPTION_COUNT, AT(threads), "N", NULL, "workers (default: the CPUs that the process may use)",
     1, PDEVS_MAX_THREADS},
    {"pin", OPTION_FLAG, AT(pin), NULL, NULL, "bind each worker to one CPU", 0, 0},
    {"simulator", OPTION_CHOICE, AT(simulator), "decentralised|flat|hierarchical", "decentralised",
     "only the first is parallel", 0, 0},
    {"sync", OPTION_CHOICE, AT(sync), "locks|barriers", "locks", "how multiPDEVS guards its reads", 0, 0},
    {"output", OPTION_LIST, AT(outputs), "FILE", NULL,
     "write a file, in the format of its extension; repeatable", 0, 0},
    {"every", OPTION_REAL, AT(every), "T", NULL, "write a numbered series, and checkpoint, every T", 0, 0},
    {"json", OPTION_FLAG, AT(json), NULL, NULL, "print the summary as one JSON object", 0, 0},
    {"no-digest", OPTION_FLAG, AT(no_digest), NULL, NULL, "skip the digest, which counts idle cells too", 0,
     0},
    {"checkpoint", OPTION_TEXT, AT(checkpoint), "FILE", NULL,
     "save at the end, at each --every, and when a signal stops it", 0, 0},
    {"resume", OPTION_TEXT, AT(resume), "FILE", NULL,
     "continue from a checkpoint; give the same model options", 0, 0},
    {"resume-if-present", OPTION_TEXT, AT(resume_if_present), "FILE", NULL,
     "likewise, but start afresh if there is no such file", 0, 0},
    {"stop-status", OPTION_COUNT, AT(stop_status), "N", NULL,
     "the exit status of a run that a signal stopped", 0, 255},
    {"max-steps-per-time", OPTION_COUNT, AT(max_steps_per_time), "N", NULL,
     "fail an instant of more steps (default 1000000)", 1, 0},
    {"checked", OPTION_FLAG, AT(checked), NULL, NULL, "report callbacks that break the rules of access", 0,
     0},
    {"force-parallel", OPTION_FLAG, AT(force_parallel), NULL, NULL, "put even the smallest step on the pool",
     0, 0},
    {"stress", OPTION_COUNT, AT(stress_seed), "SEED", NULL, "likewise, and delay the workers at random", 1,
     0},
    {0},
};
