/* An open store: a filesystem kept in an append-only log.
 *
 * This header opens, syncs and closes it. names.h, attributes.h and contents.h work on its files,
 * tree_view.h serves search, and upkeep.h reclaims and retrains. Every function may be called from
 * any thread. Files are named by inode number; numbers are never used twice.
 */
#ifndef FS_STORE_STORE_H
#define FS_STORE_STORE_H

#include "codec/error.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/statvfs.h>

enum {
    STORE_ROOT = 1,
    STORE_NAME_MAX = 255,
    STORE_TARGET_MAX = 4095,
    STORE_SNAPSHOTS_MAX = 16384
};
#define STORE_FILE_SIZE_MAX ((uint64_t)1 << 60)

/* The directory that holds the snapshots. It exists while there is one, can be looked up in the top
 * directory unless a file there has its name, and is not listed. */
#define STORE_SNAPSHOTS ((uint64_t)1 << 62)
#define STORE_SNAPSHOTS_NAME ".scdc-snapshots"

/* Whether this is that directory or lies below it, and so is read-only and needs no holds. */
static inline bool store_is_snapshot(uint64_t ino)
{
    return ino >= STORE_SNAPSHOTS;
}

struct io_methods;
struct store;

enum store_access {
    STORE_READ,   /* writes nothing and takes no lock; sees the store as it was when opened */
    STORE_WRITE,  /* one at a time */
    STORE_CREATE, /* as STORE_WRITE, and makes the store if the directory is missing or empty */
};

/* What every file appears to have, in place of what is stored. */
struct owner_override {
    bool has_uid, has_gid, has_umask;
    uint32_t uid, gid;
    uint32_t umask; /* the permissions are 0777 less these, and there are no ACLs */
};

struct store_options {
    enum store_access access;
    bool follow; /* with STORE_READ: shows synced changes only, and store_follow takes up more */
    /* Opens a store that lacks segments or has lost part of its log, as far as it goes. */
    bool salvage;
    /* For filling a new store whose vocabulary was trained on the same files: it does not grow, and
     * changes are not logged, but count from the next checkpoint. */
    bool unlogged;
    bool sync_changes;     /* a change of names or attributes is durable when it returns */
    uint64_t fork_head;    /* opens the side of a fork that ends in this file; 0: none */
    unsigned lock_wait_ms; /* how long to wait for another writer to leave */
    unsigned lease_ms;     /* the term of a lease, which is then kept on any disk; 0: the default */
    struct owner_override owner;
    uint32_t segment_size;       /* 0: chosen from the size of the disk */
    unsigned idle_ms;            /* for which training waits for a pause; 0: ten seconds */
    const struct io_methods *io; /* NULL: the system's */
    /* Optional. Told of what an administrator should know: damage, failures in the background. */
    void (*notice)(void *context, const char *sentence);
    void *notice_context;
    /* Optional. Told, with the same context, when a file's stored size has changed. */
    void (*recoded)(void *context, uint64_t ino);
};

/* Work that a mount does by itself. */
enum {
    UPKEEP_TRAINING = 1,
    UPKEEP_REWRITING = 2, /* of text in an older generation */
    UPKEEP_JOINING = 4,   /* of small blocks */
    UPKEEP_RECLAIM = 8,
};

struct store_stats {
    uint64_t files; /* regular ones */
    uint64_t directories;
    uint64_t inodes;
    uint64_t plain_bytes;  /* the sizes of regular files, holes included */
    uint64_t text_bytes;   /* plain bytes held in dense blocks; a shared one counts once */
    uint64_t stored_bytes; /* all files of the store; the sum of the next seven */
    uint64_t codeword_bytes;
    uint64_t spelled_bytes;
    uint64_t vocabulary_bytes;
    uint64_t metadata_bytes;
    uint64_t other_data_bytes;
    uint64_t index_bytes;
    uint64_t reclaimable_bytes;
    uint64_t shared_bytes; /* what sharing blocks saves */
    uint64_t snapshots;
    uint64_t unflushed_bytes;
    uint64_t trained_text_bytes; /* text_bytes at the last training */
    uint64_t segments;
    uint64_t generations;
    uint64_t vocabulary_entries;
    uint64_t s, c; /* 0 until the first text arrives */
    unsigned upkeep_due;
};

/* A writer starts a thread, so it must not fork afterwards. Fails with -EBUSY (another writer),
 * -ENOTEMPTY (not a store), -EPROTONOSUPPORT (a newer format), -EDAMAGED or the disk's error. */
int store_open(const char *path, const struct store_options *options, struct store **store,
               struct error *error);
/* Makes everything durable, writes a checkpoint and frees the store, even on failure. */
int store_close(struct store *store);
/* Frees the store and writes nothing, as a killed process would. */
void store_abandon(struct store *store);

/* Whether a process of this host has the store at `path` open for writing. */
bool store_has_writer(const char *path);
/* The user whose directory the store is. */
uint32_t store_owner(const struct store *store);
/* Whether it is a backup in which nothing has been changed. */
bool store_is_backup(struct store *store);
/* With `follow`: takes up what the writer has synced since the last call, from one thread at a
 * time. After a failure the store is still in a state that the writer went through. */
int store_follow(struct store *store, struct error *error);

/* Makes every change so far durable, unflushed data included. */
int store_sync(struct store *store);
int store_measure(struct store *store, struct store_stats *stats);
int store_statfs(struct store *store, struct statvfs *space);

#endif
