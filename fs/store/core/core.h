/* The inside of an open store. Private to fs/store.
 *
 * Locks, in the order in which they are taken:
 *
 *   upkeep_lock   one checkpoint, reclaim or optimize at a time; only they drop segments
 *   write_gate    shared by writes; a snapshot shuts it, so that it shows one moment
 *   file_locks    one writer of a file's contents at a time; it encodes under this alone
 *   commit_lock   one change at a time, from its check through the log to the tree
 *   state_lock    the tree; written only briefly, so reads never wait for the disk or the encoder
 *
 * log.sync_lock follows commit_lock, and the lock of the view cache comes before state_lock. The
 * other locks are leaves.
 *
 * The tree changes only under both commit_lock and state_lock, so either is enough to read it. The
 * exception is unflushed data, which changes under its file lock and state_lock. A file's extents
 * change under all three.
 */
#ifndef FS_STORE_CORE_CORE_H
#define FS_STORE_CORE_CORE_H

#include "codec/search/bloom/filter.h"
#include "fs/store/disk/log.h"
#include "fs/store/disk/reserve.h"
#include "fs/store/disk/writer_lock.h"
#include "fs/store/tree/extent_record.h"
#include "fs/store/tree/tree.h"

enum {
    FILE_LOCKS = 251,
    IDLE_CODERS = 16,
    OTHER_SIDES_MAX = 32
};

/* One writer's turn. The list of them tells an earlier copy of a store from a diverged one. */
struct epoch {
    uint64_t id;
    uint64_t first_sequence;
};

/* The newest checkpoint. */
struct checkpoint {
    uint64_t number;
    struct bytes file;      /* mapped */
    bool healed;            /* the file is damaged, and parity made up for it */
    uint64_t extents_added; /* the tree's count when it was taken */
};

/* What a writer knows of its directory; see fence.h. */
struct fence {
    struct folder_listing loaded; /* the files that were there first; fixed */
    uint64_t first_number;        /* of those that this writer makes; 0 until the store is open */
    struct log_point inherited;   /* where the last writer's log ended, if in a segment */
    struct folder_stamp stamp;
    bool has_rival;
    atomic_bool is_closed;
};

/* A file that waits to be deleted; see upkeep/sweep.h. */
struct needless_file {
    struct folder_entry entry;
    uint64_t due_ms;
};

struct store {
    /* Fixed once the store is open, except by a follower, which holds commit_lock: */
    struct store_options options;
    struct folder folder;
    struct bloom_budget bloom_budget;
    struct writer_lock lock;
    struct pool *pool;
    struct view_cache *views;
    struct background *background;
    struct log_point backup_end;
    uint64_t trailing_words; /* changes at the end of the loaded log that only added words */
    uint32_t segment_size;
    uint32_t batch_size; /* plain bytes that are encoded and logged in one go */
    unsigned flaws;      /* how many kinds of damage opening had to work around */
    bool is_rolled_back; /* to before a break in the log */
    /* The last files of a fork's other sides. Nothing is written until those are saved. */
    uint64_t other_sides[OTHER_SIDES_MAX];
    size_t other_side_count;

    pthread_mutex_t upkeep_lock;
    pthread_rwlock_t write_gate;
    pthread_mutex_t file_locks[FILE_LOCKS];
    pthread_mutex_t commit_lock;
    pthread_rwlock_t state_lock;

    /* Changed under commit_lock and state_lock: */
    struct tree tree;
    struct segment **segments; /* by number */
    size_t segment_count, segment_capacity;
    struct generation *generation; /* for new text; NULL until there is some */
    struct segment **retired; /* a follower's, from before it loaded anew; only orphans use them */
    size_t retired_count, retired_capacity;
    uint64_t reloads; /* how often a follower has replaced its tree */

    /* Under commit_lock: */
    struct log log;
    struct reserve reserve;
    struct fence fence;
    struct segment *followed;     /* a follower's last segment, if that may still grow */
    uint64_t newest_listed;       /* the highest number of a checkpoint at loading */
    struct checkpoint checkpoint; /* changed under upkeep_lock too */
    uint64_t next_number;
    uint64_t sequence; /* of the next change */
    struct epoch *epochs;
    size_t epoch_count, epoch_capacity;
    uint64_t disowned_after; /* files with higher numbers are no part of the log; 0: none */
    uint64_t tail_bytes;     /* in the log since the checkpoint */
    uint64_t tail_changes;
    uint64_t tail_words; /* bytes that added to vocabularies */
    /* Since a vocabulary was last trained, even one that was not worth adopting: */
    uint64_t least_text; /* the least text that the store has held */
    uint64_t new_text;   /* what this process has written */
    double least_ratio;  /* of stored bytes to text; 0: not known yet */
    int failure;         /* the tree no longer equals the log, so nothing may be written */
    bool writing;        /* this process has begun its epoch */
    bool is_backup;      /* until a user changes something */
    bool is_version_1;   /* its checkpoint was, at loading */

    /* Under upkeep_lock: */
    bool keeps_index;
    struct needless_file *needless; /* in the order in which they fall due */
    size_t needless_count, needless_capacity;

    _Atomic uint64_t version;        /* counts changes of the tree */
    _Atomic uint64_t last_change_ms; /* by a user, not by upkeep */
    atomic_bool is_untrained;        /* the vocabulary stems from too little text to keep */
    atomic_bool has_tail_joiner;     /* a thread calls rewrite_due_tails */
    /* Files whose tails wait to be joined, by the number of their lock, or 0. One that loses its
     * place asks again at its next append. */
    _Atomic uint64_t tails_due[FILE_LOCKS];

    pthread_mutex_t coder_lock;
    struct block_coder *coders[IDLE_CODERS];
    size_t coder_count;
};

/* Upkeep leaves a backup alone until a user changes something. So too a store of format 1, which
 * the older release could not open afterwards. The caller holds the commit lock. */
static inline bool core_is_left_alone(const struct store *store)
{
    return store->is_backup || (store->is_version_1 && !store->writing);
}

int core_create(const struct store_options *options, struct store **store);
void core_destroy(struct store *store);
/* Forgets what was loaded, so that loading can start again. */
void core_reset(struct store *store);

void core_notice(const struct store *store, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void state_read(struct store *store);
/* Also makes cached views out of date. */
void state_write(struct store *store);
void state_unlock(struct store *store);

/* The status that users see. The caller holds the state lock. */
void core_status(const struct store *store, const struct inode *inode, struct stat *status);
/* Applies `options.owner`. */
void core_override(const struct store *store, uint32_t *mode, uint32_t *uid, uint32_t *gid);

/* Holds a file and takes its lock. */
int file_lock(struct store *store, uint64_t ino, struct inode **inode);
void file_unlock(struct store *store, struct inode *inode);

/* The lock that those two take, for letting go of it while the inode stays held. */
static inline pthread_mutex_t *file_mutex(struct store *store, uint64_t ino)
{
    return &store->file_locks[ino % FILE_LOCKS];
}

int coder_take(struct store *store, struct block_coder **coder);
void coder_give(struct store *store, struct block_coder *coder);

/* For these the caller holds the locks that the segment table needs. */
struct segment *core_find_segment(const struct store *store, uint64_t number);
struct segment_finder core_segment_finder(struct store *store);
/* Takes a reference to a segment whose number is the highest yet. */
int core_add_segment(struct store *store, struct segment *segment);
int core_add_epoch(struct store *store, struct epoch epoch);
/* Takes a reference, and makes `generation` the one for new text. */
void core_set_generation(struct store *store, struct generation *generation);
struct usage core_usage(const struct store *store);
/* Lists the generations in use, each once. The caller frees the array. */
int core_list_generations(const struct store *store, struct generation ***list, size_t *count);

/* The generation for new text, held, or NULL. */
struct generation *core_hold_generation(struct store *store);

#endif
