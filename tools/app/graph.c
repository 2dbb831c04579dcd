#include "app/graph.h"

#include "formats/quote.h"
#include "formats/replace.h"

#include <pdevs/inspect.h>

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { ROOT = 0 };

typedef struct graph_settings {
    bool flat;
    const char *output;
} graph_settings;

static const pdevs_option option_table[] = {
    {"flat", PDEVS_SCALAR_BOOL, offsetof(graph_settings, flat), NULL, NULL,
     "show the direct routes in place of the nesting", 0, 0},
    {"output", PDEVS_OPTION_TEXT, offsetof(graph_settings, output), "FILE", NULL,
     "a .dot or .gv file (default: standard output)", 0, 0},
};

const pdevs_options graph_options = PDEVS_OPTIONS(option_table);

typedef struct drawing {
    const pdevs_model *model;
    FILE *file;
    pdevs_group groups; /* those below it are drawn */
} drawing;

static pdevs_node_info info_of(const drawing *graph, pdevs_id node) {
    pdevs_node_info info = {.struct_size = sizeof info};
    pdevs_model_node(graph->model, node, &info);
    return info;
}

static void put_name(const drawing *graph, pdevs_id node, const pdevs_node_info *info) {
    const char *type = info->type_name ? info->type_name : "coupled";
    quote_dot(graph->file, info->name ? info->name : type);
    if (!info->name) (void)fprintf(graph->file, "#%" PRIu32, node);
}

static void put_port_name(const drawing *graph, pdevs_ports ports, pdevs_port port) {
    if (port < ports.count && ports.items[port].name)
        quote_dot(graph->file, ports.items[port].name);
    else
        (void)fprintf(graph->file, "%" PRIu32, port);
}

static void draw_ports(const drawing *graph, pdevs_id node, const pdevs_node_info *info) {
    for (const char *side = "io"; *side; side++) {
        pdevs_ports ports = *side == 'i' ? info->inputs : info->outputs;
        for (pdevs_port port = 0; port < ports.count; port++) {
            (void)fprintf(graph->file, "n%" PRIu32 "%c%" PRIu32 " [shape=cds, label=\"", node, *side, port);
            put_port_name(graph, ports, port);
            (void)fputs("\"];\n", graph->file);
        }
    }
}

/* `path` is NULL to show just the name. */
static void draw_leaf(const drawing *graph, pdevs_id node, const pdevs_node_info *info, const char *path) {
    bool atomic = info->kind == PDEVS_NODE_ATOMIC;
    (void)fprintf(graph->file, "n%" PRIu32 " [%slabel=\"", node, atomic ? "" : "shape=box3d, ");
    if (path)
        quote_dot(graph->file, path);
    else
        put_name(graph, node, info);
    for (int axis = 0; !atomic && axis < 3 && (axis == 0 || info->extent[axis] > 1); axis++)
        (void)fprintf(graph->file, "%s%" PRIu64, axis ? " x " : "\\n", info->extent[axis]);
    (void)fputs("\"];\n", graph->file);
}

static void put_end(const drawing *graph, pdevs_id node, char side, pdevs_port port, bool is_boundary) {
    (void)fprintf(graph->file, "n%" PRIu32, node);
    if (is_boundary) (void)fprintf(graph->file, "%c%" PRIu32, side, port);
}

/* A coupled model's ports are nodes of the graph. A leaf's are named on the edge. */
static void draw_coupling(void *user, const pdevs_coupling *coupling) {
    const drawing *graph = user;
    pdevs_node_info source = info_of(graph, coupling->source);
    pdevs_node_info target = info_of(graph, coupling->target);
    bool from_leaf = !coupling->from_input && source.kind != PDEVS_NODE_COUPLED;
    bool to_leaf = !coupling->to_output && target.kind != PDEVS_NODE_COUPLED;
    put_end(graph, coupling->source, coupling->from_input ? 'i' : 'o', coupling->source_port, !from_leaf);
    (void)fputs(" -> ", graph->file);
    put_end(graph, coupling->target, coupling->to_output ? 'o' : 'i', coupling->target_port, !to_leaf);
    (void)fprintf(graph->file, " [%slabel=\"", coupling->translated ? "style=dashed, " : "");
    if (from_leaf) put_port_name(graph, source.outputs, coupling->source_port);
    if (from_leaf && to_leaf) (void)fputs(" : ", graph->file);
    if (to_leaf) put_port_name(graph, target.inputs, coupling->target_port);
    if (pdevs_coupling_latency(coupling) > 0)
        (void)fprintf(graph->file, " after %g", pdevs_coupling_latency(coupling));
    (void)fputs("\"];\n", graph->file);
}

/* A group is drawn with its first member. */
static void draw_group_port(void *user, const pdevs_group_port *port) {
    drawing *graph = user;
    pdevs_node_info info = info_of(graph, port->node);
    if (port->input && port->group >= graph->groups) {
        graph->groups = port->group + 1;
        (void)fprintf(graph->file, "g%" PRIu32 " [shape=hexagon, label=\"", port->group);
        quote_dot(graph->file, port->group_name);
        (void)fprintf(graph->file, "\\nafter %g\"];\n", port->latency);
    }
    if (port->input)
        (void)fprintf(graph->file, "g%" PRIu32 " -> n%" PRIu32 " [label=\"", port->group, port->node);
    else
        (void)fprintf(graph->file, "n%" PRIu32 " -> g%" PRIu32 " [label=\"", port->node, port->group);
    put_port_name(graph, port->input ? info.inputs : info.outputs, port->port);
    (void)fputs("\"];\n", graph->file);
}

static void enter(const drawing *graph, pdevs_id node) {
    pdevs_node_info info = info_of(graph, node);
    if (info.kind != PDEVS_NODE_COUPLED) {
        draw_leaf(graph, node, &info, NULL);
        return;
    }
    (void)fprintf(graph->file, "subgraph cluster%" PRIu32 " {\nlabel=\"", node);
    put_name(graph, node, &info);
    (void)fputs("\";\n", graph->file);
    draw_ports(graph, node, &info);
}

/* Walks the tree without recursion, since it may be very deep. */
static bool draw_nested(const drawing *graph) {
    uint32_t count = pdevs_model_node_count(graph->model);
    struct link {
        pdevs_id child, sibling; /* ROOT for none */
    } *links = calloc(count, sizeof *links);
    if (!links) return false;
    for (pdevs_id node = count - 1; node > ROOT; node--) {
        pdevs_id parent = info_of(graph, node).parent;
        links[node].sibling = links[parent].child;
        links[parent].child = node;
    }
    enter(graph, ROOT);
    for (pdevs_id node = ROOT; node != PDEVS_NONE;) {
        pdevs_id child = links[node].child;
        if (child != ROOT) {
            links[node].child = links[child].sibling;
            node = child;
            enter(graph, node);
        } else {
            pdevs_node_info info = info_of(graph, node);
            if (info.kind == PDEVS_NODE_COUPLED) (void)fputs("}\n", graph->file);
            node = info.parent;
        }
    }
    free(links);
    return true;
}

static bool draw_flat(const drawing *graph) {
    pdevs_node_info root = info_of(graph, ROOT);
    draw_ports(graph, ROOT, &root);
    for (pdevs_id node = ROOT; node < pdevs_model_node_count(graph->model); node++) {
        pdevs_node_info info = info_of(graph, node);
        if (info.kind == PDEVS_NODE_COUPLED) continue;
        size_t size = pdevs_model_path(graph->model, node, PDEVS_NO_INDEX, NULL, 0) + 1;
        char *path = malloc(size);
        if (!path) return false;
        pdevs_model_path(graph->model, node, PDEVS_NO_INDEX, path, size);
        draw_leaf(graph, node, &info, path);
        free(path);
    }
    return true;
}

bool graph_write(model_run *run, bool flat, FILE *file) {
    drawing graph = {run->app.model, file, 0};
    (void)fputs("digraph model {\nrankdir=LR;\nnode [shape=box];\nedge [fontsize=10];\n", file);
    if (!(flat ? draw_flat(&graph) : draw_nested(&graph)))
        return problem_set(run->fault, "the graph does not fit in memory");
    pdevs_status status = flat ? pdevs_model_routes(run->app.model, draw_coupling, &graph)
                               : pdevs_model_couplings(run->app.model, draw_coupling, &graph);
    if (!status) status = pdevs_model_group_ports(run->app.model, draw_group_port, &graph);
    (void)fputs("}\n", file);
    return model_check(run, status);
}

static bool write_to_file(model_run *run, const graph_settings *options) {
    const char *dot = strrchr(options->output, '.');
    if (!dot || (strcasecmp(dot, ".dot") != 0 && strcasecmp(dot, ".gv") != 0))
        return problem_usage(run->fault,
                             "graph writes .dot or .gv, not %s; Graphviz's dot makes pictures of them",
                             options->output);
    if (replace_is_same_file(options->output, run->app.input))
        return problem_usage(run->fault, "--output %s would overwrite the input", options->output);
    replacement target;
    if (!replace_begin(&target, options->output, run->fault)) return false;
    bool written = graph_write(run, options->flat, target.file) && replace_commit(&target, run->fault);
    replace_abandon(&target);
    return written;
}

bool graph_command(console *io, const pdevs_app_def *def, int argc, const char *const *argv) {
    graph_settings options = {0};
    model_run run;
    bool done = model_open(&run, def, argc, argv, &(option_set){graph_options, &options, 0}, &io->fault) &&
                model_build(&run);
    problem_print_warnings(&io->fault, io->err);
    if (done && io->leads)
        done = options.output ? write_to_file(&run, &options) : graph_write(&run, options.flat, io->out);
    run.transport = io->transport;
    done = model_agree(&run, done);
    model_close(&run);
    return done;
}
