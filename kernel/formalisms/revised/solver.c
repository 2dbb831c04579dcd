/* The caller's part of the output iteration: who is asked next, and replacing what they said before. */
#include "base/heap.h"
#include "formalisms/revised/iteration.h"

#include <inttypes.h>
#include <stdio.h>

enum { BASE_ROUNDS = 1000, NAMES_CAPACITY = 360 };

static const struct heap_order level_order = {sizeof(uint32_t), ids_ascend, NULL};

static bool takes_part(const struct member_step *step) {
    return step->imminent || step->inbox;
}

static void wake(struct mealy_solver *solver, uint32_t index) {
    struct mealy_member *member = &solver->members[index];
    if (member->step.waiting) return;
    ASSERT(!solver->run->in_parallel_phase);
    if (!member->step.joined) solver->joined.items[solver->joined.count++] = index;
    member->step.joined = member->step.waiting = true;
    member->step.next_waiting = solver->waiting[member->level];
    if (member->step.next_waiting == PDEVS_NONE) HEAP_PUSH(level_order, &solver->levels, &member->level);
    solver->waiting[member->level] = index;
}

/* It goes in front, so a sender's messages are put in from the last. */
static void put_in(struct mealy_solver *solver, struct mealy_message *message) {
    struct mealy_message **inbox = &solver->members[message->target].step.inbox;
    message->next = *inbox;
    message->from = inbox;
    if (message->next) message->next->from = &message->next;
    *inbox = message;
    wake(solver, message->target);
}

static void withdraw(struct mealy_solver *solver, struct reply *said) {
    if (!said) return;
    for (size_t i = 0; i < said->count; i++) {
        struct mealy_message *message = &said->messages[i];
        if (message->target == PDEVS_NONE) continue;
        *message->from = message->next;
        if (message->next) message->next->from = message->from;
        wake(solver, message->target);
        if (takes_part(&solver->members[message->target].step)) continue;
        if (!VECTOR_PUSH(solver->run->memory, &solver->emptied, message->target))
            pdevs__fault_memory(solver->run->workers);
    }
    said->count = 0;
}

static void publish_draft(struct mealy_solver *solver, struct member_step *step) {
    struct reply *draft = step->draft;
    for (size_t i = draft->count; i-- > 0;)
        if (draft->messages[i].target != PDEVS_NONE) put_in(solver, &draft->messages[i]);
    withdraw(solver, step->said);
    step->draft = step->said;
    step->said = draft;
    step->differs = false;
}

/* All the way at once: going one member a round, a withdrawal would chase its message round a ring. */
static void drop_emptied(struct mealy_solver *solver) {
    while (solver->emptied.count) {
        struct member_step *step = &solver->members[solver->emptied.items[--solver->emptied.count]].step;
        if (!takes_part(step)) withdraw(solver, step->said);
    }
}

static uint64_t round_limit(const struct mealy_solver *solver, const struct mealy_member *member) {
    uint64_t limit = revised_of(solver->run->model, member->node)->def.max_rounds;
    return limit ? limit : BASE_ROUNDS + 2 * (uint64_t)member->loop_size;
}

/* Names those of the loop that changed in the later half of the rounds: the others have settled. */
static COLD void report_loop(const struct mealy_solver *solver, const struct mealy_member *culprit,
                             uint64_t round) {
    char names[NAMES_CAPACITY + sizeof(struct path)] = "";
    size_t length = 0;
    uint32_t unnamed = 0;
    for (uint32_t i = 0; i < solver->member_count; i++) {
        const struct mealy_member *member = &solver->members[i];
        if (member->loop != culprit->loop || member->step.changed_round < round / 2) continue;
        struct path path = pdevs__path(solver->run->model, member->node, PDEVS_NO_INDEX);
        if (unnamed || length + strlen(path.text) > NAMES_CAPACITY) {
            unnamed++;
            continue;
        }
        length +=
            (size_t)snprintf(names + length, sizeof names - length, "%s%s", length ? ", " : "", path.text);
    }
    if (unnamed) (void)snprintf(names + length, sizeof names - length, " and %" PRIu32 " more", unnamed);
    pdevs__fault(solver->run->workers, STAGE_OUTPUT, culprit->node, PDEVS_NO_INDEX, PDEVS_ERROR_LOOP,
                 "the outputs of a loop did not settle in %" PRIu64 " rounds: %s", round - 1, names);
}

static void ask_level(struct mealy_solver *solver, uint32_t level) {
    struct run *run = solver->run;
    id_vector *asked = &solver->asked;
    asked->count = 0;
    for (uint32_t i = solver->waiting[level]; i != PDEVS_NONE; i = solver->members[i].step.next_waiting) {
        solver->members[i].step.waiting = false;
        if (takes_part(&solver->members[i].step)) asked->items[asked->count++] = i;
    }
    solver->waiting[level] = PDEVS_NONE;
    if (asked->count == 0) return;
    bool parallel = cost_model_wants_pool(run, &solver->cost, asked->count);
    solver->share_count = parallel ? run->worker_count : 1;
    if (parallel) solver->shards_used = run->worker_count;
    pdevs__phase(run, parallel, PDEVS_PHASE_COLLECT, pdevs__mealy_solver_ask, solver);
    cost_model_done(&solver->cost, asked->count);
}

static void end_round(struct mealy_solver *solver, uint64_t round) {
    const struct mealy_member *culprit = NULL;
    for (size_t i = 0; i < solver->asked.count; i++) {
        struct mealy_member *member = &solver->members[solver->asked.items[i]];
        if (!member->step.differs) continue;
        publish_draft(solver, &member->step);
        member->step.changed_round = round;
        if (round > 1 && round > round_limit(solver, member) && (!culprit || member < culprit))
            culprit = member;
    }
    drop_emptied(solver);
    if (culprit) report_loop(solver, culprit, round);
}

/* The previous step's records lasted until now because its transitions read them. */
static void forget_step(struct mealy_solver *solver) {
    for (size_t i = 0; i < solver->joined.count; i++)
        solver->members[solver->joined.items[i]].step = (struct member_step){0};
    solver->joined.count = 0;
    for (uint32_t i = 0; i < solver->shards_used; i++) arena_reset(&solver->shards[i].kept);
    solver->shards_used = 1;
}

static void begin_step(struct mealy_solver *solver, const struct mealy_step *mealy_step) {
    solver->simulator = mealy_step->simulator;
    for (size_t i = 0; i < mealy_step->due_count; i++) {
        uint32_t index = solver->member_of[mealy_step->due[i]];
        solver->members[index].step.imminent = true;
        wake(solver, index);
    }
    for (size_t i = mealy_step->arrival_count; i-- > 0;) {
        struct mealy_message *message =
            arena_take(solver->run->memory, &solver->shards->kept, sizeof *message);
        if (!message) {
            pdevs__fault_memory(solver->run->workers);
            return;
        }
        message->content = mealy_step->arrivals[i].message;
        message->target = solver->member_of[mealy_step->arrivals[i].target];
        put_in(solver, message);
    }
}

static void emit_replies(const struct mealy_solver *solver, const struct mealy_step *mealy_step) {
    for (size_t i = 0; i < solver->joined.count; i++) {
        const struct reply *said = solver->members[solver->joined.items[i]].step.said;
        for (size_t k = 0; said && k < said->count; k++) {
            const pdevs_message *message = &said->messages[k].content;
            if (said->messages[k].target == PDEVS_NONE)
                mealy_step->emit(mealy_step->simulator, message->sender, message->port, message->data);
        }
    }
}

void pdevs__mealy_solver_iterate(struct mealy_solver *solver, const struct mealy_step *mealy_step) {
    forget_step(solver);
    begin_step(solver, mealy_step);
    uint32_t previous = PDEVS_NONE;
    uint64_t round = 0;
    while (solver->levels.count && !run_failed(solver->run)) {
        uint32_t level = solver->levels.items[0];
        HEAP_POP(level_order, &solver->levels);
        round = level == previous ? round + 1 : 1;
        previous = level;
        ask_level(solver, level);
        if (!run_failed(solver->run)) end_round(solver, round);
    }
    if (!run_failed(solver->run)) emit_replies(solver, mealy_step);
}

void pdevs__mealy_solver_destroy(struct mealy_solver *solver) {
    const pdevs_allocator *memory = solver->run->memory;
    for (uint32_t i = 0; solver->shards && i < solver->run->worker_count; i++) {
        struct mealy_shard *shard = &solver->shards[i];
        pdevs__arena_free(memory, &shard->kept);
        pdevs__arena_free(memory, &shard->passing);
        pdevs__free(memory, shard->messages.items);
        pdevs__free(memory, shard->bag.items);
        pdevs__free(memory, shard->routes.items);
    }
    void *owned[] = {solver->shards,      solver->members,       solver->member_of,
                     solver->waiting,     solver->levels.items,  solver->joined.items,
                     solver->asked.items, solver->emptied.items, solver};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(memory, owned[i]);
}

static bool find_members(struct mealy_solver *solver) {
    const pdevs_model *model = solver->run->model;
    const pdevs_allocator *memory = solver->run->memory;
    solver->member_of = pdevs__alloc(memory, model->nodes.count, sizeof(uint32_t));
    if (!solver->member_of) return false;
    for (pdevs_id node = 0; node < model->nodes.count; node++)
        solver->member_of[node] = type_of(model, node)->mealy ? solver->member_count++ : PDEVS_NONE;
    solver->members = pdevs__alloc(memory, (size_t)solver->member_count + 1, sizeof(struct mealy_member));
    if (!solver->members) return false;
    for (pdevs_id node = 0; node < model->nodes.count; node++)
        if (solver->member_of[node] != PDEVS_NONE) solver->members[solver->member_of[node]].node = node;
    return true;
}

static bool make_room(struct mealy_solver *solver) {
    const pdevs_allocator *memory = solver->run->memory;
    solver->waiting = pdevs__alloc(memory, (size_t)solver->level_count + 1, sizeof(uint32_t));
    if (!solver->waiting) return false;
    for (uint32_t level = 0; level < solver->level_count; level++) solver->waiting[level] = PDEVS_NONE;
    solver->shards = pdevs__alloc(memory, solver->run->worker_count, sizeof(struct mealy_shard));
    return solver->shards && VECTOR_RESERVE(memory, &solver->levels, solver->level_count) &&
           VECTOR_RESERVE(memory, &solver->joined, solver->member_count) &&
           VECTOR_RESERVE(memory, &solver->asked, solver->member_count);
}

struct mealy_solver *pdevs__mealy_solver_create(struct run *run) {
    struct mealy_solver *solver = pdevs__alloc(run->memory, 1, sizeof *solver);
    if (solver) {
        solver->run = run;
        if (find_members(solver) && pdevs__mealy_solver_find_levels(solver) && make_room(solver))
            return run->mealy_solver = solver;
        pdevs__mealy_solver_destroy(solver);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
