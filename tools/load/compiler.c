#include "load/compiler.h"

#include "formats/replace.h"
#include "load/places.h"

#include <pdevs/base.h>

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static bool is_cpp(const char *name) {
    static const char *const extensions[] = {".cpp", ".cc", ".cxx"};
    const char *dot = strrchr(name, '.');
    for (size_t i = 0; dot && i < sizeof extensions / sizeof extensions[0]; i++)
        if (strcmp(dot, extensions[i]) == 0) return true;
    return false;
}

bool compiler_takes(const char *name) {
    const char *dot = strrchr(name, '.');
    return is_cpp(name) || (dot && strcmp(dot, ".c") == 0);
}

/* The folder that holds `file`. An installed program finds it from its own place, so that its tree can move.
 */
static bool find_folder(const char *installed, const char *built, const char *file, file_name *folder,
                        problem *fault) {
    char self[PATH_MAX] = "";
    const char *own = readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? dirname(self) : self;
    bool absolute = *installed == '/';
    size_t length = strlen(PLACE_OF_BUILD "/");
    bool in_build = strncmp(own, PLACE_OF_BUILD "/", length) == 0;
    for (int turn = 0; turn < 2; turn++) {
        char path[2 * PATH_MAX];
        if (turn == 0 && absolute && in_build) continue;
        if (turn == 0)
            (void)snprintf(path, sizeof path, "%s/%s/%s", absolute ? "" : own, installed, file);
        else
            (void)snprintf(path, sizeof path, "%s/%s", built, file);
        if (access(path, R_OK) != 0) continue;
        path[strlen(path) - strlen(file)] = '\0';
        if (realpath(path, folder->text)) return true;
    }
    return problem_set(fault, "cannot find %s in %s, seen from %s; is all of pdevs installed?", file,
                       installed, own);
}

static bool add_library(word_list *words, const char *built, const char *name, problem *fault) {
    char file[64];
    (void)snprintf(file, sizeof file, "%s.so.%d", name, PDEVS_VERSION_MAJOR);
    file_name folder;
    if (!find_folder(INSTALLED_LIBRARIES, built, file, &folder, fault)) return false;
    words_add(words, "%s/%s", folder.text, file);
    words_add_all(words, (const char *[]){"-Xlinker", "-rpath", "-Xlinker", folder.text, NULL});
    return true;
}

/* CC may be a name with blanks in it, or several words. */
static void add_program(word_list *words, const char *variable, const char *fallback) {
    const char *given = getenv(variable);
    if (given && strchr(given, '/') && access(given, X_OK) == 0)
        words_add(words, "%s", given);
    else
        words_split(words, given);
    if (!words->count) words_add(words, "%s", fallback);
}

/* With these, more rules are vectorised: those with many branches, and with long loops over their neighbours.
 * The compiler is known by its file's name, since to ask it would slow every start. */
static void add_options_for_rules(word_list *words) {
    bool gcc = false, clang = false;
    for (size_t i = 0; i < words->count && !gcc && !clang; i++) {
        char *found = process_find(words->items[i]), *path = found ? realpath(found, NULL) : NULL;
        const char *names[] = {found ? strrchr(found, '/') : NULL, path ? strrchr(path, '/') : NULL};
        for (size_t n = 0; n < 2; n++) {
            clang |= names[n] && strstr(names[n], "clang");
            gcc |= names[n] && (strstr(names[n], "gcc") || strstr(names[n], "g++"));
        }
        free(found);
        free(path);
    }
    words_add_all(words,
                  (const char *[]){"-fopenmp-simd", "-DPDEVS_RULE_OMP_SIMD", "-fno-trapping-math", NULL});
    if (clang)
        words_add_all(words, (const char *[]){"-mllvm", "-unroll-threshold=2000", NULL});
    else if (gcc)
        words_add_all(words, (const char *[]){"--param=max-completely-peeled-insns=2000",
                                              "--param=max-completely-peel-times=32",
                                              "--param=max-peel-branches=500", NULL});
}

bool compiler_prepare(compilation *job, const char *source, product wanted, problem *fault) {
    *job = (compilation){.source = source};
    word_list *words = &job->words;
    char *text = read_named(source, NULL);
    if (!text) return problem_set(fault, "cannot read %s: %s", source, strerror(errno));
    free(text);
    file_name headers;
    if (!find_folder(INSTALLED_HEADERS, SOURCE_HEADERS, "pdevs/app.h", &headers, fault)) return false;
    bool cpp = is_cpp(source);
    add_program(words, cpp ? "CXX" : "CC", cpp ? "c++" : "cc");
    if (wanted != PRODUCT_SANITIZED) add_options_for_rules(words);
    /* Hidden, so that a function named as one of libc's stays the model's own. Without errno, sqrt has
     * vectors. */
    words_add_all(
        words, (const char *[]){"-O2", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-fvisibility=hidden",
                                cpp ? "-std=gnu++17" : "-Werror=implicit-function-declaration", NULL});
    if (wanted == PRODUCT_SANITIZED) words_add_all(words, (const char *[]){"-fsanitize=thread", "-g", NULL});
    if (wanted != PRODUCT_SANITIZED) words_add(words, wanted == PRODUCT_LIBRARY ? "-shared" : "-S");
    words_split(words, getenv("CPPFLAGS"));
    words_split(words, getenv(cpp ? "CXXFLAGS" : "CFLAGS"));
    words_add(words, "-I%s", headers.text);
    job->source_at = words->count;
    words_add(words, "%s%s", *source == '-' || *source == '@' ? "./" : "", source);
    if (wanted != PRODUCT_ASSEMBLY) {
        words_split(words, getenv("LDFLAGS"));
        words_add(words, "-lm");
    }
    if (wanted == PRODUCT_SANITIZED) {
        if (!add_library(words, PLACE_OF_BUILD "/tools/app", "libpdevs-app", fault) ||
            !add_library(words, PLACE_OF_BUILD "/kernel", "libpdevs", fault))
            return false;
    }
    return !words->out_of_memory || problem_set(fault, "out of memory");
}

bool compiler_run(const compilation *job, const char *const *more, int messages, problem *fault) {
    word_list command = {0};
    words_add_all(&command, (const char *const *)job->words.items);
    words_add_all(&command, more);
    pid_t child = 0;
    problem start = {0};
    bool started = process_start(&command, messages, messages, &child, &start);
    words_free(&command);
    if (!started)
        return problem_set(fault, "%s. %s names the compiler for %s", start.text,
                           is_cpp(job->source) ? "CXX" : "CC", job->source);
    int status = process_wait(child);
    if (status > 0 && WIFSIGNALED(status))
        return problem_set(fault, "%s ended by a signal while it compiled %s: %s", job->words.items[0],
                           job->source, strsignal(WTERMSIG(status)));
    return status == 0 || problem_set(fault, "%s could not compile %s", job->words.items[0], job->source);
}
