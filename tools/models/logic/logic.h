/* Circuits of gates without delay. A wire carries a byte, 0 or 1, whenever its level may have changed. */
#ifndef MODELS_LOGIC_H
#define MODELS_LOGIC_H

#include <pdevs/app.h>

typedef struct logic {
    int circuit;
    uint64_t bits, seed, a, b;
    const char *pattern;
    bool operands_given;
    pdevs_id watched; /* the atomic whose state holds the result */
} logic;

typedef enum gate_kind { GATE_AND, GATE_OR, GATE_XOR, GATE_NOR, GATE_KINDS } gate_kind;

typedef struct gate_state {
    uint8_t in[2], out;
} gate_state;

pdevs_type gate_define(pdevs_model *model, gate_kind kind);

/* A PDEVS atomic that runs `output` at times 1, 2, 3 ... Its state is the uint64_t count of earlier runs. */
pdevs_id stimulus_add(pdevs_app *app, pdevs_ports outputs, void (*output)(pdevs_context *, const void *));

bool adder_build(pdevs_app *app);
bool adder_report(pdevs_app *app);
bool flip_flop_build(pdevs_app *app);
bool flip_flop_report(pdevs_app *app);

#endif
