#include <pdevs/atomic.h>
#include <pdevs/state.h>

#include <math.h>
#include <stdio.h>

/* A button is pressed from outside, a light answers it, and a counter of stops hears the light. */

enum phase { GO, CALLED, STOP };

struct light {
    enum phase phase;
    double wait; /* what is left of this phase */
};

static double light_advance(pdevs_context *context, const void *state) {
    (void)context;
    return ((const struct light *)state)->wait;
}

static void light_output(pdevs_context *context, const void *state) {
    if (((const struct light *)state)->phase == CALLED) pdevs_emit(context, 0, NULL);
}

static void light_internal(pdevs_context *context, void *state) {
    (void)context;
    struct light *light = state;
    *light = light->phase == CALLED ? (struct light){STOP, 20} : (struct light){GO, INFINITY};
}

static void light_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    (void)input;
    struct light *light = state;
    if (light->phase == GO) {
        *light = (struct light){CALLED, 5};
    } else {
        light->wait -= elapsed;
    }
}

static void count_stop(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    (void)elapsed;
    *(size_t *)state += input.count;
}

static pdevs_id build(pdevs_model *model) {
    static const pdevs_port_def button[] = {{"button", 0}}, stop[] = {{"stop", 0}};
    pdevs_atomic_def light_def = {.struct_size = sizeof light_def,
                                  .state_size = sizeof(struct light),
                                  .inputs = PDEVS_PORTS(button),
                                  .outputs = PDEVS_PORTS(stop),
                                  .time_advance = light_advance,
                                  .output = light_output,
                                  .internal = light_internal,
                                  .external = light_external};
    pdevs_atomic_def counter_def = {.struct_size = sizeof counter_def,
                                    .state_size = sizeof(size_t),
                                    .inputs = PDEVS_PORTS(stop),
                                    .external = count_stop};
    pdevs_type light_type = 0, counter_type = 0;
    pdevs_define_atomic(model, &light_def, &light_type);
    pdevs_define_atomic(model, &counter_def, &counter_type);

    pdevs_coupled_def ports = {sizeof ports, PDEVS_PORTS(button), PDEVS_PORTS(stop)};
    pdevs_id crossing = 0, light = 0, counter = 0;
    pdevs_add_coupled(model, PDEVS_NONE, "crossing", &ports, &crossing);
    pdevs_add_atomic(model, crossing, "light", light_type, &(struct light){GO, INFINITY}, &light);
    pdevs_add_atomic(model, crossing, "counter", counter_type, NULL, &counter);
    pdevs_connect(model, crossing, 0, light, 0);
    pdevs_connect(model, light, 0, counter, 0);
    pdevs_connect(model, light, 0, crossing, 0);
    return counter;
}

static pdevs_status run(pdevs_sim *sim, pdevs_id counter) {
    static const double presses[] = {10, 12, 35, 100};
    pdevs_status status = PDEVS_OK;
    for (size_t i = 0; i < 4 && !status; i++) status = pdevs_sim_inject(sim, presses[i], 0, NULL, 0);
    if (!status) status = pdevs_sim_run(sim, INFINITY, NULL);
    size_t stops = 0;
    if (!status) status = pdevs_sim_read_state(sim, counter, &stops, sizeof stops);
    if (status) return status;

    size_t count = 0;
    const pdevs_output *outputs = pdevs_sim_outputs(sim, &count);
    for (size_t i = 0; i < count; i++) printf("stop at %g s\n", outputs[i].time);
    printf("%zu stops; idle from %g s\n", stops, pdevs_sim_time(sim));
    return PDEVS_OK;
}

int main(void) {
    pdevs_model *model = NULL;
    pdevs_model_create(NULL, &model);
    pdevs_id counter = build(model);
    pdevs_sim *sim = NULL;
    int failed = pdevs_sim_create(model, NULL, &sim) || run(sim, counter);
    if (failed) (void)fprintf(stderr, "%s\n", pdevs_sim_error(sim));
    pdevs_sim_destroy(sim);
    pdevs_model_destroy(model);
    return failed;
}
