/* Snapshots: read-only states of the whole tree, under STORE_SNAPSHOTS. */
#ifndef FS_STORE_SNAPSHOTS_H
#define FS_STORE_SNAPSHOTS_H

#include "fs/os/file_time.h"
#include "fs/store/store.h"

#include <stddef.h>

struct snapshot_info {
    char name[STORE_NAME_MAX + 1];
    struct file_time time;
    uint64_t root;      /* its top directory */
    uint64_t own_bytes; /* what deleting it alone would free */
    bool is_backup;
};

/* Keeps the present state, with every write that has returned, and makes that durable. An empty
 * `name` is replaced by the time in UTC. Fails with -EEXIST, -EINVAL or -ENAMETOOLONG for the name,
 * -EMLINK at STORE_SNAPSHOTS_MAX, and -EOVERFLOW if the store has run out of numbers for them. */
int store_snapshot(struct store *store, char name[STORE_NAME_MAX + 1]);
/* Works on a full disk too. It is durable after the next sync, and reclaim then frees the space. */
int store_delete_snapshot(struct store *store, const char *name);
/* Oldest first. The caller frees the array. `own_bytes` is 0 unless `measures`. */
int store_list_snapshots(struct store *store, bool measures, struct snapshot_info **list,
                         size_t *count);

/* Replaces an empty `name` by `time` in UTC, and adds a number to one that is taken. The caller
 * holds the commit lock. */
void snapshot_choose_name(const struct store *store, struct file_time time,
                          char name[STORE_NAME_MAX + 1]);

#endif
