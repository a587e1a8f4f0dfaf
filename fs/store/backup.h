/* Makes a directory a consistent copy of a store, copying only what it lacks.
 *
 * A backup names the point at which its log ends, and opening it ignores all that lies beyond. New
 * files go beyond that point, and one rename then moves it: until then the previous backup is
 * whole, and only afterwards are its needless files deleted.
 */
#ifndef FS_STORE_BACKUP_H
#define FS_STORE_BACKUP_H

#include "fs/store/store.h"

struct backup_job {
    const struct io_methods *io; /* for the destination; NULL: the system's */
    bool must_exist;             /* the destination is a backup already */
    bool overwrite;              /* it may be a copy of this store that went another way */
    unsigned keep; /* for store_backup_with_history: how many backups; 0: all that it has */
    /* Optional. */
    void (*progress)(void *context, uint64_t done, uint64_t total);
    void *context;

    /* Results: */
    uint64_t copied_bytes, total_bytes;
};

/* `source` is open with STORE_READ; another process may be writing to it. Fails with -EEXIST if the
 * destination is another store or no earlier state of this one, with -ENOSPC before copying if it
 * lacks the room, and with -EDAMAGED if what is new in the
 * source is damaged. A first backup is then completed all the same; a later one is not. */
int store_backup(struct store *source, const char *destination, struct backup_job *job,
                 struct error *error);
/* The same, if neither `keep` is set nor the destination has a history of its own. Otherwise the
 * destination is a store with a log and a vocabulary of its own. Its files are made equal to the
 * source's, and kept as a snapshot, all in one checkpoint. It also gets the source's snapshots. */
int store_backup_with_history(struct store *source, const char *destination, struct backup_job *job,
                              struct error *error);

#endif
