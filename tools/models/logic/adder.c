/* A ripple-carry adder between a source of operands and a checker that adds them as integers. */
#include "models/logic/logic.h"

#include <pdevs/atomic.h>
#include <pdevs/state.h>

#include <inttypes.h>
#include <stdlib.h>

enum { A, B, CARRY_IN };
enum { SUM, CARRY_OUT };
enum { WORD_BITS = 64 };

/* The checker's state. */
typedef struct result {
    uint64_t additions;
    uint8_t levels[]; /* of the sum's bits, then of the carry */
} result;

static size_t result_size(const logic *options) {
    return sizeof(result) + options->bits + 1;
}

/* Unless they are given, the first operands make the carry ripple through every bit. */
static uint64_t operand_word(const logic *options, uint64_t addition, int operand, uint64_t word) {
    uint64_t value = pdevs_mix(pdevs_mix(pdevs_mix(options->seed) + 2 * addition + (uint64_t)operand) + word);
    if (addition == 0) value = operand == A ? UINT64_MAX : word == 0;
    if (addition == 0 && options->operands_given) value = word ? 0 : operand == A ? options->a : options->b;
    uint64_t bits = options->bits - word * WORD_BITS;
    return bits < WORD_BITS ? value & (((uint64_t)1 << bits) - 1) : value;
}

static void send_operands(pdevs_context *context, const void *state) {
    const logic *options = context->user;
    for (uint64_t bit = 0; bit < options->bits; bit++) {
        for (int operand = A; operand <= B; operand++) {
            uint64_t word = operand_word(options, *(const uint64_t *)state, operand, bit / WORD_BITS);
            uint8_t level = word >> bit % WORD_BITS & 1;
            pdevs_emit(context, (pdevs_port)(2 * bit) + (pdevs_port)operand, &level);
        }
    }
    pdevs_emit(context, (pdevs_port)(2 * options->bits), &(uint8_t){1});
}

/* The strobe comes in the step of the operands, so the sum must be complete in that very step. */
static void check(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)elapsed;
    const logic *options = context->user;
    result *seen = state;
    for (size_t i = 0; i < input.count; i++)
        if (input.messages[i].port <= options->bits)
            seen->levels[input.messages[i].port] = *(const uint8_t *)input.messages[i].data;
    uint64_t sum = 0;
    bool carry = false;
    for (uint64_t bit = 0; bit <= options->bits; bit++) {
        if (bit % WORD_BITS == 0) {
            uint64_t a = operand_word(options, seen->additions, A, bit / WORD_BITS);
            sum = a + operand_word(options, seen->additions, B, bit / WORD_BITS) + carry;
            carry = sum < a || (carry && sum == a);
        }
        if (seen->levels[bit] == (sum >> bit % WORD_BITS & 1)) continue;
        pdevs_fail(context, "bit %" PRIu64 " of the sum is wrong", bit);
        return;
    }
    seen->additions++;
}

static pdevs_id add_gate(pdevs_model *model, pdevs_id parent, const char *name, pdevs_type type,
                         const pdevs_id sources[2], const pdevs_port ports[2]) {
    pdevs_id gate = 0;
    pdevs_add_atomic(model, parent, name, type, NULL, &gate);
    for (pdevs_port i = 0; i < 2; i++) pdevs_connect(model, sources[i], ports[i], gate, i);
    return gate;
}

static pdevs_id add_full_adder(pdevs_model *model, const pdevs_type *gates, uint64_t bit) {
    static const pdevs_port_def inputs[] = {{"a", 1}, {"b", 1}, {"carry_in", 1}};
    static const pdevs_port_def outputs[] = {{"sum", 1}, {"carry_out", 1}};
    char name[32];
    (void)snprintf(name, sizeof name, "bit%" PRIu64, bit);
    pdevs_id self = 0;
    pdevs_coupled_def def = {sizeof def, PDEVS_PORTS(inputs), PDEVS_PORTS(outputs)};
    pdevs_add_coupled(model, 0, name, &def, &self);
    const pdevs_id own[] = {self, self};
    pdevs_id odd = add_gate(model, self, "odd", gates[GATE_XOR], own, (pdevs_port[]){A, B});
    pdevs_id both = add_gate(model, self, "both", gates[GATE_AND], own, (pdevs_port[]){A, B});
    const pdevs_id half[] = {odd, self};
    pdevs_id sum = add_gate(model, self, "sum", gates[GATE_XOR], half, (pdevs_port[]){0, CARRY_IN});
    pdevs_id pass = add_gate(model, self, "pass", gates[GATE_AND], half, (pdevs_port[]){0, CARRY_IN});
    pdevs_id carry =
        add_gate(model, self, "carry", gates[GATE_OR], (pdevs_id[]){both, pass}, (pdevs_port[]){0, 0});
    pdevs_connect(model, sum, 0, self, SUM);
    pdevs_connect(model, carry, 0, self, CARRY_OUT);
    return self;
}

/* The last port of both is the strobe. */
static bool add_ends(pdevs_app *app, pdevs_id *stimulus) {
    logic *options = app->data;
    size_t count = 2 * options->bits + 1;
    pdevs_port_def *ports = malloc(count * sizeof *ports);
    if (!ports) return pdevs_app_fail(app, "out of memory");
    for (size_t i = 0; i < count; i++) ports[i] = (pdevs_port_def){NULL, 1};
    *stimulus = stimulus_add(app, (pdevs_ports){ports, count}, send_operands);
    pdevs_atomic_def def = {.struct_size = sizeof def,
                            .name = "checker",
                            .state_size = result_size(options),
                            .inputs = {ports, options->bits + 2},
                            .external = check,
                            .user = options};
    pdevs_type type = 0;
    pdevs_define_atomic(app->model, &def, &type);
    pdevs_add_atomic(app->model, 0, "checker", type, NULL, &options->watched);
    pdevs_connect(app->model, *stimulus, (pdevs_port)count - 1, options->watched,
                  (pdevs_port)options->bits + 1);
    free(ports);
    return true;
}

bool adder_build(pdevs_app *app) {
    logic *options = app->data;
    pdevs_model *model = app->model;
    options->operands_given = pdevs_app_given(app, "a") || pdevs_app_given(app, "b");
    if (options->bits < WORD_BITS && (options->a | options->b) >> options->bits)
        return pdevs_app_refuse(app, "--a and --b must fit in %" PRIu64 " bits", options->bits);
    if (options->operands_given && !pdevs_app_given(app, "until")) app->until = 1;
    pdevs_model_identify(model, &options->operands_given, sizeof options->operands_given);

    pdevs_type gates[GATE_KINDS];
    for (gate_kind kind = GATE_AND; kind <= GATE_XOR; kind++) gates[kind] = gate_define(model, kind);
    pdevs_id stimulus = 0;
    if (!add_ends(app, &stimulus)) return false;
    pdevs_id previous = 0;
    for (pdevs_port bit = 0; bit < options->bits; bit++) {
        pdevs_id adder = add_full_adder(model, gates, bit);
        pdevs_connect(model, stimulus, 2 * bit + A, adder, A);
        pdevs_connect(model, stimulus, 2 * bit + B, adder, B);
        pdevs_connect(model, adder, SUM, options->watched, bit);
        if (bit > 0) pdevs_connect(model, previous, CARRY_OUT, adder, CARRY_IN);
        previous = adder;
    }
    pdevs_connect(model, previous, CARRY_OUT, options->watched, (pdevs_port)options->bits);
    return true;
}

bool adder_report(pdevs_app *app) {
    const logic *options = app->data;
    result *seen = malloc(result_size(options));
    if (!seen) return pdevs_app_fail(app, "out of memory");
    bool read =
        pdevs_app_check(app, pdevs_sim_read_state(app->sim, options->watched, seen, result_size(options)));
    if (read) {
        uint64_t sum = 0;
        for (uint64_t bit = 0; bit <= options->bits; bit++) {
            app->digest += pdevs_digest_term(bit, seen->levels[bit]);
            if (bit < options->bits && bit < WORD_BITS) sum |= (uint64_t)seen->levels[bit] << bit;
        }
        pdevs_app_count(app, "additions", seen->additions);
        pdevs_app_count(app, "sum", sum);
        pdevs_app_count(app, "carry", seen->levels[options->bits]);
    }
    free(seen);
    return read;
}
