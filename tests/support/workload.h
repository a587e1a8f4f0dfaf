/* A fixed series of changes and upkeep that makes a store do every kind of write.
 *
 * It has renames, checkpoints, reclaim, optimize, a clean restart and a killed process, on segments
 * so small that it fills many. Each step changes the visible state at most once.
 */
#ifndef TESTS_SUPPORT_WORKLOAD_H
#define TESTS_SUPPORT_WORKLOAD_H

#include "fs/store/store.h"
#include "tests/support/scratch.h"

struct workload {
    struct path path;
    const struct io_methods *io;
    struct store *store; /* NULL before the first step, after the last, and if opening failed */
};

/* What the success of a step promises about itself and all before it. */
enum workload_promise {
    PROMISES_NOTHING,
    SURVIVES_KILL,
    SURVIVES_POWER_CUT,
};

size_t workload_step_count(void);
enum workload_promise workload_promise(size_t step);
/* A step that failed and changed nothing can be run again; so can any write or upkeep. */
int workload_run(struct workload *workload, size_t step);

/* What stores_describe gives after each step, and for each the number of disk calls so far. */
struct workload_history {
    struct disk *disk;
    struct buffer *states;
    size_t *calls;
};

/* cmocka fixtures: *state is the history of a run on a sound disk. */
int workload_setup(void **state);
int workload_teardown(void **state);
/* Whether this is the state after one of the steps from `first` to `last`. */
bool workload_had_state(const struct workload_history *history, size_t first, size_t last,
                        const struct buffer *state);

#endif
