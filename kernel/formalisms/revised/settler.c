/* The caller's part of the output iteration: who is asked next, and replacing what they said before. */
#include "formalisms/revised/iteration.h"

#include <inttypes.h>
#include <stdio.h>

enum { BASE_ROUNDS = 1000, NAMES_CAPACITY = 360 };

static void push_level(id_vector *heap, uint32_t level) {
    size_t at = heap->count++;
    for (; at > 0 && heap->items[(at - 1) / 2] > level; at = (at - 1) / 2)
        heap->items[at] = heap->items[(at - 1) / 2];
    heap->items[at] = level;
}

static uint32_t pop_level(id_vector *heap) {
    uint32_t least = heap->items[0];
    uint32_t moved = heap->items[--heap->count];
    size_t at = 0;
    for (size_t child = 1; child < heap->count; at = child, child = 2 * at + 1) {
        child += child + 1 < heap->count && heap->items[child + 1] < heap->items[child];
        if (heap->items[child] >= moved) break;
        heap->items[at] = heap->items[child];
    }
    heap->items[at] = moved;
    return least;
}

static bool takes_part(const struct turn *turn) {
    return turn->imminent || turn->inbox;
}

static void wake(struct settler *iteration, uint32_t index) {
    struct member *member = &iteration->members[index];
    if (member->turn.waiting) return;
    if (!member->turn.joined) iteration->joined.items[iteration->joined.count++] = index;
    member->turn.joined = member->turn.waiting = true;
    member->turn.next_waiting = iteration->waiting[member->level];
    if (member->turn.next_waiting == PDEVS_NONE) push_level(&iteration->levels, member->level);
    iteration->waiting[member->level] = index;
}

/* It goes in front, so a sender's letters are put in from the last. */
static void put_in(struct settler *iteration, struct letter *letter) {
    struct letter **inbox = &iteration->members[letter->target].turn.inbox;
    letter->next = *inbox;
    letter->from = inbox;
    if (letter->next) letter->next->from = &letter->next;
    *inbox = letter;
    wake(iteration, letter->target);
}

static void withdraw(struct settler *iteration, struct reply *said) {
    if (!said) return;
    for (size_t i = 0; i < said->count; i++) {
        struct letter *letter = &said->letters[i];
        if (letter->target == PDEVS_NONE) continue;
        *letter->from = letter->next;
        if (letter->next) letter->next->from = letter->from;
        wake(iteration, letter->target);
        if (takes_part(&iteration->members[letter->target].turn)) continue;
        if (!VECTOR_PUSH(iteration->run->memory, &iteration->emptied, letter->target))
            pdevs__fault_memory(iteration->run->workers);
    }
    said->count = 0;
}

static void publish_draft(struct settler *iteration, struct turn *turn) {
    struct reply *draft = turn->draft;
    for (size_t i = draft->count; i-- > 0;)
        if (draft->letters[i].target != PDEVS_NONE) put_in(iteration, &draft->letters[i]);
    withdraw(iteration, turn->said);
    turn->draft = turn->said;
    turn->said = draft;
    turn->differs = false;
}

/* All the way at once: going one member a round, a withdrawal would chase its message round a ring. */
static void drop_emptied(struct settler *iteration) {
    while (iteration->emptied.count) {
        struct turn *turn = &iteration->members[iteration->emptied.items[--iteration->emptied.count]].turn;
        if (!takes_part(turn)) withdraw(iteration, turn->said);
    }
}

static uint64_t round_limit(const struct settler *iteration, const struct member *member) {
    uint64_t limit = revised_of(iteration->run->model, member->node)->def.max_rounds;
    return limit ? limit : BASE_ROUNDS + 2 * (uint64_t)member->loop_size;
}

/* Names those of the loop that changed in the later half of the rounds: the others have settled. */
static COLD void report_loop(const struct settler *iteration, const struct member *culprit, uint64_t round) {
    char names[NAMES_CAPACITY + sizeof(struct path)] = "";
    size_t length = 0;
    uint32_t unnamed = 0;
    for (uint32_t i = 0; i < iteration->member_count; i++) {
        const struct member *member = &iteration->members[i];
        if (member->loop != culprit->loop || member->turn.changed_round < round / 2) continue;
        struct path path = pdevs__path(iteration->run->model, member->node, PDEVS_NO_INDEX);
        if (unnamed || length + strlen(path.text) > NAMES_CAPACITY) {
            unnamed++;
            continue;
        }
        length +=
            (size_t)snprintf(names + length, sizeof names - length, "%s%s", length ? ", " : "", path.text);
    }
    if (unnamed) (void)snprintf(names + length, sizeof names - length, " and %" PRIu32 " more", unnamed);
    pdevs__fault(iteration->run->workers, STAGE_OUTPUT, culprit->node, PDEVS_NO_INDEX, PDEVS_ERROR_LOOP,
                 "the outputs of a loop did not settle in %" PRIu64 " rounds: %s", round - 1, names);
}

static void ask_level(struct settler *iteration, uint32_t level) {
    struct run *run = iteration->run;
    id_vector *asked = &iteration->asked;
    asked->count = 0;
    for (uint32_t i = iteration->waiting[level]; i != PDEVS_NONE;
         i = iteration->members[i].turn.next_waiting) {
        iteration->members[i].turn.waiting = false;
        if (takes_part(&iteration->members[i].turn)) asked->items[asked->count++] = i;
    }
    iteration->waiting[level] = PDEVS_NONE;
    if (asked->count == 0) return;
    bool parallel = grain_wants_pool(run, &iteration->grain, asked->count);
    iteration->shares = parallel ? run->worker_count : 1;
    if (parallel) iteration->desks_used = run->worker_count;
    (parallel ? pdevs__phase : pdevs__phase_alone)(run, PDEVS_PHASE_COLLECT, pdevs__revised_ask, iteration);
    grain_done(&iteration->grain, asked->count);
}

static void end_round(struct settler *iteration, uint64_t round) {
    const struct member *culprit = NULL;
    for (size_t i = 0; i < iteration->asked.count; i++) {
        struct member *member = &iteration->members[iteration->asked.items[i]];
        if (!member->turn.differs) continue;
        publish_draft(iteration, &member->turn);
        member->turn.changed_round = round;
        if (round > 1 && round > round_limit(iteration, member) && (!culprit || member < culprit))
            culprit = member;
    }
    drop_emptied(iteration);
    if (culprit) report_loop(iteration, culprit, round);
}

/* The previous step's turns lasted until now because its transitions read them. */
static void forget_step(struct settler *iteration) {
    for (size_t i = 0; i < iteration->joined.count; i++)
        iteration->members[iteration->joined.items[i]].turn = (struct turn){0};
    iteration->joined.count = 0;
    for (uint32_t i = 0; i < iteration->desks_used; i++) arena_reset(&iteration->desks[i].kept);
    iteration->desks_used = 1;
}

static void begin_step(struct settler *iteration, const struct settling *settling) {
    iteration->simulator = settling->simulator;
    for (size_t i = 0; i < settling->due_count; i++) {
        uint32_t index = iteration->member_of[settling->due[i]];
        iteration->members[index].turn.imminent = true;
        wake(iteration, index);
    }
    for (size_t i = settling->arrival_count; i-- > 0;) {
        struct letter *letter = arena_take(iteration->run->memory, &iteration->desks->kept, sizeof *letter);
        if (!letter) {
            pdevs__fault_memory(iteration->run->workers);
            return;
        }
        letter->message = settling->arrivals[i].message;
        letter->target = iteration->member_of[settling->arrivals[i].target];
        put_in(iteration, letter);
    }
}

static void post_replies(const struct settler *iteration, const struct settling *settling) {
    for (size_t i = 0; i < iteration->joined.count; i++) {
        const struct reply *said = iteration->members[iteration->joined.items[i]].turn.said;
        for (size_t k = 0; said && k < said->count; k++) {
            const pdevs_message *message = &said->letters[k].message;
            if (said->letters[k].target == PDEVS_NONE)
                settling->post(settling->simulator, message->sender, message->port, message->data);
        }
    }
}

void pdevs__settler_settle(struct settler *iteration, const struct settling *settling) {
    forget_step(iteration);
    begin_step(iteration, settling);
    uint32_t previous = PDEVS_NONE;
    uint64_t round = 0;
    while (iteration->levels.count && !run_failed(iteration->run)) {
        uint32_t level = pop_level(&iteration->levels);
        round = level == previous ? round + 1 : 1;
        previous = level;
        ask_level(iteration, level);
        if (!run_failed(iteration->run)) end_round(iteration, round);
    }
    if (!run_failed(iteration->run)) post_replies(iteration, settling);
}

void pdevs__settler_destroy(struct settler *iteration) {
    const pdevs_allocator *memory = iteration->run->memory;
    for (uint32_t i = 0; iteration->desks && i < iteration->run->worker_count; i++) {
        struct desk *desk = &iteration->desks[i];
        pdevs__arena_free(memory, &desk->kept);
        pdevs__arena_free(memory, &desk->passing);
        pdevs__free(memory, desk->letters.items);
        pdevs__free(memory, desk->bag.items);
        pdevs__free(memory, desk->routes.items);
    }
    void *blocks[] = {iteration->desks,       iteration->members,       iteration->member_of,
                      iteration->waiting,     iteration->levels.items,  iteration->joined.items,
                      iteration->asked.items, iteration->emptied.items, iteration};
    for (size_t i = 0; i < sizeof blocks / sizeof blocks[0]; i++) pdevs__free(memory, blocks[i]);
}

static bool find_members(struct settler *iteration) {
    const pdevs_model *model = iteration->run->model;
    const pdevs_allocator *memory = iteration->run->memory;
    iteration->member_of = pdevs__alloc(memory, model->nodes.count, sizeof(uint32_t));
    if (!iteration->member_of) return false;
    for (pdevs_id node = 0; node < model->nodes.count; node++)
        iteration->member_of[node] = type_of(model, node)->mealy ? iteration->member_count++ : PDEVS_NONE;
    iteration->members = pdevs__alloc(memory, (size_t)iteration->member_count + 1, sizeof(struct member));
    if (!iteration->members) return false;
    for (pdevs_id node = 0; node < model->nodes.count; node++)
        if (iteration->member_of[node] != PDEVS_NONE)
            iteration->members[iteration->member_of[node]].node = node;
    return true;
}

static bool make_room(struct settler *iteration) {
    const pdevs_allocator *memory = iteration->run->memory;
    iteration->waiting = pdevs__alloc(memory, (size_t)iteration->level_count + 1, sizeof(uint32_t));
    if (!iteration->waiting) return false;
    for (uint32_t level = 0; level < iteration->level_count; level++) iteration->waiting[level] = PDEVS_NONE;
    iteration->desks = pdevs__alloc(memory, iteration->run->worker_count, sizeof(struct desk));
    return iteration->desks && VECTOR_RESERVE(memory, &iteration->levels, iteration->level_count) &&
           VECTOR_RESERVE(memory, &iteration->joined, iteration->member_count) &&
           VECTOR_RESERVE(memory, &iteration->asked, iteration->member_count);
}

struct settler *pdevs__settler_create(struct run *run) {
    struct settler *iteration = pdevs__alloc(run->memory, 1, sizeof *iteration);
    if (iteration) {
        iteration->run = run;
        if (find_members(iteration) && pdevs__revised_levels(iteration) && make_room(iteration))
            return run->settler = iteration;
        pdevs__settler_destroy(iteration);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
