#include "engine/sweep/bits/bits.h"

#define MOST_LANES 512

/* As pdevs__table_make. */
static bool compile(struct circuit *circuit, const struct sweep_spec *spec, const pdevs_allocator *memory,
                    const char **why_not) {
    *why_not = !spec->def.rule       ? "it is not a rule"
               : !spec->is_all_bools ? "not all its fields are bools"
               : spec->def.output    ? "it has an output function"
                                     : NULL;
    if (*why_not) return false;
    struct table table;
    bool made = pdevs__table_make(&table, spec, memory, why_not) &&
                pdevs__circuit_make(circuit, &table, memory, why_not);
    pdevs__table_free(&table, memory);
    return made;
}

static pdevs_sweep_fn *choose_step(pdevs_simd limit, uint32_t lanes) {
#if PDEVS_SIMD_X86
    pdevs_simd simd = pdevs_simd_choose(limit);
    if (simd >= PDEVS_SIMD_AVX512 && lanes >= 512) return pdevs__circuit_step_avx512;
    if (simd >= PDEVS_SIMD_AVX2 && lanes >= 256) return pdevs__circuit_step_avx2;
#endif
    (void)limit;
    (void)lanes;
    return pdevs__circuit_step_portable;
}

/* The checked mode is there to watch the rule itself run. The lanes do not depend on the processor, since
 * ranks must agree on their tiles. */
const struct sweep_spec *pdevs__bit_sweep_init(struct bit_sweep *bits, const struct run *run,
                                               const struct sweep_spec *spec) {
    const char *why_not = NULL;
    if (run->options.checked) return spec;
    if (!compile(&bits->circuit, spec, run->memory, &why_not)) return why_not ? spec : NULL;
    uint32_t lanes = LEAST_BIT_LANES;
    while (lanes < MOST_LANES && lanes < spec->grid->extent[0]) lanes *= 2;
    bits->spec = *spec;
    bits->spec.def.lanes = lanes;
    bits->spec.def.step = choose_step(spec->def.simd, lanes);
    return &bits->spec;
}

const char *pdevs_sweep_why_bytes(const pdevs_model *model, pdevs_id space) {
    if (!model || space >= model->nodes.count || type_of(model, space)->kind != PDEVS_NODE_SWEEP)
        return "it is not a sweep";
    struct circuit circuit = {0};
    const char *why_not = NULL;
    bool made = compile(&circuit, sweep_spec_of(model, space), &model->memory, &why_not);
    pdevs__circuit_free(&circuit, &model->memory);
    return made || why_not ? why_not : "there was no memory to find out";
}
