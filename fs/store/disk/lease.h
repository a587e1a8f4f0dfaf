/* A writer's claim to a store that other hosts can reach, where flock may hold within one host
 * only.
 *
 * The lease is an empty file whose name says who holds it, so it needs no disk space and no
 * coherent page cache. A thread renews it ten times in each term, by renaming it. A contender that
 * sees a renewal is refused. One that sees none for a whole term, by its own clock, removes the
 * lease; if the holder is a dead process on the same host, it does so at once. It then places its
 * own, and looks again after a moment, in case another did the same.
 *
 * A writer on a local disk places no lease until it sees a contender's, which can only have come
 * through an export of that disk. Its answer turns the contender away.
 *
 * A lease can fail, as when hosts see each other's changes late. core/fence.h is what keeps data
 * safe then.
 */
#ifndef FS_STORE_DISK_LEASE_H
#define FS_STORE_DISK_LEASE_H

#include "fs/store/disk/folder_listing.h"

#include <pthread.h>
#include <stdatomic.h>

enum {
    LEASE_DEFAULT_MS = 20000
};

struct lease {
    const struct folder *folder;
    bool has_thread;
    pthread_t thread;
    _Atomic uint64_t renewed_ms; /* when the last renewal that worked began; 0: none is needed */

    pthread_mutex_t lock; /* guards the rest, and is held while the file is renamed */
    pthread_cond_t woken;
    bool is_ending;
    struct lease_holder self;
    struct lease_holder successor; /* who took the store over; the tag is 0 if nobody did */
};

/* Waits as long as it takes to tell whether a holder is alive, and says so to `options->notice`.
 * -EBUSY if one is. Release the lease, which starts zeroed, even after a failure. */
int lease_acquire(struct lease *lease, const struct folder *folder,
                  const struct store_options *options, struct error *error);
void lease_release(struct lease *lease);

/* Whether it was renewed so lately that nobody can have taken the store over. Makes no system call
 * but for the time. */
bool lease_is_fresh(const struct lease *lease);
/* Lists the directory, and renews the lease if that is due. -EBUSY, for good, once another writer
 * has taken the store over. */
int lease_check(struct lease *lease, struct folder_listing *listing, struct error *error);

/* This process and host, but for the tag and the term. */
struct lease_holder lease_describe_self(void);
/* Words the refusal of a second writer, and returns -EBUSY. */
int lease_refuse(const struct folder *folder, const struct lease_holder *holder,
                 struct error *error);

#endif
