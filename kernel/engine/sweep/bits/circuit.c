#include "engine/sweep/bits/circuit.h"

#include "base/key_table.h"

/* A larger diagram would be slower than the rule is on bytes. */
#define MAX_LOGIC_GATES 1024

/* Twice a wire, plus 1 for its inverse. Until the end each output of a gate has a wire of its own. */
typedef uint32_t signal;
enum { LOW = 0, HIGH = 1 };

/* What a bit of an entry may be: an impossible entry may be either. */
enum { MAY_BE_0 = 1, MAY_BE_1 = 2, EITHER = 3 };

struct builder {
    const struct table *table;
    const pdevs_allocator *memory;
    struct circuit *circuit;
    bool out_of_memory;
    bool own_first;              /* the diagram asks for the cell's own fields before the inputs, not after */
    struct key_table logic;      /* the logic gates so far, to their signals */
    signal digits[TABLE_DIGITS]; /* of an index; LOW until needed */
    uint8_t *cases;              /* one for each entry, and as many to work in */
    uint8_t *uncounted;          /* `input_of`, less the taps that the adders have taken */
};

static bool has_failed(const struct builder *builder) {
    return builder->out_of_memory || builder->logic.count > MAX_LOGIC_GATES;
}

static uint16_t wire_of(signal value) {
    return (uint16_t)(value / 2);
}

/* Returns its first output. The others are 2, 4 and 6 more. */
static signal add_gate(struct builder *builder, struct logic_gate gate) {
    struct circuit *circuit = builder->circuit;
    signal first = 2 * circuit->wire_count;
    for (uint8_t i = 0; i < gate.out_count; i++) gate.out[i] = (uint16_t)circuit->wire_count++;
    ASSERT(circuit->wire_count <= UINT16_MAX);
    builder->out_of_memory |= !VECTOR_PUSH(builder->memory, &circuit->gates, gate);
    return first;
}

static signal add_logic(struct builder *builder, enum gate_kind kind, signal a, signal b, signal c) {
    struct logic_gate gate = {.kind = (uint8_t)kind,
                              .in_count = (uint8_t)((a != LOW) + (b != LOW) + (c != LOW)),
                              .out_count = 1,
                              .in = {wire_of(a), wire_of(b), wire_of(c)}};
    uint64_t key =
        (uint64_t)kind << 48 | (uint64_t)gate.in[0] << 32 | (uint64_t)gate.in[1] << 16 | gate.in[2];
    builder->out_of_memory |= !pdevs__key_table_reserve(&builder->logic, builder->memory);
    if (has_failed(builder)) return LOW;
    signal result = (signal)(uintptr_t)key_table_find(&builder->logic, key);
    if (result) return result;
    result = add_gate(builder, gate);
    pdevs__key_table_add(&builder->logic, key, (void *)(uintptr_t)result);
    return result;
}

/* test ? yes : no, in the simplest gate. */
static signal choose(struct builder *builder, signal test, signal yes, signal no) {
    if (test & 1) return choose(builder, test ^ 1, no, yes);
    if (test == LOW || yes == no) return no;
    if (no & 1) return choose(builder, test, yes ^ 1, no ^ 1) ^ 1;
    if (no == LOW && yes == HIGH) return test;
    if (no == LOW) return add_logic(builder, yes & 1 ? GATE_AND_NOT : GATE_AND, test, yes, LOW);
    if (yes == LOW) return add_logic(builder, GATE_AND_NOT, no, test, LOW);
    if (yes == HIGH || yes == (no ^ 1))
        return add_logic(builder, yes == HIGH ? GATE_OR : GATE_XOR, test, no, LOW);
    return add_logic(builder, yes & 1 ? GATE_CHOOSE_NOT : GATE_CHOOSE, test, yes, no);
}

/* A wire that carries just this. */
static uint16_t plain_wire(struct builder *builder, signal value) {
    if (value <= HIGH) value |= add_logic(builder, GATE_ZERO, LOW, LOW, LOW);
    return wire_of(value & 1 ? add_logic(builder, GATE_NOT, value ^ 1, LOW, LOW) : value);
}

static signal add_tap(struct builder *builder, enum gate_kind kind, uint32_t tap) {
    return add_gate(builder, (struct logic_gate){.kind = (uint8_t)kind,
                                                 .field = (uint8_t)(tap / builder->table->volume),
                                                 .out_count = kind == GATE_SQUARE ? 4 : 1,
                                                 .offset = tap_offset(builder->table, tap)});
}

/* The bits that wait to be added, by weight. Three are added at once, which keeps few wires in use. */
struct sum {
    uint32_t digits;
    signal waiting[TABLE_DIGITS][3];
    uint8_t counts[TABLE_DIGITS];
};

static void add_bit(struct builder *builder, struct sum *sum, uint32_t digit, signal bit);

static void add_waiting(struct builder *builder, struct sum *sum, uint32_t digit) {
    signal *bits = sum->waiting[digit];
    uint8_t count = sum->counts[digit];
    bits[0] =
        add_gate(builder, (struct logic_gate){.kind = count == 3 ? GATE_ADD_THREE : GATE_ADD_TWO,
                                              .in_count = count,
                                              .out_count = 2,
                                              .in = {wire_of(bits[0]), wire_of(bits[1]), wire_of(bits[2])}});
    sum->counts[digit] = 1;
    add_bit(builder, sum, digit + 1, bits[0] + 2);
}

/* A carry out of the last digit is always 0. */
static void add_bit(struct builder *builder, struct sum *sum, uint32_t digit, signal bit) {
    if (digit == sum->digits) return;
    sum->waiting[digit][sum->counts[digit]++] = bit;
    if (sum->counts[digit] == 3) add_waiting(builder, sum, digit);
}

static void count_input(struct builder *builder, uint32_t number) {
    const struct table *table = builder->table;
    const struct table_input *input = &table->inputs[number];
    const uint32_t tap_count = table->field_count * table->volume;
    struct sum sum = {.digits = input->digits};
    for (uint32_t tap = 0; tap < tap_count; tap++) {
        if (pdevs__table_count_square(table, builder->uncounted, tap, number) != 9) continue;
        for (ptrdiff_t y = -1; y <= 1; y++)
            memset(builder->uncounted + tap + y * table->side[0] - 1, NO_INPUT, 3);
        signal first = add_tap(builder, GATE_SQUARE, tap);
        for (uint32_t digit = 0; digit < 4; digit++) add_bit(builder, &sum, digit, first + 2 * digit);
    }
    for (uint32_t tap = 0; tap < tap_count; tap++) {
        if (builder->uncounted[tap] == number) add_bit(builder, &sum, 0, add_tap(builder, GATE_LOAD, tap));
    }
    for (uint32_t digit = 0; digit < input->digits; digit++) {
        if (sum.counts[digit] == 2) add_waiting(builder, &sum, digit);
        ASSERT(sum.counts[digit] == 1);
        builder->digits[input->shift + digit] = sum.waiting[digit][0];
    }
}

static signal digit_of_index(struct builder *builder, uint32_t digit) {
    const struct table *table = builder->table;
    if (builder->digits[digit] != LOW) return builder->digits[digit];
    if (digit < table->field_count)
        builder->digits[digit] = add_tap(builder, GATE_LOAD, own_tap(table, digit));
    for (uint32_t i = 0; i < table->input_count; i++) {
        if (digit - table->inputs[i].shift < table->inputs[i].digits) count_input(builder, i);
    }
    return builder->digits[digit];
}

/* The diagram asks for the highest digit of a case's number first. That is its index, rotated by this. */
static uint32_t rotation(const struct builder *builder) {
    return builder->own_first ? builder->table->field_count : 0;
}

/* What suits both lists of cases, with the second maybe inverted. False if nothing does. */
static bool merge_cases(const uint8_t *first, const uint8_t *second, bool invert, size_t count,
                        uint8_t *restrict merged) {
    uint8_t least = EITHER;
    for (size_t i = 0; i < count; i++) {
        merged[i] = first[i] & (invert ? (second[i] >> 1 | second[i] << 1) : second[i]);
        least = merged[i] < least ? merged[i] : least;
    }
    return least;
}

static signal decide(struct builder *builder, const uint8_t *cases, uint32_t digits, uint8_t *spare) {
    if (!digits || has_failed(builder)) return cases[0] == MAY_BE_1 ? HIGH : LOW;
    size_t half = (size_t)1 << --digits;
    if (merge_cases(cases, cases + half, false, half, spare))
        return decide(builder, spare, digits, spare + half);
    bool inverse = merge_cases(cases, cases + half, true, half, spare);
    signal no = decide(builder, inverse ? spare : cases, digits, spare + half);
    signal yes = inverse ? no ^ 1 : decide(builder, cases + half, digits, spare);
    return choose(builder, digit_of_index(builder, (digits + rotation(builder)) % builder->table->digits),
                  yes, no);
}

/* One bit of the entries. With `if_unchanged`, it may be anything for a cell whose fields change. */
static signal add_diagram(struct builder *builder, uint64_t bit, bool if_unchanged) {
    const struct table *table = builder->table;
    const uint32_t count = 1U << table->digits, turn = rotation(builder);
    for (uint32_t n = 0; n < count; n++) {
        uint32_t index = (n << turn | n >> (table->digits - turn)) & (count - 1);
        uint64_t entry = table->entries[index];
        bool is_free = !entry || (if_unchanged && (entry ^ index) & (transition_bit(table) - 1));
        builder->cases[n] = is_free ? EITHER : entry & bit ? MAY_BE_1 : MAY_BE_0;
    }
    return decide(builder, builder->cases, table->digits, builder->cases + count);
}

static bool is_set_by_transitions(const struct table *table, uint64_t bit) {
    for (uint32_t index = 0; index < 1U << table->digits; index++) {
        if (!(table->entries[index] & bit) != !(table->entries[index] & transition_bit(table))) return false;
    }
    return true;
}

static void add_tallies(struct builder *builder) {
    const struct table *table = builder->table;
    for (uint32_t i = 0; i < table->tally_bit_count; i++) {
        const struct tally_bit tally = table->tally_bits[i];
        uint64_t bit = transition_bit(table) << (1 + i);
        if (is_set_by_transitions(table, bit)) {
            builder->circuit->per_transition[tally.counter] |= (uint64_t)1 << tally.digit;
            continue;
        }
        uint16_t wire = plain_wire(builder, add_diagram(builder, bit, false));
        add_gate(builder,
                 (struct logic_gate){.kind = GATE_TALLY, .tally = tally, .in_count = 1, .in = {wire}});
    }
}

/* False if the rule is not of that kind. A constant needs no terms, and gets none. */
static bool find_terms(const struct table *table, uint32_t *terms) {
    if (table->field_count != 1 || table->input_count != 1 || table->inputs[0].taps != 9 ||
        pdevs__table_count_square(table, table->input_of, own_tap(table, 0), 0) != 9)
        return false;
    for (uint32_t index = 0; index < SQUARE_TERMS; index++) {
        uint32_t missing = table->entries[index] & 1;
        for (uint32_t n = 0; n < index; n++) missing ^= n & ~index ? 0 : *terms >> n & 1;
        if (table->entries[index]) *terms |= missing << index;
    }
    return *terms;
}

/* Returns the cells in which any changes. Own fields are updated in place, so all is loaded first. */
static signal add_fields(struct builder *builder) {
    const struct table *table = builder->table;
    if (find_terms(table, &builder->circuit->terms))
        return add_gate(builder, (struct logic_gate){.kind = GATE_STEP_BY_SQUARE, .out_count = 1});
    signal fields[TABLE_DIGITS], changed = LOW;
    for (uint32_t f = 0; f < table->field_count; f++)
        fields[f] = add_diagram(builder, (uint64_t)1 << f, false);
    for (uint32_t f = 0; f < table->field_count; f++) {
        struct logic_gate store = {.kind = GATE_STORE, .field = (uint8_t)f, .in_count = 1, .out_count = 1};
        store.in[0] = plain_wire(builder, fields[f]);
        changed = choose(builder, add_gate(builder, store), HIGH, changed);
    }
    return changed;
}

static void add_gates(struct builder *builder) {
    add_tallies(builder);
    signal awake = add_diagram(builder, transition_bit(builder->table), true);
    uint16_t busy = plain_wire(builder, choose(builder, add_fields(builder), HIGH, awake));
    add_gate(builder, (struct logic_gate){.kind = GATE_REPORT, .in_count = 1, .in = {busy}});
}

/* Lets outputs share a wire if one is dead before the other is made, so that all stay in the first cache. It
 * goes backwards: an output takes a wire where it is last read, and frees it where it is made. */
static bool share_wires(struct circuit *circuit, const pdevs_allocator *memory) {
    uint16_t *shared = pdevs__alloc(memory, circuit->wire_count, 2 * sizeof *shared); /* plus 1 */
    if (!shared) return false;
    uint16_t *unused = shared + circuit->wire_count, unused_count = 0, count = 0;
    for (size_t n = circuit->gates.count; n--;) {
        struct logic_gate *gate = &circuit->gates.items[n];
        for (int i = 0; i < gate->out_count + gate->in_count; i++) {
            for (int out = 0; i == gate->out_count && out < i; out++) unused[unused_count++] = gate->out[out];
            uint16_t *wire = i < gate->out_count ? &gate->out[i] : &gate->in[i - gate->out_count];
            if (!shared[*wire])
                shared[*wire] = (uint16_t)(1 + (unused_count ? unused[--unused_count] : count++));
            *wire = (uint16_t)(shared[*wire] - 1);
        }
        for (int out = 0; !gate->in_count && out < gate->out_count; out++)
            unused[unused_count++] = gate->out[out];
    }
    circuit->wire_count = count;
    pdevs__free(memory, shared);
    return true;
}

/* Leaves it without gates if it would have too many. False when out of memory. */
static bool build(struct circuit *circuit, const struct table *table, const pdevs_allocator *memory,
                  bool own_first) {
    const size_t case_count = (size_t)2 << table->digits,
                 tap_count = (size_t)table->field_count * table->volume;
    struct builder builder = {.table = table, .memory = memory, .circuit = circuit, .own_first = own_first};
    *circuit = (struct circuit){.wire_count = 1};
    builder.cases = pdevs__alloc_raw(memory, case_count + tap_count, 1);
    if (!builder.cases) return false;
    builder.uncounted = memcpy(builder.cases + case_count, table->input_of, tap_count);
    add_gates(&builder);
    if (has_failed(&builder)) circuit->gates.count = 0;
    pdevs__key_table_free(&builder.logic, memory);
    pdevs__free(memory, builder.cases);
    return !builder.out_of_memory && share_wires(circuit, memory);
}

/* Own fields that say which neighbours to look at are best asked for first, and others last. */
bool pdevs__circuit_make(struct circuit *circuit, const struct table *table, const pdevs_allocator *memory,
                         const char **why_not) {
    struct circuit other = {0};
    bool built = build(circuit, table, memory, false) && build(&other, table, memory, true);
    if (other.gates.count && (!circuit->gates.count || other.gates.count < circuit->gates.count)) {
        struct circuit worse = *circuit;
        *circuit = other;
        other = worse;
    }
    pdevs__circuit_free(&other, memory);
    *why_not = built && !circuit->gates.count ? "its table is too irregular to be quicker on words" : NULL;
    return built && circuit->gates.count;
}

void pdevs__circuit_free(struct circuit *circuit, const pdevs_allocator *memory) {
    pdevs__free(memory, circuit->gates.items);
}
