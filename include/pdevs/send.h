/* Messages that take time, and messages for one receiver among many.
 *
 * A delayed message arrives in the first step at `now + delay`, rounded once. In a bag it follows what the
 * same sender sent before it. Latencies also tell the engine how far its workers may run without meeting. */
#ifndef PDEVS_SEND_H
#define PDEVS_SEND_H

#include <pdevs/context.h>
#include <pdevs/model.h>

PDEVS_BEGIN_C

/* pdevs_connect, for messages that take `latency` to cross. Latencies along a path of couplings add up. With
 * a latency above 0, a node may be coupled to itself. */
PDEVS_API pdevs_status pdevs_connect_delayed(pdevs_model *model, pdevs_id source, pdevs_port source_port,
                                             pdevs_id target, pdevs_port target_port, double latency);
/* Likewise, through a translation function, which runs when the message is sent. */
PDEVS_API pdevs_status pdevs_connect_delayed_translated(pdevs_model *model, pdevs_id source,
                                                        pdevs_port source_port, pdevs_id target,
                                                        pdevs_port target_port, double latency,
                                                        pdevs_translate_fn *translate, void *user);

/* A set of receivers. Groups are numbered from 0, apart from nodes and types. */
typedef uint32_t pdevs_group;

/* Defines an empty group, in which no message takes less than `latency`. `name` may be NULL. */
PDEVS_API pdevs_status pdevs_define_group(pdevs_model *model, const char *name, double latency,
                                          pdevs_group *group);
/* Makes a leaf a member, at any depth of the tree. It gets the group's messages on that input. */
PDEVS_API pdevs_status pdevs_join_group(pdevs_model *model, pdevs_group group, pdevs_id member,
                                        pdevs_port input);
/* Couples an output of a PDEVS atomic, which need not be a member, to the group and to nothing else.
 * pdevs_send then reaches one member, and pdevs_emit all of them. */
PDEVS_API pdevs_status pdevs_connect_group(pdevs_model *model, pdevs_id source, pdevs_port output,
                                           pdevs_group group);

/* Sends a copy of `data` to one member of the port's group, which may be the sender itself. It arrives after
 * `delay`, which is at least the group's latency. A PDEVS atomic may send from its output function, and with
 * a delay above 0 also from a transition or from its start function. */
PDEVS_API void pdevs_send(pdevs_context *context, pdevs_port port, pdevs_id receiver, double delay,
                          const void *data);
/* Likewise, to all that pdevs_emit would reach. `delay` replaces the latency of each path from the port, and
 * is at least the greatest of them. */
PDEVS_API void pdevs_emit_after(pdevs_context *context, pdevs_port port, double delay, const void *data);

PDEVS_END_C

#endif
