/* Finding the table. The rule notes each tap that it reads and each field that it counts. Those become the
 * inputs, and it is called on all their combinations, until it reads nothing new. Then any other
 * neighbourhood agrees with one that was tried in all that the rule looks at, so the table is exact. */
#include "engine/sweep/bits/table.h"

#include "formalisms/sweep/rule.h"

#define MAX_VOLUME 1024
/* Fewer taps are not worth an adder. */
#define LEAST_MERGED_TAPS 3

#define TOO_MANY_CASES "it has too many cases for a table; neighbours that PDEVS_COUNT counts make fewer"

struct prober {
    struct table *table;
    const pdevs_allocator *memory;
    const char *why_not;
    uint32_t tap_count;
    uint8_t *cells, *read; /* by tap */
    uint32_t *members;     /* the taps of each input in turn, but for the cell's own */
    uint32_t ends[TABLE_DIGITS], own_fields[TABLE_DIGITS]; /* by input: in `members`; a bit for each field */
    void *own[TABLE_DIGITS]; /* by field, in `cells`: the rule steps them in place */
    uint8_t *read_by_field[TABLE_DIGITS];
    uint64_t tally_digits[PDEVS_TALLIES]; /* that have a tally bit */
    pdevs_block block;
    struct pdevs__probe probe;
};

static bool refuse(struct prober *prober, const char *why_not) {
    prober->why_not = why_not;
    return false;
}

static bool is_own(const struct table *table, uint32_t tap) {
    return tap % table->volume == table->volume / 2;
}

/* Gives the inputs their places in an index, from `input_of`. */
static bool place_inputs(struct prober *prober) {
    struct table *table = prober->table;
    uint32_t listed = 0;
    table->digits = table->field_count;
    for (uint32_t i = 0; i < table->input_count; i++) {
        uint32_t taps = 0;
        prober->own_fields[i] = 0;
        for (uint32_t tap = 0; tap < prober->tap_count; tap++) {
            if (table->input_of[tap] != i) continue;
            taps++;
            if (is_own(table, tap)) prober->own_fields[i] |= 1U << tap / table->volume;
            if (!is_own(table, tap)) prober->members[listed++] = tap;
        }
        prober->ends[i] = listed;
        uint8_t digits = taps ? (uint8_t)(32 - __builtin_clz(taps)) : 0;
        table->inputs[i] = (struct table_input){taps, (uint8_t)table->digits, digits};
        table->digits += digits;
    }
    return table->digits <= TABLE_DIGITS || refuse(prober, TOO_MANY_CASES);
}

static uint32_t number_in(const struct table_input *input, uint32_t index) {
    return index >> input->shift & ((1U << input->digits) - 1);
}

/* False if no neighbourhood has this index. */
static bool set_cells(struct prober *prober, uint32_t index) {
    const struct table *table = prober->table;
    for (uint32_t f = 0; f < table->field_count; f++) prober->cells[own_tap(table, f)] = index >> f & 1;
    for (uint32_t i = 0, first = 0; i < table->input_count; first = prober->ends[i++]) {
        uint32_t ones = number_in(&table->inputs[i], index), count = prober->ends[i] - first;
        if (prober->own_fields[i]) ones -= (uint32_t)__builtin_popcount(index & prober->own_fields[i]);
        if (ones > count) return false;
        for (uint32_t n = 0; n < count; n++) prober->cells[prober->members[first + n]] = n < ones;
    }
    return true;
}

static bool add_tally_bits(struct prober *prober, uint64_t *entry) {
    struct table *table = prober->table;
    for (uint8_t counter = 0; counter < PDEVS_TALLIES; counter++) {
        uint64_t fresh = prober->probe.tallies[counter] & ~prober->tally_digits[counter];
        prober->tally_digits[counter] |= fresh;
        for (; fresh; fresh &= fresh - 1) {
            if (table->tally_bit_count == MAX_TALLY_BITS)
                return refuse(prober, "the amounts that it tallies have too many binary digits");
            table->tally_bits[table->tally_bit_count++] =
                (struct tally_bit){counter, (uint8_t)__builtin_ctzll(fresh)};
        }
    }
    for (uint32_t i = 0; i < table->tally_bit_count; i++) {
        struct tally_bit bit = table->tally_bits[i];
        if (prober->probe.tallies[bit.counter] >> bit.digit & 1) *entry |= transition_bit(table) << (1 + i);
    }
    return true;
}

static bool fill_entry(struct prober *prober, uint32_t index) {
    const struct table *table = prober->table;
    const struct pdevs__probe *probe = &prober->probe;
    uint64_t *entry = &table->entries[index];
    table->spec->def.rule->probe(table->spec->def.user, &prober->block, &prober->probe);
    if (probe->drew) return refuse(prober, "it draws");
    if (probe->placed) return refuse(prober, "it reads its position");
    if (probe->timed) return refuse(prober, "it reads the time or the pass");
    if (probe->failed) return refuse(prober, "it fails for some neighbours");
    *entry = ENTRY_IS_POSSIBLE | (probe->busy ? transition_bit(table) : 0);
    for (uint32_t f = 0; f < table->field_count; f++)
        *entry |= (uint64_t)(prober->cells[own_tap(table, f)] != 0) << f;
    return add_tally_bits(prober, entry);
}

static bool fill(struct prober *prober) {
    struct table *table = prober->table;
    if (!place_inputs(prober)) return false;
    pdevs__free(prober->memory, table->entries);
    table->entries = pdevs__alloc(prober->memory, (size_t)1 << table->digits, sizeof *table->entries);
    if (!table->entries) return false;
    for (uint32_t index = 0; index < 1U << table->digits; index++) {
        if (set_cells(prober, index) && !fill_entry(prober, index)) return false;
    }
    return true;
}

static bool add_input(struct prober *prober) {
    return prober->table->input_count++ < TABLE_DIGITS || refuse(prober, TOO_MANY_CASES);
}

/* Each tap that was read is an input, and so are the other neighbours' of a field that was counted. */
static bool choose_inputs(struct prober *prober) {
    struct table *table = prober->table;
    const struct grid *grid = table->spec->grid;
    table->input_count = 0;
    for (uint32_t f = 0; f < table->field_count; f++) {
        uint8_t counted = NO_INPUT;
        for (size_t n = 0; n < grid->offset_count; n++) {
            const pdevs_offset at = grid->offsets[n];
            uint32_t tap =
                own_tap(table, f) + (uint32_t)(at.x + (at.y + at.z * table->side[1]) * table->side[0]);
            if (!prober->read[tap] && !(prober->probe.counted >> f & 1)) continue;
            if (!table->spec->def.fields[f].shared) return refuse(prober, "it reads a neighbour's own field");
            bool joins = !prober->read[tap] && counted != NO_INPUT;
            table->input_of[tap] = joins ? counted : (uint8_t)table->input_count;
            if (!prober->read[tap]) counted = table->input_of[tap];
            if (!joins && !add_input(prober)) return false;
        }
    }
    return true;
}

/* It only grows. */
static uint32_t count_noted(const struct prober *prober) {
    uint32_t count = (uint32_t)__builtin_popcount(prober->probe.counted);
    for (uint32_t tap = 0; tap < prober->tap_count; tap++) count += prober->read[tap];
    return count;
}

static bool explore(struct prober *prober) {
    for (;;) {
        uint32_t noted = count_noted(prober);
        if (!choose_inputs(prober) || !fill(prober)) return false;
        if (count_noted(prober) == noted) return true;
    }
}

/* Whether it never matters to move a one from one input to another, or with no `to`, to take it away. */
static bool may_move(const struct table *table, const struct table_input *from,
                     const struct table_input *to) {
    for (uint32_t index = 0; index < 1U << table->digits; index++) {
        if (!table->entries[index] || !number_in(from, index) || (to && number_in(to, index) == to->taps))
            continue;
        uint32_t moved = index - (1U << from->shift) + (to ? 1U << to->shift : 0);
        if (table->entries[moved] != table->entries[index]) return false;
    }
    return true;
}

/* Drops the inputs that do not matter, and joins those of which only the sum does: a loop that adds up the
 * neighbours is then as good as PDEVS_COUNT. */
static void merge_inputs(const struct prober *prober) {
    struct table *table = prober->table;
    uint8_t first_alike[TABLE_DIGITS], renamed[TABLE_DIGITS], count = 0;
    const uint8_t inputs = (uint8_t)table->input_count;
    uint32_t taps[TABLE_DIGITS] = {0};
    for (uint8_t i = 0; i < inputs; i++) {
        first_alike[i] = may_move(table, &table->inputs[i], NULL) ? NO_INPUT : i;
        for (uint8_t other = 0; other < i && first_alike[i] == i; other++) {
            if (first_alike[other] == other && may_move(table, &table->inputs[i], &table->inputs[other]))
                first_alike[i] = other;
        }
        if (first_alike[i] != NO_INPUT) taps[first_alike[i]] += table->inputs[i].taps;
    }
    for (uint8_t i = 0; i < inputs; i++) {
        uint8_t first = first_alike[i];
        renamed[i] = first == NO_INPUT                                ? NO_INPUT
                     : first != i && taps[first] >= LEAST_MERGED_TAPS ? renamed[first]
                                                                      : count++;
    }
    for (uint32_t tap = 0; tap < prober->tap_count; tap++) {
        if (table->input_of[tap] != NO_INPUT) table->input_of[tap] = renamed[table->input_of[tap]];
    }
    table->input_count = count;
}

uint32_t pdevs__table_count_square(const struct table *table, const uint8_t *input_of, uint32_t tap,
                                   uint32_t input) {
    const pdevs_offset at = tap_offset(table, tap);
    if (__builtin_abs(at.x) == table->side[0] / 2 || __builtin_abs(at.y) == table->side[1] / 2) return 0;
    uint32_t count = 0;
    for (int32_t n = 0; n < 9; n++)
        count += input_of[(int32_t)tap + (n / 3 - 1) * table->side[0] + n % 3 - 1] == input;
    return count;
}

/* A whole square is much quicker to add up than a ring, so an input that has the ring around the cell counts
 * the cell too, if that takes no more digits. */
static void fill_rings(struct prober *prober) {
    struct table *table = prober->table;
    for (uint32_t f = 0; f < table->field_count; f++) {
        uint32_t own = own_tap(table, f);
        uint8_t input = table->input_of[own - 1];
        if (input == NO_INPUT || pdevs__table_count_square(table, table->input_of, own, input) != 8) continue;
        uint32_t taps = 0;
        for (uint32_t tap = 0; tap < prober->tap_count; tap++) taps += table->input_of[tap] == input;
        if (taps & (taps + 1)) table->input_of[own] = input;
    }
}

static void aim(struct prober *prober) {
    const struct table *table = prober->table;
    for (uint32_t f = 0; f < table->field_count; f++) {
        prober->own[f] = prober->cells + own_tap(table, f);
        prober->read_by_field[f] = prober->read + own_tap(table, f);
    }
    prober->probe.read = prober->read_by_field;
    prober->block = (pdevs_block){.width = 1,
                                  .height = 1,
                                  .depth = 1,
                                  .stride_y = table->side[0],
                                  .stride_z = (ptrdiff_t)table->side[0] * table->side[1],
                                  .before = (const void *const *)prober->own,
                                  .after = prober->own};
}

static bool make(struct prober *prober) {
    struct table *table = prober->table;
    const uint32_t *reach = table->spec->grid->reach;
    for (int i = 0; i < 3; i++) table->side[i] = 2 * (int32_t)reach[i] + 1;
    if ((int64_t)table->side[0] * table->side[1] * table->side[2] > MAX_VOLUME)
        return refuse(prober, "its radius is too large");
    if (table->field_count > TABLE_DIGITS) return refuse(prober, "it has too many fields for a table");
    table->volume = (uint32_t)(table->side[0] * table->side[1] * table->side[2]);
    prober->tap_count = table->field_count * table->volume;
    table->input_of = pdevs__alloc_raw(prober->memory, prober->tap_count, 1);
    prober->members = pdevs__alloc(prober->memory, prober->tap_count, sizeof *prober->members + 2);
    if (!table->input_of || !prober->members) return false;
    prober->cells = (uint8_t *)(prober->members + prober->tap_count);
    prober->read = prober->cells + prober->tap_count;
    memset(table->input_of, NO_INPUT, prober->tap_count);
    aim(prober);
    if (!explore(prober)) return false;
    merge_inputs(prober);
    fill_rings(prober);
    return fill(prober);
}

bool pdevs__table_make(struct table *table, const struct sweep_spec *spec, const pdevs_allocator *memory,
                       const char **why_not) {
    *table = (struct table){.spec = spec, .field_count = (uint32_t)spec->def.field_count};
    struct prober prober = {.table = table, .memory = memory};
    bool made = make(&prober);
    pdevs__free(memory, prober.members);
    *why_not = prober.why_not;
    return made;
}

void pdevs__table_free(struct table *table, const pdevs_allocator *memory) {
    pdevs__free(memory, table->input_of);
    pdevs__free(memory, table->entries);
}
