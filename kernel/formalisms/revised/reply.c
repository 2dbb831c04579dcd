/* The workers' part of a round: running output functions and routing what they send. */
#include "base/sort.h"
#include "formalisms/revised/iteration.h"
#include "run/call.h"
#include "run/peers.h"

struct question {
    struct call call;
    const struct settler *iteration;
    struct desk *desk;
    const struct revised *spec;
    void *scratch;
    pdevs_revised_event event;
};

static bool add_letter(struct question *question, uint32_t target, pdevs_message message, size_t size) {
    struct letter letter = {.message = message, .target = target, .size = (uint32_t)size};
    return VECTOR_PUSH(question->iteration->run->memory, &question->desk->letters, letter);
}

/* Only members need their copies now. The simulator routes the final outputs to everyone. */
static bool deliver(void *user, pdevs_id target, bool to_atomic, pdevs_message message) {
    struct question *question = user;
    const struct settler *iteration = question->iteration;
    if (!to_atomic || iteration->member_of[target] == PDEVS_NONE) return true;
    size_t size = type_of(iteration->run->model, target)->def.inputs.items[message.port].size;
    return add_letter(question, iteration->member_of[target], message, size);
}

static void emit(struct call *call, pdevs_port port, const void *data) {
    if (!pdevs__emit_is_valid(call, port, data)) return;
    struct question *question = (struct question *)call;
    struct desk *desk = question->desk;
    const struct run *run = call->worker->run;
    pdevs_id node = call->context.node;
    size_t size = type_of(run->model, node)->def.outputs.items[port].size;
    const void *copy = arena_copy(run->memory, &desk->passing, data, size);
    pdevs_status status = PDEVS_ERROR_MEMORY;
    if (copy && add_letter(question, PDEVS_NONE, (pdevs_message){copy, port, node}, size))
        status = pdevs__route(run->model, output_slot(run->model, node, port), node, copy, &desk->passing,
                              &desk->routes, deliver, question);
    if (status) pdevs__fault_routing(call->worker, node, status);
}

void pdevs__revised_output(pdevs_context *context, const void *state) {
    const struct question *question = (const struct question *)context;
    question->spec->def.output(context, state, question->scratch, &question->event);
}

static bool sent_earlier(const void *a, const void *b) {
    return ((const pdevs_message *)a)->sender < ((const pdevs_message *)b)->sender;
}

static bool gather_bag(struct worker *worker, struct desk *desk, const struct letter *inbox) {
    const pdevs_allocator *memory = worker->run->memory;
    desk->bag.count = 0;
    for (const struct letter *letter = inbox; letter; letter = letter->next)
        if (!VECTOR_PUSH(memory, &desk->bag, letter->message)) return false;
    return desk->bag.count < 2 || pdevs__sort(memory, &worker->scratch, desk->bag.items, desk->bag.count,
                                              sizeof(pdevs_message), sent_earlier);
}

/* Translations are pure, so the outputs alone decide. */
static bool same_reply(const struct desk *desk, const struct reply *said) {
    if (desk->letters.count != (said ? said->count : 0)) return false;
    for (size_t i = 0; i < desk->letters.count; i++) {
        const struct letter *now = &desk->letters.items[i];
        const struct letter *before = &said->letters[i];
        if (now->target != before->target || now->message.port != before->message.port) return false;
        if (now->target == PDEVS_NONE && memcmp(now->message.data, before->message.data, now->size) != 0)
            return false;
    }
    return true;
}

/* An output and its untranslated copies follow each other, and keep one copy of the data. */
static bool shares_data(const struct letter *letters, size_t i) {
    return i > 0 && letters[i].message.data == letters[i - 1].message.data &&
           letters[i].size == letters[i - 1].size;
}

static bool draft_reply(const pdevs_allocator *memory, struct desk *desk, struct turn *turn) {
    const struct letter *letters = desk->letters.items;
    size_t count = desk->letters.count;
    size_t at = round_up(sizeof(struct reply) + count * sizeof(struct letter), 16);
    size_t size = at;
    for (size_t i = 0; i < count; i++) size += shares_data(letters, i) ? 0 : round_up(letters[i].size, 16);
    if (!turn->draft || turn->draft->capacity < size) {
        size_t capacity = turn->draft ? 2 * size : size;
        turn->draft = arena_take(memory, &desk->kept, capacity);
        if (!turn->draft) return false;
        turn->draft->capacity = capacity;
    }
    turn->draft->count = count;
    unsigned char *data = NULL;
    for (size_t i = 0; i < count; i++) {
        if (!shares_data(letters, i)) {
            data = (unsigned char *)turn->draft + at;
            copy_small(data, letters[i].message.data, letters[i].size);
            at += round_up(letters[i].size, 16);
        }
        turn->draft->letters[i] = letters[i];
        turn->draft->letters[i].message.data = data;
    }
    return true;
}

static bool clear_scratch(const pdevs_allocator *memory, struct desk *desk, struct turn *turn, size_t size) {
    if (size == 0) return true;
    if (!turn->scratch) turn->scratch = arena_take(memory, &desk->kept, size);
    if (turn->scratch) memset(turn->scratch, 0, size);
    return turn->scratch != NULL;
}

/* False when out of memory. */
static bool ask(struct question *question, struct member *member) {
    struct worker *worker = question->call.worker;
    const struct run *run = worker->run;
    struct simulator *simulator = question->iteration->simulator;
    struct desk *desk = question->desk;
    struct turn *turn = &member->turn;
    const struct revised *spec = revised_of(run->model, member->node);
    struct atomic_slot slot = simulator->ops->atomic(simulator, member->node);
    turn->elapsed = run->now - slot.last;
    if (!clear_scratch(run->memory, desk, turn, spec->def.scratch_size)) return false;
    if (!spec->def.output) return true;
    if (!gather_bag(worker, desk, turn->inbox)) return false;

    arena_reset(&desk->passing);
    desk->letters.count = 0;
    question->spec = spec;
    question->scratch = turn->scratch;
    question->event =
        (pdevs_revised_event){turn->elapsed, {desk->bag.items, desk->bag.count}, turn->imminent};
    question->call.context.node = member->node;
    question->call.context.user = spec->def.user;
    question->call.draws = 0;
    question->call.emit = emit;
    pdevs__call_output(&question->call, &spec->guarded, slot.state);
    worker->work += 1 + desk->letters.count;
    if (same_reply(desk, turn->said)) return true;
    turn->differs = draft_reply(run->memory, desk, turn);
    return turn->differs;
}

void pdevs__revised_ask(void *argument, struct worker *worker) {
    const struct settler *iteration = argument;
    struct question question = {.iteration = iteration, .desk = &iteration->desks[worker->index]};
    call_begin(&question.call, worker, STAGE_OUTPUT);
    size_t end = split_point(iteration->asked.count, iteration->shares, worker->index + 1);
    for (size_t i = split_point(iteration->asked.count, iteration->shares, worker->index); i < end; i++)
        if (!ask(&question, &iteration->members[iteration->asked.items[i]])) pdevs__fault_memory(worker);
}
