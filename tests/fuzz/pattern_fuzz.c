/* A pattern is refused with a message, or else keeps to the limits and has a rule that reads back. */
#include "fuzz.h"

#include "formats/pattern.h"

static void check(pattern *cells) {
    int64_t total = 0;
    for (const pattern_run *run = cells->runs; cells->count > 0 && run < cells->runs + cells->count; run++) {
        require(run->length > 0 && run->x >= cells->low[0] && run->x + run->length <= cells->high[0]);
        require(run->y >= cells->low[1] && run->y < cells->high[1]);
        total += run->length;
    }
    require(total == cells->cells && total <= PATTERN_MAX_LIVE_CELLS);
    for (int axis = 0; axis < 2; axis++)
        require(cells->rule.side[axis] || (cells->low[axis] >= -2 * PATTERN_MAX_COORDINATE &&
                                           cells->high[axis] <= 2 * PATTERN_MAX_COORDINATE));
    life_rule again;
    require(!rule_parse(rule_format(&cells->rule).text, &again));
    require(again.birth == cells->rule.birth && again.survival == cells->rule.survival &&
            again.side[0] == cells->rule.side[0] && again.side[1] == cells->rule.side[1]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    problem fault = {0};
    pattern cells = {0};
    text_reader *reader = text_open_memory("input", data, size, &fault);
    bool loaded = reader && pattern_read(reader, &cells);
    text_close(reader);
    require(loaded != problem_is_set(&fault));
    if (loaded && pattern_place(&cells)) check(&cells);
    free(cells.runs);
    return 0;
}
