#include "engine/atomics/settle.h"

#include "engine/atomics/mail.h"

static bool note_due(const struct lane *lane, struct mealy_mail *mail) {
    for (size_t i = 0; i < lane->due.count; i++)
        if (type_of(lane->model, lane->due.items[i])->mealy &&
            !VECTOR_PUSH(lane->memory, &mail->due, lane->due.items[i]))
            return false;
    return true;
}

static bool note_arrivals(const struct lane *lane, struct mealy_mail *mail) {
    for (size_t i = 0; i < lane->mail.count; i++) {
        const outbox *box = lane->mail.items[i];
        for (size_t k = 0; k < box->count; k++)
            if (type_of(lane->model, box->items[k].target)->mealy &&
                !VECTOR_PUSH(lane->memory, &mail->arrivals, box->items[k]))
                return false;
    }
    return true;
}

void pdevs__settle(struct network *network, struct mealy_mail *mail, struct settling settling) {
    struct run *run = network->run;
    mail->due.count = mail->arrivals.count = 0;
    bool noted = note_due(&network->solo, mail) && note_arrivals(&network->solo, mail);
    for (uint32_t i = 0; noted && i < collecting_lanes(network); i++) {
        pdevs__mail_find(&network->lanes[i], run->workers);
        noted = note_due(&network->lanes[i], mail) && note_arrivals(&network->lanes[i], mail);
    }
    if (!noted) pdevs__fault_memory(run->workers);
    if (run_failed(run) || (!mail->due.count && !mail->arrivals.count)) return;
    settling.due = mail->due.items;
    settling.due_count = mail->due.count;
    settling.arrivals = mail->arrivals.items;
    settling.arrival_count = mail->arrivals.count;
    pdevs__settler_settle(run->settler, &settling);
}

void pdevs__settle_post(struct network *network, pdevs_id sender, pdevs_port port, const void *data) {
    struct lane *solo = &network->solo;
    network->unordered = true;
    const struct record *record = record_of(&solo->atomics, sender);
    call_begin(&solo->call, network->run->workers, STAGE_OUTPUT);
    lane_enter(solo, sender, record);
    solo->slots = solo->model->ports.items + record->first_port;
    pdevs__lane_emit_carefully(&solo->call, port, data);
}
