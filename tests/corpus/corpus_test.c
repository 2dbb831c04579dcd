#include "corpus/command.h"
#include "corpus/replay.h"

#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char *read_whole(const char *path) {
    FILE *file = fopen(path, "r");
    cr_assert_not_null(file, "%s", path);
    char *text = NULL;
    size_t capacity = 0;
    cr_assert_gt(getdelim(&text, &capacity, '\0', file), 0);
    (void)fclose(file);
    return text;
}

static void expect_trace(const char *path, pdevs_sim_def options, const char *expected) {
    struct trace trace;
    struct complaint complaint;
    cr_assert(replay(path, options, &trace, &complaint), "%s: %s", path, complaint.text);
    char *text = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);
    cr_assert(file && trace_print(&trace, file));
    (void)fclose(file);
    cr_expect(!strcmp(text, expected), "%s differs with simulator %d, %u threads, sync %d", path,
              options.simulator, options.threads, options.sync);
    free(text);
    trace_free(&trace);
}

static void expect_case(const char *path) {
    char trace_path[4096];
    (void)snprintf(trace_path, sizeof trace_path, "%.*s.trace", (int)(strlen(path) - strlen(".net")), path);
    char *expected = read_whole(trace_path);
    static const uint32_t thread_counts[] = {1, 2, 3, 7};
    pdevs_sim_def options = {.struct_size = sizeof options};
    for (int simulator = PDEVS_DECENTRALISED; simulator <= PDEVS_HIERARCHICAL; simulator++) {
        for (size_t i = 0; i < 2 * sizeof thread_counts / sizeof *thread_counts; i++) {
            options.simulator = (pdevs_simulator)simulator;
            options.threads = thread_counts[i / 2];
            options.sync = i % 2 ? PDEVS_SYNC_BARRIERS : PDEVS_SYNC_LOCKS;
            expect_trace(path, options, expected);
        }
    }
    free(expected);
}

static void expect_family(const char *pattern, size_t cases) {
    glob_t found;
    cr_assert_eq(glob(pattern, 0, NULL, &found), 0, "%s", pattern);
    cr_expect_geq(found.gl_pathc, cases);
    for (size_t i = 0; i < found.gl_pathc; i++) expect_case(found.gl_pathv[i]);
    globfree(&found);
}

Test(corpus, pdevs) {
    expect_family(CASES "/pdevs_*.net", 7);
}

Test(corpus, classic) {
    expect_family(CASES "/classic_*.net", 7);
}

Test(corpus, multipdevs) {
    expect_family(CASES "/multipdevs_*.net", 7);
}

Test(corpus, rpdevs) {
    expect_family(CASES "/rpdevs_*.net", 9);
}

static void expect_complaint(const char *network, const char *part) {
    char path[] = "/tmp/pdevs-corpus-XXXXXX";
    int file = mkstemp(path);
    cr_assert_eq(write(file, network, strlen(network)), (ssize_t)strlen(network));
    close(file);
    struct trace trace;
    struct complaint complaint = {""};
    cr_expect_not(replay(path, (pdevs_sim_def){.struct_size = sizeof(pdevs_sim_def)}, &trace, &complaint));
    cr_expect_not_null(strstr(complaint.text, part), "\"%s\" lacks \"%s\"", complaint.text, part);
    trace_free(&trace);
    unlink(path);
}

Test(corpus, bad_files_are_refused_with_their_line) {
    expect_complaint("", "there is no model");
    expect_complaint("# note\ndevs 1 2 0\n", ":2: expected FAMILY");
    expect_complaint("pdevs 1 2 0\ncoupled 1 0 1 1\n", ":2: ids must count from 0");
    expect_complaint("pdevs 1 2 0\ncoupled 0 0 1 -1\n", ":2: expected an unsigned");
    expect_complaint("pdevs 1 2 0\ncoupled 0 0 1\n", ":2: wrong number of fields");
    expect_complaint("pdevs 1 2 0\ncoupled 0 0 1 1\natomic 1 1 1 1 0 0 0 0 1\n", ":3: the parent must be");
    expect_complaint("pdevs 1 2 0\ncoupled 0 0 1 1\natomic 1 0 1 1 0 0 0 0 0\n", ":3: SPAN");
    expect_complaint("pdevs 1 2 0\ncoupled 0 0 1 1\nlink 0 0 5 0 1 0\n", ":3: no such model");
    expect_complaint("pdevs 1 2 0\ncoupled 0 0 1 1\natomic 1 0 1 1 0 0 0 0 1\nlink 0 0 1 7 1 0\n",
                     "unknown port");
}

Test(corpus, the_command_prints_a_trace, .init = cr_redirect_stdout) {
    char path[] = CASES "/pdevs_01_pair.net";
    char *arguments[] = {"conformance", "--threads", "2", path, "--sync", "barriers", "--simulator", "flat"};
    cr_expect_eq(corpus_main(sizeof arguments / sizeof *arguments, arguments, NULL), 0);
    char *expected = read_whole(CASES "/pdevs_01_pair.trace");
    cr_expect_stdout_eq_str(expected);
    free(expected);
}

Test(corpus, the_command_tells_bad_usage_from_bad_input, .init = cr_redirect_stderr) {
    cr_expect_eq(corpus_main(1, (char *[]){"conformance"}, NULL), 2);
    cr_expect_eq(corpus_main(4, (char *[]){"conformance", "a.net", "--threads", "0"}, NULL), 2);
    cr_expect_eq(corpus_main(4, (char *[]){"conformance", "a.net", "--sync", "flat"}, NULL), 2);
    cr_expect_eq(corpus_main(3, (char *[]){"conformance", "a.net", "--simulator"}, NULL), 2);
    cr_expect_eq(corpus_main(2, (char *[]){"conformance", CASES "/absent.net"}, NULL), 1);
}
