#include "fs/store/upkeep/reclaim.h"

#include "fs/store/core/commit.h"
#include "fs/store/upkeep.h"
#include "fs/store/upkeep/background.h"
#include "fs/store/upkeep/evacuate.h"
#include "fs/store/upkeep/sweep.h"

#include <stdlib.h>

/* Moving an extent writes a frame and a change. Counting those as live is what makes a freshly
 * moved segment look full, so that reclaim comes to an end. */
enum {
    COST_PER_SEGMENT = 256,
    GAIN_PER_JOIN = EXTENT_LOG_COST + 24, /* and a block's header, and some compression */
    MANY_SMALL = 32
};

/* A victim that is one part in n dead costs n - 1 bytes of rewriting for each byte that it frees.
 */
static const struct {
    unsigned dead_share;     /* a victim is at least one part in this many dead */
    unsigned small_share;    /* the same for a small one */
    unsigned least_gain;     /* of all victims together */
    unsigned in_checkpoints; /* the same, in quarters of the checkpoint that it costs */
    unsigned of_store;       /* the same, as one part in this many of the live bytes; 0: any */
} policies[] = {
    [RECLAIM_BUSY] = {2, 2, 16 << 20, 16, 0},   [RECLAIM_SPARE] = {4, 8, 32 << 10, 4, 12},
    [RECLAIM_CLOSING] = {2, 8, 32 << 10, 0, 0}, [RECLAIM_IDLE] = {8, 8, 32 << 10, 2, 0},
    [RECLAIM_THOROUGH] = {32, 32, 1, 0, 0},
};

uint64_t reclaim_cost(const struct segment *segment)
{
    const struct usage *live = &segment->live;
    return live->extents ? live->stored_bytes + live->extents * EXTENT_LOG_COST + COST_PER_SEGMENT
                         : 0;
}

uint64_t reclaim_garbage(const struct segment *segment)
{
    uint64_t size = (uint64_t)segment->length + segment->waste, cost = reclaim_cost(segment);
    return size > cost ? size - cost : 0;
}

struct choice {
    enum reclaim_urge urge;
    bool takes_small;
    size_t small_count;
    uint64_t gain, cost;
    uint64_t joining_gain; /* a part of `gain` */
    uint64_t live_bytes;   /* of all segments */
};

static bool choose(const struct store *store, const struct segment *segment, void *context)
{
    struct choice *choice = context;
    bool is_active = segment == store->log.active;
    choice->live_bytes += segment->live.stored_bytes;
    if ((is_active && choice->urge == RECLAIM_BUSY) ||
        ((evacuate_is_stuck(segment) || segment->lost) && segment->live.extents))
        return false;
    /* Each mount and each checkpoint starts a segment, so small ones gather. */
    bool is_small = segment->length < store->segment_size / 16;
    choice->small_count += is_small && !is_active;
    uint64_t joining_gain = segment->live.loose_blocks * GAIN_PER_JOIN;
    uint64_t gain = reclaim_garbage(segment) + joining_gain;
    unsigned share =
        is_small ? policies[choice->urge].small_share : policies[choice->urge].dead_share;
    if (gain * share < segment->length && !(is_small && !is_active && choice->takes_small))
        return false;
    /* The next mount is waiting for this one to end. */
    if (choice->urge == RECLAIM_CLOSING && segment->live.extents &&
        choice->cost > store->segment_size)
        return false;
    choice->cost += segment->live.stored_bytes;
    choice->gain += gain;
    choice->joining_gain += joining_gain;
    return true;
}

static bool is_worthwhile(const struct store *store, const struct choice *choice)
{
    uint64_t least = policies[choice->urge].least_gain;
    if (least > store->segment_size)
        least = store->segment_size;
    uint64_t of_store = policies[choice->urge].of_store;
    return choice->takes_small || (choice->gain >= least &&
                                   choice->gain * 4 >= policies[choice->urge].in_checkpoints *
                                                           store->checkpoint.file.size &&
                                   (!of_store || choice->gain * of_store >= choice->live_bytes));
}

unsigned reclaim_due(const struct store *store)
{
    struct choice choice = {.urge = RECLAIM_IDLE};
    for (size_t i = 0; i < store->segment_count; i++)
        choose(store, store->segments[i], &choice);
    if (!is_worthwhile(store, &choice))
        return choice.small_count >= MANY_SMALL ? UPKEEP_RECLAIM : 0;
    return (choice.joining_gain >= choice.gain / 4 ? UPKEEP_JOINING : 0) |
           (choice.joining_gain <= choice.gain / 4 * 3 ? UPKEEP_RECLAIM : 0);
}

static int compare_live_bytes(const void *left, const void *right)
{
    uint64_t a = (*(struct segment *const *)left)->live.stored_bytes;
    uint64_t b = (*(struct segment *const *)right)->live.stored_bytes;
    return (a > b) - (a < b);
}

int reclaim_run(struct store *store, enum reclaim_urge urge, const atomic_bool *stop, bool *worked)
{
    struct choice choice = {.urge = urge};
    struct victims victims;
    int result = victims_choose(store, choose, &choice, &victims);
    if (!result && urge != RECLAIM_BUSY && choice.small_count >= MANY_SMALL) {
        victims_free(&victims);
        choice = (struct choice){.urge = urge, .takes_small = true};
        result = victims_choose(store, choose, &choice, &victims);
    }
    if (!result && is_worthwhile(store, &choice)) {
        /* The emptiest first: they make the room that the others need. */
        state_read(store);
        qsort(victims.items, victims.count, sizeof(struct segment *), compare_live_bytes);
        state_unlock(store);
        result = evacuate(store, &victims, &(struct rewrite){.stop = stop});
        if (worked)
            *worked = true;
    }
    victims_free(&victims);
    if (urge != RECLAIM_THOROUGH || !store->needless_count)
        return result;
    if (worked)
        *worked = true;
    int sweeping = sweep_finish(store);
    return result ? result : sweeping;
}

bool reclaim_after(struct store *store, int result)
{
    if (!is_disk_full(result) || store->options.unlogged)
        return false;
    /* Upkeep that is already running may be about to free the space. */
    bool worked = background_lock_upkeep(store);
    reclaim_run(store, RECLAIM_THOROUGH, NULL, &worked);
    pthread_mutex_unlock(&store->upkeep_lock);
    return worked;
}

static int reclaim_now(struct store *store, enum reclaim_urge urge)
{
    if (store->options.access == STORE_READ)
        return -EROFS;
    background_lock_upkeep(store);
    int result = reclaim_run(store, urge, NULL, NULL);
    pthread_mutex_unlock(&store->upkeep_lock);
    return result;
}

int store_reclaim(struct store *store)
{
    return reclaim_now(store, RECLAIM_THOROUGH);
}

int store_tidy(struct store *store)
{
    return reclaim_now(store, RECLAIM_IDLE);
}
