/* The directory that a backup goes to: whether it may be written, and how far it has got. */
#ifndef FS_STORE_BACKUP_TARGET_H
#define FS_STORE_BACKUP_TARGET_H

#include "fs/store/backup.h"
#include "fs/store/core/core.h"

struct backup_target {
    struct folder folder;
    struct writer_lock lock;
    struct log_point end; /* of the previous backup; number 0 if there is none */
};

/* Where a store that was just opened ends: in its last segment, or at its checkpoint. */
struct log_point backup_end_of(const struct store *store);
/* Keeps a backup from getting ahead of what its source would keep through a power cut. */
void backup_sync_source(const struct store *source);

/* The present state of a store that was just opened. */
struct state_mark backup_state_of(const struct store *store);
bool backup_went_through(const struct store *store, struct state_mark state);
/* Words why `copy` is in no state that `source` went through, and returns -EEXIST. */
int backup_refuse_diverged(const struct store *copy, const struct store *source,
                           struct error *error);
bool backup_is_same_directory(const struct folder *a, const struct folder *b);

/* Opens and locks the directory, sets `end`, and makes sure that an .upto file names it. Refuses
 * all but an empty directory and an earlier state of `source`, and then leaves it as it was. Close
 * the target even after a failure. */
int backup_target_open(struct backup_target *target, const char *path, const struct store *source,
                       const struct backup_job *job, struct error *error);
void backup_target_close(struct backup_target *target);
/* Words the failure `result` to write there, and returns it. */
int backup_target_fail(const struct backup_target *target, int result, struct error *error);

#endif
