#include "load/load.h"

#include "app/definition.h"
#include "load/cache.h"
#include "load/registry.h"

#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <stdlib.h>
#include <unistd.h>

/* NOLINTNEXTLINE(bugprone-reserved-identifier): the linker's name for this program's own header */
extern const ElfW(Ehdr) __ehdr_start;

bool load_is_file(const char *word) {
    const char *dot = strrchr(word, '.');
    return compiler_takes(word) || (dot && strcmp(dot, ".so") == 0);
}

/* dlopen would crash on a file that is cut short, and says of one for another processor that it is missing.
 */
static const char *what_is_wrong(const char *bytes, size_t length) {
    ElfW(Ehdr) header;
    if (length < sizeof header || memcmp(bytes, ELFMAG, SELFMAG) != 0) return "is not a shared library";
    memcpy(&header, bytes, sizeof header);
    if (memcmp(header.e_ident, __ehdr_start.e_ident, EI_VERSION) != 0 ||
        header.e_machine != __ehdr_start.e_machine)
        return "was built for another kind of processor";
    if (header.e_type != ET_DYN) return "is not a shared library";
    ElfW(Phdr) segment;
    if (header.e_phoff > length || header.e_phnum > (length - header.e_phoff) / sizeof segment)
        return "is cut short";
    for (size_t i = 0; i < header.e_phnum; i++) {
        memcpy(&segment, bytes + header.e_phoff + i * sizeof segment, sizeof segment);
        if (segment.p_offset > length || segment.p_filesz > length - segment.p_offset) return "is cut short";
    }
    return NULL;
}

static bool refuse_other_file(const char *file, problem *fault) {
    return problem_set(fault, "%s is not a model for pdevs: it has no PDEVS_APP(...), from pdevs/app.h",
                       file);
}

/* `bytes` is terminated. */
static bool check_stamp(const char *file, const char *bytes, size_t length, problem *fault) {
    const size_t start = strlen(PDEVS__STAMP_START);
    for (const char *at = bytes;
         (at = memmem(at, length - (size_t)(at - bytes), PDEVS__STAMP_START, start));) {
        at += start;
        char *end = NULL;
        unsigned long major = strtoul(at, &end, 10);
        if (end == at || *end != '.') continue;
        unsigned long minor = strtoul(end + 1, NULL, 10);
        return (major == PDEVS_VERSION_MAJOR && minor <= PDEVS_VERSION_MINOR) ||
               problem_set(fault, "%s was built for pdevs %lu.%lu, but this is %s: build it again", file,
                           major, minor, pdevs_version());
    }
    return refuse_other_file(file, fault);
}

bool load_prepare(const char *file, file_name *library, problem *fault) {
    if (compiler_takes(file)) {
        if (!cache_get(file, PRODUCT_LIBRARY, STDERR_FILENO, library, fault)) return false;
    } else {
        /* Without a slash, dlopen would search the system's folders. */
        (void)snprintf(library->text, sizeof library->text, "%s%s", strchr(file, '/') ? "" : "./", file);
    }
    size_t length = 0;
    char *bytes = read_named(library->text, &length);
    if (!bytes) return problem_set(fault, "cannot read %s: %s", file, strerror(errno));
    const char *wrong = what_is_wrong(bytes, length);
    bool fit = wrong ? problem_set(fault, "%s %s", file, wrong) : check_stamp(file, bytes, length, fault);
    free(bytes);
    return fit;
}

const pdevs_app_def *load_library(const char *file, const char *library, problem *fault) {
    void *handle = dlopen(library, RTLD_NOW | RTLD_LOCAL);
    if (!handle) {
        const char *reason = dlerror();
        size_t length = strlen(library);
        if (strncmp(reason, library, length) == 0 && reason[length] == ':') reason += length + 2;
        const char *advice = "";
        if (strstr(reason, "undefined symbol: pdevs_"))
            advice = ", which this version of pdevs lacks";
        else if (strstr(reason, "undefined symbol") && compiler_takes(file))
            advice = "; name its library or object file in LDFLAGS";
        problem_set(fault, "cannot load %s: %s%s", file, reason, advice);
        return NULL;
    }
    const pdevs_app_def *def = dlsym(handle, "pdevs_app_model");
    pdevs_app_def checked;
    problem wrong = {0};
    if (!def)
        refuse_other_file(file, fault);
    else if (definition_read(&checked, def, &wrong))
        return def;
    else
        problem_set(fault, "%s: %s", file, wrong.text);
    return NULL;
}

const pdevs_app_def *load_model(const char *word, problem *fault) {
    if (!word || !load_is_file(word)) return registry_require(word, fault);
    file_name library;
    return load_prepare(word, &library, fault) ? load_library(word, library.text, fault) : NULL;
}
