/* Gossip on a binary heap of deadlines that knows where each model is. */
#include "loops/loops.h"
#include "models/common.h"

#include <stdlib.h>
#include <string.h>

#define SEED UINT64_C(1)

enum { DUE = 1, HAS_MAIL = 2 };

typedef struct peer {
    uint64_t hash, mail;
    uint32_t place; /* in the heap */
    uint32_t marks;
} peer;

typedef struct deadline {
    double time;
    uint32_t peer;
} deadline;

typedef struct network {
    size_t size;
    uint64_t work;
    bool real;
    peer *peers;
    deadline *heap;
    uint32_t *marked;
    size_t marked_count;
} network;

static double time_advance(const network *net, uint64_t hash) {
    return net->real ? 1 + (double)(hash >> 11) * 0x1p-49 : (double)(1 + (hash >> 8) % 16);
}

static uint64_t churn(const network *net, uint64_t hash) {
    for (uint64_t round = 0; round <= net->work; round++) hash = pdevs_mix(hash);
    return hash;
}

static void place(const network *net, size_t at, deadline entry) {
    net->heap[at] = entry;
    net->peers[entry.peer].place = (uint32_t)at;
}

/* Puts `entry` into the hole `at` of a heap of `count`. */
static void settle(const network *net, size_t at, deadline entry, size_t count) {
    const deadline *heap = net->heap;
    for (; at > 0 && entry.time < heap[(at - 1) / 2].time; at = (at - 1) / 2)
        place(net, at, heap[(at - 1) / 2]);
    for (size_t child = 2 * at + 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1].time < heap[child].time;
        if (heap[child].time >= entry.time) break;
        place(net, at, heap[child]);
    }
    place(net, at, entry);
}

static void mark(network *net, size_t index, uint32_t marks) {
    if (!net->peers[index].marks) net->marked[net->marked_count++] = (uint32_t)index;
    net->peers[index].marks |= marks;
}

/* Those who are due form the top of the heap. */
static void send_from(network *net, size_t at, double now) {
    for (; at < net->size && net->heap[at].time == now; at = 2 * at + 1) {
        size_t sender = net->heap[at].peer;
        uint64_t hash = net->peers[sender].hash;
        size_t target = pdevs_mix(4 * sender + hash % 4) % net->size;
        if (target == sender) target = (sender + 1) % net->size;
        mark(net, sender, DUE);
        mark(net, target, HAS_MAIL);
        net->peers[target].mail += hash;
        send_from(net, 2 * at + 2, now);
    }
}

static size_t step(network *net, double now) {
    net->marked_count = 0;
    send_from(net, 0, now);
    for (size_t i = 0; i < net->marked_count; i++) {
        peer *self = &net->peers[net->marked[i]];
        if (self->marks & DUE) self->hash = churn(net, self->hash);
        if (self->marks & HAS_MAIL) self->hash = churn(net, self->hash + self->mail);
        self->mail = self->marks = 0;
        settle(net, self->place, (deadline){now + time_advance(net, self->hash), net->marked[i]}, net->size);
    }
    return net->marked_count;
}

bool plain_gossip(const workload *load, sample *out) {
    sample_begin(out);
    network net = {.size = load->size,
                   .work = load->work,
                   .real = strcmp(load->flavour, "real") == 0,
                   .peers = calloc(load->size, sizeof(peer)),
                   .heap = calloc(load->size, sizeof(deadline)),
                   .marked = calloc(load->size, sizeof(uint32_t))};
    bool ok = net.peers && net.heap && net.marked;
    if (ok) {
        for (uint32_t i = 0; i < net.size; i++) {
            net.peers[i].hash = pdevs_mix((SEED << 32) + i);
            settle(&net, i, (deadline){time_advance(&net, net.peers[i].hash), i}, (size_t)i + 1);
        }
        sample_set_up(out);
        while (net.heap[0].time <= (double)load->until) out->transitions += step(&net, net.heap[0].time);
        sample_ran(out);
        for (size_t i = 0; i < net.size; i++) out->digest += pdevs_digest_term(i, net.peers[i].hash);
    }
    free(net.peers);
    free(net.heap);
    free(net.marked);
    return ok || problem_set(&out->fault, "out of memory");
}
