#include "formalisms/classic/sequential.h"

#include "base/sort.h"
#include "run/phase.h"

static struct sequential *whole(struct block *block) {
    return (struct sequential *)block;
}

/* 0 on the ranks that do not hold the node. */
static uint32_t held(const struct sequential *block) {
    return (uint32_t)block->block.local.extent[0];
}

static void publish_next(struct sequential *block) {
    block->block.next = agenda_earliest(&block->agenda);
}

void pdevs__sequential_enlist(struct sequential *block, uint32_t index) {
    const struct roster *roster = block->roster;
    double next = block->clocks[index].next, now = block->block.run->now;
    if (next != INFINITY && roster->members.items[index].conditional && !roster->rules->enabled(block, index))
        next = INFINITY;
    pdevs__agenda_set(&block->agenda, roster->members.items[index].turn, next < now ? now : next);
}

static double deadline(struct sequential *block, uint32_t index, double advance) {
    struct call *call = &block->call;
    double last = block->clocks[index].last, now = call->context.time;
    if (LIKELY(advance < 0 || !(last + advance < now))) return call_deadline(call, last, advance);
    if (block->roster->members.items[index].conditional) return now;
    pdevs__call_fail(call, PDEVS_ERROR_TIME, "its time advance, %s, is less than its elapsed time, %s",
                     pdevs__real(advance).text, pdevs__real(now - last).text);
    return INFINITY;
}

void pdevs__sequential_schedule(struct sequential *block, uint32_t index, enum stage stage) {
    const pdevs_atomic_def *def = block->roster->rules->behaviour(block, index);
    member_enter(block, index, stage, def->user);
    double advance = pdevs__call_time_advance(&block->call, def, member_state(block, index));
    block->clocks[index].next = deadline(block, index, advance);
    member_leave(block);
    pdevs__sequential_enlist(block, index);
}

void pdevs__sequential_record(struct sequential *block, uint32_t index, pdevs_event_kind kind) {
    struct run *run = block->block.run;
    struct worker *worker = run->workers;
    worker->counts.internal += kind == PDEVS_EVENT_INTERNAL;
    worker->counts.external += kind == PDEVS_EVENT_EXTERNAL;
    worker->counts.reactions += kind == PDEVS_EVENT_REACTION;
    worker->work++;
    if (run->options.observe)
        pdevs__journal(worker, kind, block->block.node, index, 0, member_state(block, index),
                       block->roster->members.items[index].state_size);
}

size_t pdevs__sequential_choose(struct sequential *block, uint64_t index, size_t count) {
    struct call *call = &block->call;
    call_begin(call, block->block.run->workers, STAGE_OUTPUT);
    call->context.index = index;
    call->context.user = block->roster->select_user;
    size_t choice = block->roster->select(&call->context, block->candidates, count);
    if (choice < count) return choice;
    pdevs__call_fail(call, PDEVS_ERROR_MODEL, "Select chose position %zu of %zu imminent components", choice,
                     count);
    return 0;
}

static uint32_t select_turn(struct sequential *block) {
    struct run *run = block->block.run;
    size_t count = block->roster->select ? pdevs__agenda_ties(&block->agenda, block->ties) : 1;
    if (count == 1) return agenda_first(&block->agenda);
    if (pdevs__sort(run->memory, &block->sort_room, block->ties, count, sizeof *block->ties, ids_ascend))
        return block->roster->rules->select(block, block->ties, count);
    pdevs__fault_memory(run->workers);
    return agenda_first(&block->agenda);
}

/* The root knows of its input beforehand, so that there the input can go before the imminent components. */
static bool takes_event(const struct sequential *block) {
    const struct run *run = block->block.run;
    return block->block.next == run->now && !(block->block.node == 0 && run->input_step == run->steps);
}

static void give_output(void *argument, struct worker *worker) {
    (void)worker;
    struct sequential *block = argument;
    const struct roster *roster = block->roster;
    uint32_t index = block->selected = roster->by_turn[select_turn(block)];
    const pdevs_atomic_def *def = roster->rules->behaviour(block, index);
    member_enter(block, index, STAGE_OUTPUT, def->user);
    block->call.emit = roster->rules->emit;
    pdevs__call_output(&block->call, def, member_state(block, index));
    member_leave(block);
}

static void collect(struct block *block) {
    if (takes_event(whole(block))) pdevs__phase_alone(block->run, PDEVS_PHASE_COLLECT, give_output, block);
}

struct step {
    struct sequential *block;
    pdevs_bag input;
};

static void make_transitions(void *argument, struct worker *worker) {
    const struct step *step = argument;
    struct sequential *block = step->block;
    const struct event_rules *rules = block->roster->rules;
    /* A node without output ports is not asked to collect. */
    if (block->selected == PDEVS_NONE && takes_event(block)) give_output(block, worker);
    if (block->selected != PDEVS_NONE) rules->internal(block, block->selected);
    block->selected = PDEVS_NONE;
    for (size_t i = 0; i < step->input.count; i++) rules->external(block, &step->input.messages[i]);
    publish_next(block);
}

static void transition(struct block *block, pdevs_bag input) {
    struct step step = {whole(block), input};
    if (held(step.block)) pdevs__phase_alone(block->run, PDEVS_PHASE_TRANSITION, make_transitions, &step);
}

static void schedule_all(void *argument, struct worker *worker) {
    struct sequential *block = argument;
    for (uint32_t i = 0; i < held(block); i++) pdevs__sequential_schedule(block, i, STAGE_START);
    worker->work += held(block);
    publish_next(block);
}

static void start(struct block *block) {
    pdevs__phase_alone(block->run, PDEVS_PHASE_SETUP, schedule_all, block);
}

static uint64_t first_due(struct block *block) {
    const struct sequential *self = whole(block);
    return self->agenda.count ? self->roster->by_turn[agenda_first(&self->agenda)] : PDEVS_NO_INDEX;
}

static void read_view(struct block *block, const pdevs_view *view) {
    uint32_t first = (uint32_t)view->box.origin[0], end = first + (uint32_t)view->box.extent[0];
    for (uint32_t i = first; i < end; i++)
        memcpy(view_element(view, i, 0, 0), (char *)member_state(whole(block), i) + view->offset, view->size);
}

static void write_view(struct block *block, const pdevs_view *view) {
    struct sequential *self = whole(block);
    const struct event_rules *rules = self->roster->rules;
    if (!held(self)) return;
    uint32_t first = (uint32_t)view->box.origin[0], end = first + (uint32_t)view->box.extent[0];
    for (uint32_t i = first; i < end; i++) {
        memcpy((char *)member_state(self, i) + view->offset, view_element(view, i, 0, 0), view->size);
        self->clocks[i].last = block->run->now;
    }
    for (uint32_t i = first; i < end; i++) {
        pdevs__sequential_schedule(self, i, STAGE_START);
        if (rules->written) rules->written(self, i);
    }
    publish_next(self);
}

static void stored_boxes(struct block *block, pdevs_box_fn *visit, void *user) {
    if (held(whole(block))) (void)visit(user, &block->local);
}

/* An event that is overdue is saved as due now, which is the same from now on. */
static struct stretch stretch_of(const struct sequential *block, uint32_t index) {
    const struct member_clock *clock = &block->clocks[index];
    return (struct stretch){.first = index,
                            .count = 1,
                            .last = clock->last,
                            .next = fmax(clock->next, block->block.run->now),
                            .state_size = block->roster->members.items[index].state_size,
                            .states = member_state(block, index)};
}

static bool continues(const struct stretch *stretch, const struct stretch *more) {
    return more->last == stretch->last && more->next == stretch->next &&
           more->state_size == stretch->state_size &&
           more->states == (const char *)stretch->states + stretch->count * stretch->state_size;
}

static void save(struct block *block, stretch_fn *put, void *user) {
    const struct sequential *self = whole(block);
    for (uint32_t i = 0; i < held(self);) {
        struct stretch stretch = stretch_of(self, i);
        for (i++; i < held(self); i++, stretch.count++) {
            struct stretch more = stretch_of(self, i);
            if (!continues(&stretch, &more)) break;
        }
        put(user, &stretch);
    }
}

static void restore(struct block *block, const struct stretch *stretch) {
    struct sequential *self = whole(block);
    for (uint32_t i = 0; held(self) && i < stretch->count; i++) {
        uint32_t index = (uint32_t)stretch->first + i;
        if (stretch->state_size)
            memcpy(member_state(self, index), (const char *)stretch->states + i * stretch->state_size,
                   stretch->state_size);
        self->clocks[index] = (struct member_clock){.last = stretch->last, .next = stretch->next};
    }
}

static void resume(struct block *block, double next) {
    (void)next;
    struct sequential *self = whole(block);
    for (uint32_t i = 0; i < held(self); i++) pdevs__sequential_enlist(self, i);
    publish_next(self);
}

static void destroy(struct block *block) {
    struct sequential *self = whole(block);
    const pdevs_allocator *memory = block->run->memory;
    self->roster->rules->release(self);
    pdevs__agenda_free(&self->agenda, memory);
    void *owned[] = {self->states, self->clocks, self->ties, self->candidates, self->sort_room.items, self};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) pdevs__free(memory, owned[i]);
}

static const struct block_ops ops = {
    .destroy = destroy,
    .start = start,
    .collect = collect,
    .transition = transition,
    .first_due = first_due,
    .read = read_view,
    .write = write_view,
    .stored_boxes = stored_boxes,
    .save = save,
    .restore = restore,
    .resume = resume,
};

static bool take_members(struct sequential *block, const pdevs_allocator *memory) {
    const struct roster *roster = block->roster;
    size_t count = roster->members.count;
    block->states = pdevs__alloc_raw(memory, roster->states.count + 1, 1);
    block->clocks = pdevs__alloc_raw(memory, count, sizeof *block->clocks);
    if (!block->states || !block->clocks || !pdevs__agenda_init(&block->agenda, memory, count)) return false;
    memcpy(block->states, roster->states.items, roster->states.count);
    for (size_t i = 0; i < count; i++)
        block->clocks[i] =
            (struct member_clock){.last = 0 - roster->members.items[i].elapsed, .next = INFINITY};
    block->block.local.extent[0] = count;
    if (roster->rules->prepare && !roster->rules->prepare(block)) return false;
    if (!roster->select) return true;
    block->ties = pdevs__alloc_raw(memory, count, sizeof *block->ties);
    block->candidates = pdevs__alloc_raw(memory, count, sizeof *block->candidates);
    return block->ties && block->candidates;
}

struct block *pdevs__sequential_create(struct run *run, pdevs_id node) {
    const struct roster *roster = type_of(run->model, node)->spec;
    struct sequential *block = pdevs__alloc(run->memory, 1, roster->rules->block_size);
    if (block) {
        block->block = (struct block){&ops, run, node, INFINITY, {.extent = {0, 1, 1}}};
        block->call.context.node = node;
        block->roster = roster;
        block->selected = PDEVS_NONE;
        if (node % run->ranks != run->rank || take_members(block, run->memory)) return &block->block;
        destroy(&block->block);
    }
    pdevs__fault_memory(run->workers);
    return NULL;
}
