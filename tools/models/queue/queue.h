/* One first-come, first-served queue with several servers: what its three world views share. */
#ifndef MODELS_QUEUE_QUEUE_H
#define MODELS_QUEUE_QUEUE_H

#include <pdevs/worldviews.h>

/* The components, by index. */
enum { QUEUE_LINE, QUEUE_DOOR, QUEUE_FIRST_SERVER };

/* It is the callbacks' `user`. */
typedef struct queue {
    uint64_t customers, servers, seed;
    double interarrival, service;
    int view;
} queue;

/* The state of the door, and of a server. */
typedef struct queue_actor {
    pdevs_control control; /* which activities do not use */
    uint64_t customer;     /* whom the door lets in next, or a server serves */
    uint64_t busy;
} queue_actor;

typedef struct queue_view {
    pdevs_type door, server;
    pdevs_control door_start, server_start;
    bool door_starts_servers;
} queue_view;

queue_view queue_events(pdevs_model *model, queue *options);
queue_view queue_activities(pdevs_model *model, queue *options);
queue_view queue_processes(pdevs_model *model, queue *options);

/* Times belong to the customer, not to a component's random stream, so that every view gets the same. */
double queue_time_to_arrival(const queue *options, uint64_t customer); /* INFINITY after the last */
double queue_service_time(const queue *options, uint64_t customer);

bool queue_someone_waits(pdevs_context *context, const void *state);
void queue_arrive(pdevs_context *context, queue_actor *door);
/* Gives the server the first in line, and returns how long the service takes. */
double queue_begin_service(pdevs_context *context, queue_actor *server);
void queue_depart(pdevs_context *context, queue_actor *server);
/* A server's output: the customer who leaves. */
void queue_announce(pdevs_context *context, const void *state);

#endif
