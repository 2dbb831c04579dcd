/* Which vector instructions may be used. The compiler's own test would link in a writable global. */
#include <pdevs/simd.h>

#if PDEVS_SIMD_X86
#include <cpuid.h>

/* The registers that the operating system saves. */
#define SAVES_YMM 0x06U
#define SAVES_ZMM 0xe6U

static bool has_all(unsigned bits, unsigned wanted) {
    return (bits & wanted) == wanted;
}

static pdevs_simd widest(void) {
    unsigned a = 0;
    unsigned b = 0;
    unsigned c = 0;
    unsigned d = 0;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX | bit_POPCNT)) {
        return PDEVS_SIMD_PORTABLE;
    }
    unsigned saved = 0;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has_all(saved, SAVES_YMM) ||
        !has_all(b, bit_AVX2 | bit_BMI | bit_BMI2)) {
        return PDEVS_SIMD_PORTABLE;
    }
    bool wide =
        has_all(saved, SAVES_ZMM) && has_all(b, bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL);
    return wide ? PDEVS_SIMD_AVX512 : PDEVS_SIMD_AVX2;
}
#else
static pdevs_simd widest(void) {
    return PDEVS_SIMD_PORTABLE;
}
#endif

pdevs_simd pdevs_simd_choose(pdevs_simd limit) {
    pdevs_simd found = widest();
    return limit > PDEVS_SIMD_BEST && limit < found ? limit : found;
}
