/* A sweep in the engine: its state, and what its files ask of each other.
 *
 * A pass is one phase. The tiles to step are the workers' lists laid end to end and cut into equal weights,
 * so that work follows activity wherever it is, and a tile stays with its worker while the load is steady.
 * Each worker builds its list for the next pass as it goes. What needs the table changed or a message sent is
 * noted in the worker's share, and settled by the caller after the phase. */
#ifndef PDEVS_ENGINE_SWEEP_SPACE_H
#define PDEVS_ENGINE_SWEEP_SPACE_H

#include "engine/sweep/pieces.h"
#include "engine/sweep/tiles.h"
#include "run/block.h"
#include "run/phase.h"

/* Once an edit has stored this much, it asks whether the rest would fit at the same rate. */
#define FORECAST_BYTES ((size_t)64 << 20)

struct listed_tile {
    struct tile *tile;
    uint64_t start, end; /* of its weight, summed along the list */
};

typedef VECTOR(struct listed_tile) tile_list;
typedef VECTOR(struct tile *) tile_vector;

struct absent_wake {
    uint64_t place[3];
    struct cover cells;
};

/* Changed cells that another rank reads. */
struct notice {
    pdevs_box box; /* within one tile */
    uint32_t rank;
};

/* The tiles that other ranks read are stepped first, in a phase of their own, so that their news travels
 * while the rest are stepped. */
enum zone { INTERIOR, FRONTIER, ZONES };

/* Within a phase only its worker writes a share; between phases only the caller does. */
struct share {
    /* By zone, and by the parity of the pass that steps them, in which any worker reads them. A tile is on
     * just one list if anything of it is due, or was in the pass before. */
    _Alignas(CACHE_LINE) tile_list lists[ZONES][2];
    VECTOR(struct absent_wake) absent; /* wakes of tiles that do not exist yet */
    VECTOR(struct notice) notices;
    tile_vector fresh; /* added, and still to be given the default state */
    tile_vector blank; /* to be removed unless something woke them meanwhile */
    struct slab slab;
    byte_vector row; /* the state structs of a row of a tile */
    bool reported;   /* its blocks reported a cell in this pass */
    uint64_t start;  /* in a phase: the weight of the lists before its own */
};

struct space {
    struct block block; /* first, so that the two pointers convert */
    const struct sweep_spec *spec;
    struct tiles tiles;
    struct share *shares; /* one for each worker */
    uint64_t passes_done; /* its low bit tells which arrays and lists are the next pass's */
    unsigned turn;        /* the element of a tile's `due` that wakes go to */
    id_vector neighbours; /* the ranks whose cells are within reach, ascending */
    struct grain pass_grains[ZONES], output_grain, edit_grain, read_grain, clear_grain;
    struct layout layout;
};

/* One field of a box of cells, in a tile or elsewhere. Strides are in bytes, and may be 0 in a source. */
struct lattice {
    unsigned char *corner;
    ptrdiff_t stride[3];
};

static inline unsigned space_parity(const struct space *space) {
    return space->passes_done & 1;
}

static inline struct tile *find_tile(const struct space *space, const uint64_t place[3]) {
    return tiles_slot(&space->tiles, tile_key(&space->layout, place))->tile;
}

static inline struct lattice tile_lattice(const struct layout *layout, const struct tile *tile,
                                          const struct field_layout *field, unsigned parity,
                                          const int32_t at[3]) {
    ptrdiff_t size = (ptrdiff_t)field->size;
    return (struct lattice){tile->data + field->start[parity] + element_at(layout, at) * size,
                            {size, layout->axes[1].stride * size, layout->axes[2].stride * size}};
}

/* The same bytes of one state for every cell. */
static inline struct lattice uniform_lattice(const void *state, size_t offset) {
    return (struct lattice){(unsigned char *)state + offset, {0, 0, 0}};
}

/* A packed view of `size` bytes from `offset` of each state. */
static inline pdevs_view packed_view(const pdevs_box *box, size_t offset, size_t size, const void *data) {
    ptrdiff_t row = (ptrdiff_t)(size * box->extent[0]);
    return (pdevs_view){.box = *box,
                        .offset = offset,
                        .size = size,
                        .data = (void *)data,
                        .stride = {(ptrdiff_t)size, row, row * (ptrdiff_t)box->extent[1]}};
}

static inline void run_phase(struct run *run, bool parallel, pdevs_phase phase, phase_fn *task,
                             void *argument) {
    if (parallel) {
        pdevs__phase(run, phase, task, argument);
    } else {
        pdevs__phase_alone(run, phase, task, argument);
    }
}

/* copy.c */

/* Only the lengths of `shape` matter. */
void pdevs__lattice_copy(const struct lattice *to, const struct lattice *from, size_t size,
                         const pdevs_bounds *shape);
void pdevs__tile_clear(const struct space *space, struct tile *tile);
bool pdevs__tile_holds_default(const struct space *space, const struct tile *tile, const pdevs_bounds *cells);
/* The view's box includes the cells. Reading works for an absent tile too. */
void pdevs__tile_read(const struct space *space, const uint64_t place[3], const pdevs_bounds *cells,
                      const pdevs_view *view);
void pdevs__tile_write(const struct space *space, struct tile *tile, const pdevs_bounds *cells,
                       const pdevs_view *view);

/* halo.c */

/* Fills what lies in the halo of `area`, in the arrays of one parity. */
void pdevs__halo_fill(const struct space *space, struct tile *tile, unsigned parity,
                      const pdevs_bounds *area);

/* wake.c */

/* Appends to the worker's list for the next pass. */
void pdevs__sweep_enlist(struct space *space, struct worker *worker, struct tile *tile, uint64_t patches);
void pdevs__sweep_wake(struct space *space, struct worker *worker, struct tile *tile, struct cover cells);
/* Wakes the cells of other tiles that are within reach of `changed`, or notes them for their rank. Returns
 * those of this tile that are, for the caller to wake. */
struct cover pdevs__sweep_spread(struct space *space, struct worker *worker, struct tile *tile,
                                 const pdevs_bounds *changed);
/* Finds or adds a tile, between phases. One that is added waits in the worker's `fresh`. NULL with a fault.
 */
struct tile *pdevs__sweep_claim(struct space *space, struct worker *worker, const uint64_t place[3]);
void pdevs__sweep_clear_fresh(void *space, struct worker *worker);
void pdevs__sweep_note_blank(struct space *space, struct worker *worker, struct tile *tile);
/* Adds and removes the tiles that the workers noted. */
void pdevs__sweep_settle(struct space *space, pdevs_phase phase);

/* pass.c */

/* Collective. Returns whether this rank reported a cell. */
bool pdevs__sweep_pass(struct space *space, uint32_t pass);
void pdevs__sweep_output(struct space *space);

/* edit.c: these take the part of their box that this rank holds, wake it, and leave notices for an exchange
 */

void pdevs__sweep_write(struct space *space, const pdevs_view *view);
void pdevs__sweep_apply_region(struct space *space, const struct region *region, const pdevs_box *part);
/* Returns whether the message was for any cell, on any rank. */
bool pdevs__sweep_apply_message(struct space *space, pdevs_bag bag, size_t position);
void pdevs__sweep_rouse(struct space *space, const pdevs_box *box);
void pdevs__sweep_read(struct space *space, const pdevs_view *view);
/* False, with a fault, if so many can never fit in memory. */
bool pdevs__sweep_tiles_fit(const struct space *space, uint64_t tiles);

/* initial.c */

void pdevs__sweep_apply_regions(struct space *space);
/* Wakes the cells that may not be quiet although they and their neighbours hold the default state. */
void pdevs__sweep_rouse_defaults(struct space *space);

/* exchange.c */

bool pdevs__sweep_find_neighbours(struct space *space);
/* Both are collective, and do nothing without neighbours. The space must be settled after `receive`. */
void pdevs__sweep_send(struct space *space);
void pdevs__sweep_receive(struct space *space);

#endif
