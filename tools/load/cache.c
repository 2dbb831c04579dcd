#include "load/cache.h"

#include "load/cache_folder.h"

#include <pdevs/app.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { MOST_TRIES = 3 };

typedef struct entry {
    compilation job;
    const char *extension;
    file_name folder;
    uint64_t recipe;
} entry;

/* The files that one compilation read, as they are now. */
typedef struct inputs {
    uint64_t key;
    bool known; /* all could be read, and the source is among them */
    struct timespec latest_change;
} inputs;

static uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t size) {
    for (size_t at = 0; at < size; at += sizeof hash) {
        uint64_t word = 0;
        if (size - at >= sizeof word)
            memcpy(&word, (const char *)bytes + at, sizeof word);
        else
            memcpy(&word, (const char *)bytes + at, size - at);
        hash = pdevs_mix(hash ^ word);
    }
    return pdevs_mix(hash ^ size);
}

static uint64_t hash_text(uint64_t hash, const char *text) {
    return hash_bytes(hash, text, text ? strlen(text) : 0);
}

static bool hash_file(uint64_t *hash, const char *path) {
    size_t length = 0;
    char *bytes = read_named(path, &length);
    if (!bytes) return false;
    *hash = hash_bytes(*hash, bytes, length);
    free(bytes);
    return true;
}

/* A program is known by its size and time, which is quick, and any other file by its bytes. */
static uint64_t hash_word(uint64_t hash, const char *word, bool is_source) {
    hash = hash_text(hash, word);
    char host[256] = "";
    if (strstr(word, "=native") && gethostname(host, sizeof host - 1) == 0) hash = hash_text(hash, host);
    char *program = is_source || *word == '-' ? NULL : process_find(word);
    struct stat status;
    if (program && stat(program, &status) == 0) {
        int64_t facts[] = {status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
        hash = hash_bytes(hash, facts, sizeof facts);
    } else if (*word != '-') {
        hash_file(&hash, word + (*word == '@'));
    }
    free(program);
    return hash;
}

static uint64_t recipe_of(const compilation *job) {
    static const char *const variables[] = {"CPATH",        "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH",
                                            "LIBRARY_PATH", "COMPILER_PATH",  "GCC_EXEC_PREFIX"};
    uint64_t hash = hash_text(0, pdevs_version());
    for (size_t i = 0; i < sizeof variables / sizeof variables[0]; i++)
        hash = hash_text(hash, getenv(variables[i]));
    for (size_t i = 0; i < job->words.count; i++)
        hash = hash_word(hash, job->words.items[i], i == job->source_at);
    /* From another folder, the same words may find other headers. */
    char folder[PATH_MAX];
    return hash_text(hash, getcwd(folder, sizeof folder));
}

static file_name name_in(const entry *at, uint64_t hash, const char *extension) {
    file_name name;
    (void)snprintf(name.text, sizeof name.text, "%.*s/%016" PRIx64 "%s", PATH_MAX - 1, at->folder.text, hash,
                   extension);
    return name;
}

/* Takes the next name from a rule for make, and undoes its escapes in place. NULL at the end. */
static char *next_name(char **rest) {
    char *from = *rest;
    while (*from == ' ' || *from == '\n' || (from[0] == '\\' && from[1] == '\n')) from++;
    char *name = from, *to = from;
    for (; *from && *from != ' ' && *from != '\n'; from++) {
        if ((from[0] == '\\' && from[1] && strchr(" \t#", from[1])) || (from[0] == '$' && from[1] == '$'))
            from++;
        *to++ = *from;
    }
    *rest = from + (*from != '\0');
    *to = '\0';
    return *name ? name : NULL;
}

static bool is_later(struct timespec first, struct timespec second) {
    return first.tv_sec != second.tv_sec ? first.tv_sec > second.tv_sec : first.tv_nsec > second.tv_nsec;
}

static inputs read_inputs(const entry *at, const char *list) {
    inputs found = {.key = at->recipe};
    char *text = read_named(list, NULL), *rest = text ? strchr(text, ':') : NULL;
    bool readable = rest++, has_source = false;
    for (const char *name; readable && (name = next_name(&rest));) {
        struct stat status;
        readable = hash_file(&found.key, name) && stat(name, &status) == 0;
        if (readable && is_later(status.st_ctim, found.latest_change)) found.latest_change = status.st_ctim;
        has_source = has_source || replace_is_same_file(name, at->job.source);
    }
    free(text);
    found.known = readable && has_source;
    return found;
}

/* With `add` it appends the seal. Without, it tells whether the file ends in it. */
static bool seal(const char *path, uint64_t key, bool add) {
    size_t length = 0;
    char *bytes = read_named(path, &length);
    bool sealed = bytes && length > sizeof key;
    uint64_t hash = sealed ? hash_bytes(key, bytes, add ? length : length - sizeof key) : 0;
    if (sealed && !add) sealed = memcmp(&hash, bytes + length - sizeof hash, sizeof hash) == 0;
    free(bytes);
    if (!sealed || !add) return sealed;
    int file = open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
    sealed = file >= 0 && write(file, &hash, sizeof hash) == sizeof hash && fchmod(file, S_IRWXU) == 0;
    return file >= 0 && close(file) == 0 && sealed;
}

static bool look_up(const entry *at, file_name *path) {
    file_name list = name_in(at, at->recipe, ".d");
    inputs found = read_inputs(at, list.text);
    *path = name_in(at, found.key, at->extension);
    if (!found.known || !seal(path->text, found.key, false)) return false;
    (void)utimensat(AT_FDCWD, list.text, NULL, 0);
    (void)utimensat(AT_FDCWD, path->text, NULL, 0);
    return true;
}

/* A file that is saved while the compiler runs would file the old code under the new content. A second run
 * that ends with the same content rules that out, whatever the clocks say. */
static bool compile_steadily(const entry *at, const char *output, const char *list, int messages,
                             inputs *found, problem *fault) {
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        uint64_t earlier = found->key;
        /* Files are stamped by the coarse clock, so it must pass any that was just written. */
        (void)nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
        struct timespec began;
        clock_gettime(CLOCK_REALTIME_COARSE, &began);
        if (!compiler_run(&at->job, (const char *[]){"-MD", "-MT", "model", "-MF", list, "-o", output, NULL},
                          messages, fault))
            return false;
        *found = read_inputs(at, list);
        if (!found->known || is_later(began, found->latest_change) || (tries && found->key == earlier))
            return true;
    }
    found->known = false;
    return true;
}

static bool compile(const entry *at, int messages, file_name *path, problem *fault) {
    file_name output = name_in(at, at->recipe, ".XXXXXX");
    int made = mkstemp(output.text);
    if (made < 0) return problem_set(fault, "cannot write in %s: %s", at->folder.text, strerror(errno));
    (void)close(made);
    char list[sizeof output.text + 2];
    (void)snprintf(list, sizeof list, "%s.d", output.text);
    inputs found = {0};
    bool done = compile_steadily(at, output.text, list, messages, &found, fault);
    /* What cannot be tied to its content gets a name that no look-up will find. */
    if (!found.known) found.key = hash_text(found.key, output.text);
    *path = name_in(at, found.key, at->extension);
    errno = ENODATA;
    if (done && (!seal(output.text, found.key, true) || rename(output.text, path->text) != 0))
        done = problem_set(fault, "cannot keep the compiled %s in %s: %s", at->job.source, at->folder.text,
                           strerror(errno));
    if (done && found.known) (void)rename(list, name_in(at, at->recipe, ".d").text);
    (void)unlink(list);
    (void)unlink(output.text);
    return done;
}

static bool get(entry *at, int messages, file_name *path, problem *fault) {
    if (!cache_folder_open(&at->folder, fault)) return false;
    at->recipe = recipe_of(&at->job);
    if (look_up(at, path)) return true;
    cache_folder_prune(at->folder.text);
    int lock = open(name_in(at, at->recipe, ".lock").text, O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (lock >= 0) (void)flock(lock, LOCK_EX);
    bool got = look_up(at, path) || compile(at, messages, path, fault);
    if (lock >= 0) (void)close(lock);
    return got;
}

bool cache_get(const char *source, product wanted, int messages, file_name *path, problem *fault) {
    entry at = {.extension = wanted == PRODUCT_LIBRARY ? ".so" : ".tsan"};
    bool got = compiler_prepare(&at.job, source, wanted, fault) && get(&at, messages, path, fault);
    words_free(&at.job.words);
    return got;
}
