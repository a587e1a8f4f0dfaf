/* Reads a store from its files: the newest checkpoint, then the log after it.
 *
 * Every file is mapped before any is parsed. A reader therefore keeps one consistent view even
 * while a writer in another process deletes what it has replaced.
 */
#ifndef FS_STORE_LOAD_LOADER_H
#define FS_STORE_LOAD_LOADER_H

#include "fs/store/core/core.h"
#include "fs/store/disk/folder_listing.h"

struct loaded_file {
    enum file_kind kind;
    uint64_t number;
    struct bytes bytes; /* mapped; emptied by whoever takes the mapping */
    bool is_foreign;
    bool is_hidden; /* it lies on another side of a fork */
};

struct loader {
    struct store *store;
    struct error *error;
    struct loaded_file *files; /* by number */
    size_t file_count;
    struct generation **generations; /* held */
    size_t generation_count, generation_capacity;
};

/* Fills an empty store. */
int loader_run(struct store *store, const struct folder_listing *listing, struct error *error);

/* For a follower: takes up the synced changes that the log has gained. -ESTALE if it does not go on
 * from where the store is. The caller holds the commit lock. */
int loader_catch_up(struct store *store, const struct folder_listing *listing, struct error *error);

/* The steps, in fork.c, restore.c and replay.c. Every failure but -ENOMEM is put into words. */
int choose_side(struct loader *loader);
int load_checkpoint(struct loader *loader);
int load_tail(struct loader *loader);
int follow_tail(struct loader *loader);

/* What the steps share: */

/* The fields at the start of a checkpoint, which place it in the log. */
struct checkpoint_head {
    uint64_t sequence;
    struct log_point sealed;
    uint64_t flags, generation, training_mark;
    struct state_mark source;
    struct epoch *epochs; /* the caller frees them, even after a failure */
    size_t epoch_count;
};

int parse_checkpoint_head(struct cursor *cursor, uint64_t number, struct checkpoint_head *head);
/* NULL if it is missing or foreign. */
struct loaded_file *loader_find(const struct loader *loader, enum file_kind kind, uint64_t number);
/* Loads a generation, once. Number 0 gives NULL. */
int loader_generation(struct loader *loader, uint64_t number, uint64_t digest,
                      struct generation **generation);
/* The same, but leaves generation_build to the caller. */
int loader_read_generation(struct loader *loader, uint64_t number, uint64_t digest,
                           struct generation **generation);
/* One that is loaded already, or NULL. */
struct generation *loader_find_generation(const struct loader *loader, uint64_t number);
/* Adds a segment to the store. It takes `mapping`, which is NULL if the file is missing. */
int loader_add_segment(struct loader *loader, uint64_t number, struct generation *generation,
                       struct bytes *mapping, struct segment **segment);
/* Words the failure `result` to read a file, and returns the code that store_open gives. */
int loader_fail(const struct loader *loader, enum file_kind kind, uint64_t number, int result);

#endif
