/* The same seeded files twice: in a plain directory and in a store.
 *
 * Small files lie under `small`, some in a directory of their own. Beside it are `large`, of
 * several blocks, and `long`, which has a line longer than a block. Whatever goes wrong fails the
 * test.
 */
#ifndef TESTS_SUPPORT_TWINS_H
#define TESTS_SUPPORT_TWINS_H

#include "tests/support/random.h"
#include "tests/support/stores.h"

enum {
    TWINS_SMALL_COUNT = 7,
    TWINS_LARGE = TWINS_SMALL_COUNT,
    TWINS_LONG,
    TWINS_COUNT,
};

/* In the order of a recursive search. */
extern const char *const twins_names[TWINS_COUNT];

struct twins {
    struct path plain;
    struct store *store; /* borrowed */
    struct buffer contents[TWINS_COUNT];
};

/* Fills an empty directory, `plain`, and an empty store. */
void twins_fill(struct twins *twins, struct random *random);
/* Overwrites, appends, truncates and makes holes. Some changes are left unflushed. */
void twins_edit(struct twins *twins, struct random *random);
void twins_free(struct twins *twins);

#endif
