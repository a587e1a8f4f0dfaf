/* Empties chosen segments and deletes them, a segment's worth at a time, so that little free space
 * is needed. The caller holds the upkeep lock. */
#ifndef FS_STORE_UPKEEP_EVACUATE_H
#define FS_STORE_UPKEEP_EVACUATE_H

#include "fs/store/core/rewrite.h"

struct victims {
    struct segment **items; /* held; NULL once evacuate is done with one */
    size_t count;
    uint64_t live_bytes;
};

/* `choose` runs under the commit lock. */
int victims_choose(struct store *store,
                   bool (*choose)(const struct store *store, const struct segment *segment,
                                  void *context),
                   void *context, struct victims *victims);
void victims_free(struct victims *victims);

/* Ends with a checkpoint. A segment with live blocks that cannot be read stays; the result is
 * then -EDAMAGED. */
int evacuate(struct store *store, struct victims *victims, const struct rewrite *how);
/* Whether that has happened to it lately: for half a minute, and twice as long each further time.
 */
bool evacuate_is_stuck(const struct segment *segment);

#endif
