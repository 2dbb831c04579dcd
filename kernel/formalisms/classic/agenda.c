#include "formalisms/classic/agenda.h"

bool pdevs__agenda_init(struct agenda *agenda, const pdevs_allocator *memory, size_t turns) {
    agenda->heap = pdevs__alloc_raw(memory, turns + 1, sizeof *agenda->heap);
    agenda->places = pdevs__alloc(memory, turns, sizeof *agenda->places);
    return agenda->heap && agenda->places;
}

void pdevs__agenda_free(struct agenda *agenda, const pdevs_allocator *memory) {
    pdevs__free(memory, agenda->heap);
    pdevs__free(memory, agenda->places);
}

static bool earlier(struct appointment a, struct appointment b) {
    return a.time < b.time || (a.time == b.time && a.turn < b.turn);
}

static void put(struct agenda *agenda, size_t place, struct appointment appointment) {
    agenda->heap[place] = appointment;
    agenda->places[appointment.turn] = (uint32_t)place;
}

/* Fills the hole at `place`, moving it up or down as far as the appointment needs. */
static void settle(struct agenda *agenda, size_t place, struct appointment appointment) {
    const struct appointment *heap = agenda->heap;
    for (; place > 1 && earlier(appointment, heap[place / 2]); place /= 2)
        put(agenda, place, heap[place / 2]);
    for (size_t child = 2 * place; child <= agenda->count; child = 2 * place) {
        if (child < agenda->count) child += earlier(heap[child + 1], heap[child]);
        if (!earlier(heap[child], appointment)) break;
        put(agenda, place, heap[child]);
        place = child;
    }
    put(agenda, place, appointment);
}

void pdevs__agenda_set(struct agenda *agenda, uint32_t turn, double time) {
    size_t place = agenda->places[turn];
    if (time != INFINITY) {
        settle(agenda, place ? place : ++agenda->count, (struct appointment){time, turn});
    } else if (place) {
        agenda->places[turn] = 0;
        struct appointment last = agenda->heap[agenda->count--];
        if (place <= agenda->count) settle(agenda, place, last);
    }
}

size_t pdevs__agenda_ties(const struct agenda *agenda, uint32_t *turns) {
    size_t count = 0;
    if (agenda->count) turns[count++] = agenda_first(agenda);
    for (size_t i = 0; i < count; i++) {
        size_t left = 2 * (size_t)agenda->places[turns[i]];
        for (size_t child = left; child <= left + 1 && child <= agenda->count; child++)
            if (agenda->heap[child].time == agenda->heap[1].time) turns[count++] = agenda->heap[child].turn;
    }
    return count;
}
