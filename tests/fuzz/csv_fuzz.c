/* A table is refused with a message, or else every value is within its column's range. */
#include "fuzz.h"

#include "formats/csv.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const csv_column columns[] = {{"precip|rain", "mm", 0, 5000, 1, 500}, {"pet", "mm", -9, 99, 0, 0}};
    for (int variant = 0; variant < 3; variant++) {
        csv_schema schema = {columns, 2, variant > 0, variant == 2 ? DATE_MONTH_FIRST : DATE_ORDER_UNKNOWN,
                             (date_calendar)(size % DATE_CALENDARS)};
        problem fault = {0};
        csv_table table;
        bool loaded = csv_read_memory("input", data, size, &schema, &table, &fault);
        require(loaded != problem_is_set(&fault));
        if (!loaded) continue;
        require(table.rows > 0);
        for (size_t i = 0; i < 2 * table.rows; i++)
            require(table.values[i] >= columns[i % 2].min && table.values[i] <= columns[i % 2].max);
        free(table.values);
    }
    return 0;
}
