/* A traffic light, and a policeman who turns it off while he works. He does not speak its language, so
 * the coupling between them translates. */
#include "models/common.h"

#include <math.h>
#include <string.h>

enum { ROOT, LIGHT, POLICEMAN };

typedef enum mode { GREEN, YELLOW, RED, TO_MANUAL, MANUAL, TO_AUTO, MODES } mode;
typedef enum colour { SHOW_GREEN, SHOW_YELLOW, SHOW_RED, SHOW_BLACK } colour;
typedef enum command { GO_MANUAL, GO_AUTO } command;
typedef enum duty { ON_BREAK, AT_WORK, DUTIES } duty;
typedef enum notice { GO_TO_WORK, TAKE_BREAK } notice;

typedef struct traffic {
    double mode_lasts[MODES], duty_lasts[DUTIES];
} traffic;

/* The light. */

static double light_time_advance(pdevs_context *context, const void *state) {
    return ((const traffic *)context->user)->mode_lasts[*(const mode *)state];
}

/* An output comes before its transition, so it tells of the colour to come. */
static void light_output(pdevs_context *context, const void *state) {
    static const colour coming[MODES] = {[GREEN] = SHOW_YELLOW,
                                         [YELLOW] = SHOW_RED,
                                         [RED] = SHOW_GREEN,
                                         [TO_MANUAL] = SHOW_BLACK,
                                         [TO_AUTO] = SHOW_RED};
    pdevs_emit(context, 0, &coming[*(const mode *)state]);
}

static void light_internal(pdevs_context *context, void *state) {
    (void)context;
    static const mode next[MODES] = {
        [GREEN] = YELLOW, [YELLOW] = RED, [RED] = GREEN, [TO_MANUAL] = MANUAL, [TO_AUTO] = RED};
    mode *light = state;
    *light = next[*light];
}

/* Only an internal event can give output, hence the two modes that last no time. */
static void light_external(pdevs_context *context, void *state, double elapsed, pdevs_bag input) {
    (void)context;
    (void)elapsed;
    mode *light = state;
    for (size_t i = 0; i < input.count; i++) {
        if (*(const command *)input.messages[i].data == GO_MANUAL) {
            *light = TO_MANUAL;
        } else if (*light == MANUAL) {
            *light = TO_AUTO;
        }
    }
}

/* The policeman. */

static double policeman_time_advance(pdevs_context *context, const void *state) {
    return ((const traffic *)context->user)->duty_lasts[*(const duty *)state];
}

static void policeman_output(pdevs_context *context, const void *state) {
    notice said = *(const duty *)state == ON_BREAK ? GO_TO_WORK : TAKE_BREAK;
    pdevs_emit(context, 0, &said);
}

static void policeman_internal(pdevs_context *context, void *state) {
    (void)context;
    duty *policeman = state;
    *policeman = *policeman == ON_BREAK ? AT_WORK : ON_BREAK;
}

/* The two together. */

static int notice_to_command(void *user, const void *in, void *out) {
    (void)user;
    *(command *)out = *(const notice *)in == GO_TO_WORK ? GO_MANUAL : GO_AUTO;
    return 0;
}

static bool build(pdevs_app *app) {
    static const pdevs_port_def interrupt[] = {{"interrupt", sizeof(command)}};
    static const pdevs_port_def shown[] = {{"colour", sizeof(colour)}};
    static const pdevs_port_def said[] = {{"notice", sizeof(notice)}};
    traffic *options = app->data;
    options->mode_lasts[MANUAL] = INFINITY;
    pdevs_coupled_def crossing = {.struct_size = sizeof crossing, .outputs = PDEVS_PORTS(shown)};
    pdevs_atomic_def light = {
        .struct_size = sizeof light,
        .name = "light",
        .state_size = sizeof(mode),
        .inputs = PDEVS_PORTS(interrupt),
        .outputs = PDEVS_PORTS(shown),
        .time_advance = light_time_advance,
        .output = light_output,
        .internal = light_internal,
        .external = light_external,
        .user = options,
    };
    pdevs_atomic_def policeman = {
        .struct_size = sizeof policeman,
        .name = "policeman",
        .state_size = sizeof(duty),
        .outputs = PDEVS_PORTS(said),
        .time_advance = policeman_time_advance,
        .output = policeman_output,
        .internal = policeman_internal,
        .user = options,
    };
    pdevs_model *model = app->model;
    pdevs_add_coupled(model, PDEVS_NONE, "crossing", &crossing, NULL);
    model_add_single(model, ROOT, &light, &(mode){GREEN});
    model_add_single(model, ROOT, &policeman, &(duty){ON_BREAK});
    pdevs_connect_translated(model, POLICEMAN, 0, LIGHT, 0, notice_to_command, NULL);
    pdevs_connect(model, LIGHT, 0, ROOT, 0);
    return true;
}

static bool report(pdevs_app *app) {
    mode light = GREEN;
    duty policeman = ON_BREAK;
    if (!pdevs_app_check(app, pdevs_sim_read_state(app->sim, LIGHT, &light, sizeof light)) ||
        !pdevs_app_check(app, pdevs_sim_read_state(app->sim, POLICEMAN, &policeman, sizeof policeman)))
        return false;
    app->digest = pdevs_digest_term(0, light) + pdevs_digest_term(1, policeman);
    return true;
}

static void describe(const pdevs_app *app, const pdevs_event *event, char *text, size_t capacity) {
    (void)app;
    static const char *const states[][MODES] = {
        [LIGHT] = {"green", "yellow", "red", "to_manual", "manual", "to_auto"},
        [POLICEMAN] = {"on_break", "at_work"}};
    static const char *const messages[][MODES] = {
        [LIGHT] = {"show_green", "show_yellow", "show_red", "show_black"},
        [POLICEMAN] = {"go_to_work", "take_break"}};
    unsigned value = 0;
    memcpy(&value, event->data, sizeof value);
    (void)snprintf(text, capacity, "%s",
                   (event->kind == PDEVS_EVENT_OUTPUT ? messages : states)[event->node][value]);
}

static const pdevs_option options[] = {
    {"green", PDEVS_SCALAR_DOUBLE, offsetof(traffic, mode_lasts[GREEN]), "T", "57", "seconds of green", 1e-3,
     0},
    {"yellow", PDEVS_SCALAR_DOUBLE, offsetof(traffic, mode_lasts[YELLOW]), "T", "3", "seconds of yellow", 0,
     0},
    {"red", PDEVS_SCALAR_DOUBLE, offsetof(traffic, mode_lasts[RED]), "T", "60", "seconds of red", 0, 0},
    {"break", PDEVS_SCALAR_DOUBLE, offsetof(traffic, duty_lasts[ON_BREAK]), "T", "200",
     "seconds of the policeman's break", 1e-3, 0},
    {"shift", PDEVS_SCALAR_DOUBLE, offsetof(traffic, duty_lasts[AT_WORK]), "T", "100",
     "seconds that he works", 1e-3, 0},
};

const pdevs_app_def model_traffic = {
    .struct_size = sizeof(pdevs_app_def),
    .name = "traffic",
    .summary = "a traffic light and a policeman, coupled through a translation",
    .help = "The light runs through green, yellow and red, and goes dark while the policeman\n"
            "works. Watch them with --output trace.csv.\n",
    .options = PDEVS_OPTIONS(options),
    .data_size = sizeof(traffic),
    .until = 600,
    .build = build,
    .report = report,
    .describe = describe,
    .no_seed = true,
    .own_digest = true,
};
