/* A command line is taken, or else refused as bad usage. Nothing is run, read or written. */
#include "fuzz.h"

#include "app/settings.h"
#include "load/registry.h"

#include <string.h>

enum { MAX_WORDS = 100 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *line = strndup((const char *)data, size);
    const char *words[MAX_WORDS];
    int count = 0;
    for (char *rest = line; rest && count < MAX_WORDS;) words[count++] = strsep(&rest, " \n");
    problem fault = {0};
    settings options = {0};
    model_run run;
    bool taken = model_parse(&run, count, words, &(option_set){settings_options, &options, 0}, &fault);
    require(taken ? run.app.until >= 0 && options.threads <= PDEVS_MAX_THREADS : fault.usage);
    model_close(&run);
    free(line);
    return 0;
}
