/* What a space sends to the ranks next to it: proposals, and the states and clocks of their proxies.
 *
 * Each send must be followed by its receive. With one rank they have nobody to talk to. */
#ifndef PDEVS_ENGINE_MULTI_EXCHANGE_H
#define PDEVS_ENGINE_MULTI_EXCHANGE_H

#include "engine/multi/space.h"

/* Hands on the lanes' strays: into a parcel, or to a tile of this rank's, which it makes. */
void pdevs__route_strays(struct space *space);
void pdevs__send_parcels(struct space *space);
void pdevs__receive_proposals(struct space *space);

/* Sends what the lanes' news is about, as it is now. */
void pdevs__send_news(struct space *space);
void pdevs__receive_news(struct space *space);
/* Both, with no work between. */
void pdevs__exchange_news(struct space *space);
void pdevs__forget_news(struct space *space);

#endif
