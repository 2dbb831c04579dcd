/* Running a model's source under ThreadSanitizer. */
#ifndef CLI_RACES_H
#define CLI_RACES_H

#include "cli/trial.h"

typedef enum race_verdict { RACES_NONE, RACES_FOUND, RACES_UNKNOWN } race_verdict;

/* `first` is a plain run of the model. `seconds` is as in a trial. Unless there are no races, `reason` says
 * what happened and `messages` gets what the compiler or the sanitizer printed. Otherwise `time` is how far
 * the run came. */
race_verdict races_find(const subject *model, const outcome *first, double seconds, FILE *messages,
                        double *time, problem *reason);

#endif
