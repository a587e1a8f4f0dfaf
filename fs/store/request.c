#include "fs/store/request.h"

#include "fs/os/clock.h"
#include "fs/store/core/flush.h"
#include "fs/store/names.h"
#include "fs/store/upkeep/reclaim.h"

static int commit_request(struct store *store, struct request *request)
{
    struct commit *commit = &request->commit;
    pthread_mutex_lock(&store->commit_lock);
    commit->change.time = wall_time();
    int result = request->prepare ? request->prepare(&store->tree, commit, request->context) : 0;
    if (!result)
        result = commit_run(store, commit);
    if (!result && request->status) {
        state_read(store);
        struct inode *inode = tree_find(&store->tree, commit->change.ino);
        core_status(store, inode, request->status);
        inode->holds += request->hold;
        state_unlock(store);
    }
    pthread_mutex_unlock(&store->commit_lock);
    return result;
}

static int attempt(struct store *store, struct request request)
{
    if (!request.after_writes_to)
        return commit_request(store, &request);
    struct inode *inode;
    int result = file_lock(store, request.after_writes_to, &inode);
    if (result)
        return result;
    /* Truncating is how programs back out of a failed write, so it must not need room for it. */
    if (request.new_size)
        request.commit.drop_dirty_before = UINT64_MAX;
    result =
        request.new_size ? flush_before(store, inode, *request.new_size) : flush_file(store, inode);
    if (!result)
        result = commit_request(store, &request);
    file_unlock(store, inode);
    return result;
}

int request_run(struct store *store, struct request request)
{
    const struct change *change = &request.commit.change;
    if (store->options.access == STORE_READ ||
        store_is_snapshot(change->ino | change->parent | change->new_parent))
        return -EROFS;
    int result = attempt(store, request);
    if (reclaim_after(store, result))
        result = attempt(store, request);
    if (result || !store->options.sync_changes)
        return result;
    result = commit_sync(store);
    if (result && request.status && request.hold)
        store_forget(store, request.status->st_ino, 1);
    return result;
}
