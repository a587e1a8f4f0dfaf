/* The writing end of the log.
 *
 * The caller holds the commit lock for all calls but log_sync. A segment is sealed, and never
 * written again, when it is full, when a write to it fails, and before a checkpoint. It is durable
 * before its successor exists.
 *
 * After a failed sync the kernel may have dropped pages, or marked them clean, that never reached
 * the disk, so syncing again proves nothing. The segment is then healed: written anew under the
 * same name, from the log's own copy (segment_buffer.h). Nothing is appended until that has worked.
 */
#ifndef FS_STORE_DISK_LOG_H
#define FS_STORE_DISK_LOG_H

#include "fs/store/disk/segment.h"

#include <pthread.h>

struct log {
    const struct folder *folder;
    struct log_point sealed; /* the end of the last sealed segment */
    bool failed_append;      /* bytes of unknown worth follow the active segment's length */
    uint32_t marked;         /* the length up to which no further RECORD_SYNCED is needed */

    pthread_mutex_t sync_lock;
    /* Changed under both locks: */
    struct segment *active;
    int file;
    /* Under sync_lock: */
    _Atomic uint32_t synced; /* may be read without it */
    bool name_synced;
    atomic_int failed_sync; /* the error, until the segment is healed */

    _Atomic uint32_t owed; /* the length up to which a sync has something to save */
};

void log_init(struct log *log, const struct folder *folder);
void log_destroy(struct log *log);

/* Whether `size` more bytes that depend on `generation` can go to the active segment. */
bool log_has_room(const struct log *log, size_t size, const struct generation *generation);
/* Creates the file of `segment`, with room for `capacity` bytes of records, and makes it active.
 * There must be no active segment. */
int log_start(struct log *log, struct segment *segment, const struct segment_start *start,
              size_t capacity);
/* Seals the whole records in `records` and appends them to the active segment. */
int log_append(struct log *log, struct buffer *records);
/* Has the next log_sync cover all that sealing needs. False if that is durable already. */
bool log_prepare_seal(struct log *log);
/* Makes the active segment, if any, durable and ends it. */
int log_seal(struct log *log);

/* Makes all that was appended before the call durable. Appends may go on meanwhile. */
int log_sync(struct log *log);
/* Records how far log_sync got, so that damage before that point is not taken for a torn tail.
 * `sequence` is that of the next change. */
void log_mark_synced(struct log *log, uint64_t sequence);

#endif
