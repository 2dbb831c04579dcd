#include "cli/vectors.h"

#include "cli/remarks.h"
#include "formats/replace.h"
#include "load/compiler.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define STATES "give the field that it tests its number of states, as in PDEVS_SHARED(uint8_t, state, 3)."

static const char *const version_names[] = {
    [PDEVS_SIMD_PORTABLE] = "portable code", [PDEVS_SIMD_AVX2] = "AVX2", [PDEVS_SIMD_AVX512] = "AVX-512"};

#define TABLE "It looks a value up in a table. Work the value out, or choose it with ?:."
#define SHIFT "These vectors cannot shift each cell by its own amount. Choose between constants with ?:."

/* The first whose words are in the compiler's reason applies. */
static const struct {
    const char *words, *advice;
} remedies[] = {
    {"control flow", "It has too many branches, or reads a table or a wide neighbourhood in one. Choose with "
                     "?:, or\n" STATES},
    {"_Bool", "Make its bools uint8_t, or join their tests with & and | in place of && and ||."},
    {"iftmp", "Join its tests with & and | in place of && and ||."},
    {" >> ", SHIFT},
    {" << ", SHIFT},
    {"[", TABLE},
    {"= *", TABLE},
    {"_LOAD", TABLE},
    {"array bounds", TABLE},
    {"", "Keep to arithmetic, comparisons and ?:, with no integers over 32 bits, and write nothing but the "
         "cell."},
};

static const char *advice_on_call(const char *name) {
    if (!strncmp(name, "fmin", 4) || !strncmp(name, "fmax", 4)) return "Write it out, as in `a > b ? a : b`.";
    if (strstr(name, "rand")) return "Use pdevs_draw_uniform and its like.";
    return "Work the value out once and keep it in the parameters, or write\n"
           "the function, or a polynomial for it, as a static one after PDEVS_BEGIN_RULES.";
}

static void advise(FILE *notes, const rule_remarks *found) {
    if (*found->call) {
        (void)fprintf(notes, "It calls %s for each cell. %s\n", found->call, advice_on_call(found->call));
    } else if (*found->inner_loop) {
        (void)fprintf(notes,
                      "The loop at %s is not unrolled.\n"
                      "Give it constant bounds, or use PDEVS_COUNT or PDEVS_FOR_NEIGHBOURS.\n",
                      found->inner_loop);
    } else if (found->has_switch) {
        (void)fputs("It has a switch, or tests that the compiler made one of. Join those with | in place of "
                    "||, or\n" STATES "\n",
                    notes);
    } else if (found->divides) {
        (void)fputs("It divides integers by a variable. Divide by a constant, divide floats, or compare and "
                    "subtract.\n",
                    notes);
    } else {
        size_t i = 0;
        while (!strstr(found->reason, remedies[i].words)) i++;
        (void)fprintf(notes, "%s\n", remedies[i].advice);
        if (*found->reason) (void)fprintf(notes, "The compiler says: %s\n", found->reason);
    }
}

/* NULL if all is well. */
static const char *shortfall(const rule_remarks *found) {
    if (!found->refused && !*found->call && !found->divides) return NULL;
    return found->vectorised ? "only partly" : "not";
}

static vectors_verdict judge(const char *assembly, const char *record, FILE *notes, problem *summary) {
    const pdevs_simd here = pdevs_simd_choose(PDEVS_SIMD_BEST);
    int rules = 0, slow = 0;
    rule_remarks found;
    for (const char *rest = assembly; remarks_next(&rest, record, &found);) {
        if (found.version != here) continue;
        if (!found.vectorised && !found.refused) {
            problem_set(summary, "the compiler said nothing of the loops of `%s`; is it optimising?",
                        found.rule);
            return VECTORS_UNKNOWN;
        }
        rules++;
        if (!shortfall(&found)) continue;
        problem_set(summary, "`%s` is %s vectorised for %s", found.rule, shortfall(&found),
                    version_names[here]);
        if (slow++) (void)fprintf(notes, "`%s` too is %s vectorised.\n", found.rule, shortfall(&found));
        advise(notes, &found);
    }
    if (slow) return VECTORS_SLOW;
    for (const char *rest = assembly; remarks_next(&rest, record, &found);) {
        if (!shortfall(&found)) continue;
        (void)fprintf(notes, "Other processors run %s, for which `%s` is %s vectorised.\n",
                      version_names[found.version], found.rule, shortfall(&found));
        if (!slow++) advise(notes, &found);
    }
    if (!rules) problem_set(summary, "the model has no rule");
    problem_set(summary, "%s vectorised for %s", rules > 1 ? "every rule is" : "the rule is",
                version_names[here]);
    return rules ? VECTORS_ALL : VECTORS_UNKNOWN;
}

/* Each compiler refuses the other's options, which is how they are told apart, even behind a script. */
static bool compile(const char *source, const char *assembly, const char *record, problem *fault) {
    char for_gcc[sizeof(file_name) + 64], for_clang[sizeof for_gcc];
    (void)snprintf(for_gcc, sizeof for_gcc, "-fdump-tree-vect-optimized-missed=%s", record);
    (void)snprintf(for_clang, sizeof for_clang, "-foptimization-record-file=%s", record);
    const char *const ways[][8] = {{"-fno-lto", "-o", assembly, for_gcc},
                                   {"-fno-lto", "-o", assembly, for_clang, "-fsave-optimization-record",
                                    "-foptimization-record-passes=^$|loop-vectorize|transform-warning"}};
    FILE *messages = tmpfile();
    if (!messages) return problem_set(fault, "cannot make a temporary file: %s", strerror(errno));
    compilation job;
    bool prepared = compiler_prepare(&job, source, PRODUCT_ASSEMBLY, fault), done = false;
    for (size_t i = 0; prepared && !done && i < sizeof ways / sizeof ways[0]; i++)
        done = compiler_run(&job, ways[i], fileno(messages), &(problem){0});
    words_free(&job.words);
    (void)fclose(messages);
    return done || problem_set(fault, "the compiler takes neither gcc's nor clang's options for remarks");
}

vectors_verdict vectors_find(const char *source, FILE *notes, problem *summary) {
    const char *temporary = getenv("TMPDIR");
    file_name folder, assembly, record;
    (void)snprintf(folder.text, sizeof folder.text, "%s/pdevs-check-XXXXXX",
                   temporary && *temporary ? temporary : "/tmp");
    if (!mkdtemp(folder.text)) {
        problem_set(summary, "cannot make %s: %s", folder.text, strerror(errno));
        return VECTORS_UNKNOWN;
    }
    (void)snprintf(assembly.text, sizeof assembly.text, "%.*s/model.s", PATH_MAX - 1, folder.text);
    (void)snprintf(record.text, sizeof record.text, "%.*s/record", PATH_MAX - 1, folder.text);
    vectors_verdict verdict = VECTORS_UNKNOWN;
    if (compile(source, assembly.text, record.text, summary)) {
        char *code = read_named(assembly.text, NULL), *remarks = read_named(record.text, NULL);
        if (code) verdict = judge(code, remarks ? remarks : "", notes, summary);
        if (!code) problem_set(summary, "the compiler wrote no assembly");
        free(code);
        free(remarks);
    }
    (void)unlink(assembly.text);
    (void)unlink(record.text);
    (void)rmdir(folder.text);
    return verdict;
}
