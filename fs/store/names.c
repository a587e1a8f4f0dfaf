#include "fs/store/names.h"

#include "codec/libc.h"
#include "fs/store/acl.h"
#include "fs/store/contents.h"
#include "fs/store/request.h"
#include "fs/store/tree/node.h"

#include <stdio.h>
#include <stdlib.h>

int store_lookup(struct store *store, uint64_t parent, const char *name, struct stat *status)
{
    struct inode scratch;
    uint64_t child;
    state_read(store);
    int result = node_find_child(&store->tree, parent, bytes_of_string(name), &child);
    if (!result && status) {
        struct inode *inode = tree_find(&store->tree, child);
        core_status(store, inode ? inode : node_find(&store->tree, child, &scratch), status);
        if (inode)
            inode->holds++;
    }
    state_unlock(store);
    return result;
}

void store_forget(struct store *store, uint64_t ino, uint64_t holds)
{
    state_read(store);
    struct inode *inode = tree_find(&store->tree, ino);
    bool is_last = inode && atomic_fetch_sub(&inode->holds, holds) == holds && !inode->links;
    state_unlock(store);
    if (!is_last)
        return;
    pthread_mutex_lock(&store->commit_lock);
    state_write(store);
    inode = tree_find(&store->tree, ino);
    if (inode)
        tree_collect(&store->tree, inode);
    state_unlock(store);
    pthread_mutex_unlock(&store->commit_lock);
}

static int prepare_make(const struct tree *tree, struct commit *commit, const void *context)
{
    const struct new_file *file = context;
    struct change *change = &commit->change;
    const struct inode *directory = tree_find(tree, change->parent);
    change->ino = tree->next_ino;
    if (directory && !xattrs_acl(directory->xattrs, ACL_DEFAULT_NAME).size)
        change->mode &= ~(file->umask & ACCESSPERMS);
    if (directory && (directory->mode & S_ISGID)) {
        change->gid = directory->gid;
        if (S_ISDIR(change->mode))
            change->mode |= S_ISGID;
    }
    return 0;
}

int store_make(struct store *store, uint64_t parent, const char *name, const struct new_file *file,
               struct stat *status)
{
    struct change change = {
        .kind = CHANGE_MAKE,
        .parent = parent,
        .name = bytes_of_string(name),
        .mode = file->mode,
        .uid = file->uid,
        .gid = file->gid,
        .size = S_ISCHR(file->mode) || S_ISBLK(file->mode) ? file->device : 0,
        .value = bytes_of_string(S_ISLNK(file->mode) && file->target ? file->target : ""),
    };
    return request_run(store, (struct request){.commit.change = change,
                                               .prepare = prepare_make,
                                               .context = file,
                                               .status = status,
                                               .hold = true});
}

int store_link(struct store *store, uint64_t ino, uint64_t parent, const char *name,
               struct stat *status)
{
    struct change change = {CHANGE_LINK, ino, .parent = parent, .name = bytes_of_string(name)};
    return request_run(store, (struct request){.commit.change = change,
                                               .after_writes_to = ino,
                                               .status = status,
                                               .hold = true});
}

static int prepare_removal(const struct tree *tree, struct commit *commit, const void *context)
{
    const bool *wants_directory = context;
    struct inode *inode;
    int result = tree_find_child(tree, commit->change.parent, commit->change.name, &inode);
    if (result || S_ISDIR(inode->mode) == *wants_directory)
        return result;
    return *wants_directory ? -ENOTDIR : -EISDIR;
}

static int remove_name(struct store *store, uint64_t parent, const char *name, bool is_directory)
{
    struct change change = {CHANGE_UNLINK, .parent = parent, .name = bytes_of_string(name)};
    return request_run(store, (struct request){.commit = {change, .frees_space = true},
                                               .prepare = prepare_removal,
                                               .context = &is_directory});
}

int store_unlink(struct store *store, uint64_t parent, const char *name)
{
    return remove_name(store, parent, name, false);
}

int store_rmdir(struct store *store, uint64_t parent, const char *name)
{
    return remove_name(store, parent, name, true);
}

static int refuse_to_replace(const struct tree *tree, struct commit *commit, const void *context)
{
    (void)context;
    const struct change *change = &commit->change;
    struct inode *inode;
    int result = tree_find_child(tree, change->parent, change->name, &inode);
    if (result)
        return result;
    return tree_find_child(tree, change->new_parent, change->new_name, &inode) == 0 ? -EEXIST : 0;
}

/* The inode under that name if it has unflushed writes, else 0. */
static uint64_t find_unflushed(struct store *store, uint64_t parent, struct bytes name)
{
    struct inode *inode;
    state_read(store);
    uint64_t ino =
        tree_find_child(&store->tree, parent, name, &inode) == 0 && inode->dirty ? inode->ino : 0;
    state_unlock(store);
    return ino;
}

int store_rename(struct store *store, uint64_t parent, const char *name, uint64_t new_parent,
                 const char *new_name, unsigned flags)
{
    if (flags && flags != RENAME_NOREPLACE && flags != RENAME_EXCHANGE)
        return -EINVAL;
    struct change change = {
        .kind = flags == RENAME_EXCHANGE ? CHANGE_EXCHANGE : CHANGE_RENAME,
        .parent = parent,
        .name = bytes_of_string(name),
        .new_parent = new_parent,
        .new_name = bytes_of_string(new_name),
    };
    uint64_t other =
        flags == RENAME_EXCHANGE ? find_unflushed(store, new_parent, change.new_name) : 0;
    int result = other ? store_flush(store, other) : 0;
    if (result)
        return result;
    return request_run(store, (struct request){
                                  .commit.change = change,
                                  .after_writes_to = find_unflushed(store, parent, change.name),
                                  .prepare = flags == RENAME_NOREPLACE ? refuse_to_replace : NULL,
                              });
}

static int copy_listing(uint64_t parent, const struct entry_spans *spans, struct listing **listing)
{
    size_t count = spans->count, name_bytes = 0;
    for (size_t i = 0; i < count; i++)
        name_bytes += strlen(spans->items[i].name) + 1;
    struct listing *made = malloc(sizeof *made + count * sizeof *made->entries + name_bytes);
    if (!made)
        return -ENOMEM;
    *made = (struct listing){parent, count};
    char *names = (char *)(made->entries + count);
    for (size_t i = 0; i < count; i++) {
        const struct entry_span *span = &spans->items[i];
        made->entries[i] = (struct listing_entry){names, node_number(span->ino, span->first),
                                                  span->inode->mode & S_IFMT};
        names = stpcpy(names, span->name) + 1;
    }
    *listing = made;
    return 0;
}

int store_list(struct store *store, uint64_t ino, struct listing **listing)
{
    struct entry_spans spans = {0};
    struct inode scratch;
    state_read(store);
    int result = node_list(&store->tree, ino, &spans);
    if (!result)
        result = copy_listing(node_find(&store->tree, ino, &scratch)->parent, &spans, listing);
    state_unlock(store);
    free(spans.items);
    return result;
}
