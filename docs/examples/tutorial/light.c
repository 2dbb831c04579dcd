#include <pdevs/atomic.h>
#include <pdevs/sim.h>

#include <stdio.h>

enum colour { RED, GREEN, YELLOW };

static double duration(pdevs_context *context, const void *state) {
    (void)context;
    static const double seconds[] = {[RED] = 60, [GREEN] = 57, [YELLOW] = 3};
    return seconds[*(const int *)state];
}

static void show_next(pdevs_context *context, const void *state) {
    int next = (*(const int *)state + 1) % 3;
    pdevs_emit(context, 0, &next);
}

static void change(pdevs_context *context, void *state) {
    (void)context;
    *(int *)state = (*(int *)state + 1) % 3;
}

int main(void) {
    static const char *const names[] = {"red", "green", "yellow"};
    const pdevs_port_def outputs[] = {{"colour", sizeof(int)}};
    pdevs_atomic_def light = {.struct_size = sizeof light,
                              .state_size = sizeof(int),
                              .outputs = PDEVS_PORTS(outputs),
                              .time_advance = duration,
                              .output = show_next,
                              .internal = change};
    pdevs_model *model = NULL;
    pdevs_type type = 0;
    pdevs_model_create(NULL, &model);
    pdevs_define_atomic(model, &light, &type);
    pdevs_add_atomic(model, PDEVS_NONE, "light", type, &(int){RED}, NULL);

    pdevs_sim *sim = NULL;
    int failed = pdevs_sim_create(model, NULL, &sim) || pdevs_sim_run(sim, 180, NULL);
    if (failed) (void)fprintf(stderr, "%s\n", pdevs_sim_error(sim));
    size_t count = 0;
    const pdevs_output *shown = pdevs_sim_outputs(sim, &count);
    for (size_t i = 0; i < count; i++)
        printf("%3.0f s: %s\n", shown[i].time, names[*(const int *)shown[i].message.data]);
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return failed;
}
