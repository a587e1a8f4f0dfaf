#include "fs/store/names.h"

#include "fs/store/contents.h"
#include "fs/store/core/request.h"

#include <stdio.h>
#include <stdlib.h>

static int find_directory(const struct tree *tree, uint64_t ino, const struct inode **directory)
{
    *directory = tree_find(tree, ino);
    return !*directory ? -ENOENT : S_ISDIR((*directory)->mode) ? 0 : -ENOTDIR;
}

static int find_child(const struct tree *tree, uint64_t parent, struct bytes name,
                      struct inode **child)
{
    const struct inode *directory;
    int result = find_directory(tree, parent, &directory);
    if (result)
        return result;
    if (name.size > STORE_NAME_MAX)
        return -ENAMETOOLONG;
    const struct entry *entry = tree_find_entry(directory, name);
    if (!entry)
        return -ENOENT;
    *child = entry->inode;
    return 0;
}

int store_lookup(struct store *store, uint64_t parent, const char *name, struct stat *status)
{
    struct inode *inode;
    state_read(store);
    int result = find_child(&store->tree, parent, bytes_of_string(name), &inode);
    if (!result && status) {
        tree_status(inode, status);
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
    (void)context;
    struct change *change = &commit->change;
    const struct inode *directory = tree_find(tree, change->parent);
    change->ino = tree->next_ino;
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
    int result = find_child(tree, commit->change.parent, commit->change.name, &inode);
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
    int result = find_child(tree, change->parent, change->name, &inode);
    if (result)
        return result;
    return find_child(tree, change->new_parent, change->new_name, &inode) == 0 ? -EEXIST : 0;
}

/* The inode under that name if it has unflushed writes, else 0. */
static uint64_t find_unflushed(struct store *store, uint64_t parent, struct bytes name)
{
    struct inode *inode;
    state_read(store);
    uint64_t ino =
        find_child(&store->tree, parent, name, &inode) == 0 && inode->dirty ? inode->ino : 0;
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

static int copy_listing(const struct inode *directory, struct listing **listing)
{
    const struct entry **sorted;
    size_t count, name_bytes = 0;
    int result = tree_sort_entries(directory, &sorted, &count);
    if (result)
        return result;
    for (size_t i = 0; i < count; i++)
        name_bytes += sorted[i]->hh.keylen + 1;
    struct listing *made = malloc(sizeof *made + count * sizeof *made->entries + name_bytes);
    if (made) {
        *made = (struct listing){directory->parent, count};
        char *names = (char *)(made->entries + count);
        for (size_t i = 0; i < count; i++) {
            const struct inode *inode = sorted[i]->inode;
            made->entries[i] = (struct listing_entry){names, inode->ino, inode->mode & S_IFMT};
            names = stpcpy(names, sorted[i]->name) + 1;
        }
    }
    free(sorted);
    *listing = made;
    return made ? 0 : -ENOMEM;
}

int store_list(struct store *store, uint64_t ino, struct listing **listing)
{
    const struct inode *directory;
    state_read(store);
    int result = find_directory(&store->tree, ino, &directory);
    if (!result)
        result = copy_listing(directory, listing);
    state_unlock(store);
    return result;
}

struct walk {
    const struct tree *tree;
    struct inode *at;
    unsigned links_left;
};

/* Recurses once for each symbolic link, of which there are at most `links_left`. */
static int walk_path(struct walk *walk, const char *path, bool follow_last)
{
    while (*path) {
        struct bytes name = {(const uint8_t *)path, strcspn(path, "/")};
        path += name.size;
        bool has_slash = *path == '/';
        path += strspn(path, "/");
        struct inode *directory = walk->at;
        int result = 0;
        if (name.size == 2 && memcmp(name.data, "..", 2) == 0) {
            result = directory->ino == STORE_ROOT ? -EXDEV : 0;
            walk->at = tree_find(walk->tree, directory->parent);
        } else if (name.size > 1 || (name.size == 1 && name.data[0] != '.')) {
            result = find_child(walk->tree, directory->ino, name, &walk->at);
        }
        if (!result && S_ISLNK(walk->at->mode) && (has_slash || follow_last)) {
            const char *target = walk->at->target;
            walk->at = directory;
            result = *target == '/'            ? -EXDEV
                     : walk->links_left-- == 0 ? -ELOOP
                                               : walk_path(walk, target, true);
        }
        if (result || (has_slash && !S_ISDIR(walk->at->mode)))
            return result ? result : -ENOTDIR;
    }
    return 0;
}

int store_resolve(struct store *store, const char *path, bool follow_last, struct stat *status)
{
    enum {
        LINKS_FOLLOWED_MAX = 40
    };
    state_read(store);
    struct walk walk = {&store->tree, tree_find(&store->tree, STORE_ROOT), LINKS_FOLLOWED_MAX};
    int result = walk_path(&walk, path, follow_last);
    if (!result)
        tree_status(walk.at, status);
    state_unlock(store);
    return result;
}
