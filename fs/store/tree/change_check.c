/* Whether a change may happen: the rules of POSIX, less permissions. */
#include "fs/store/tree/change.h"

#include "fs/store/acl.h"

enum {
    LINKS_MAX = INT32_MAX,
    VERSIONS_PER_CHANGE = 4 /* a rename keeps two directories and two files */
};

/* Finds a live directory, and the entry of that name if it has one. */
static int find_name(const struct tree *tree, uint64_t parent, struct bytes name,
                     const struct entry **entry)
{
    const struct inode *directory = tree_find(tree, parent);
    if (!directory || !directory->links || directory->is_version)
        return -ENOENT;
    if (!S_ISDIR(directory->mode))
        return -ENOTDIR;
    int result = tree_check_name(name);
    if (!result)
        *entry = directory_find(directory->entries, name);
    return result;
}

static int check_name_is_free(const struct tree *tree, const struct change *change)
{
    const struct entry *entry = NULL;
    int result = find_name(tree, change->parent, change->name, &entry);
    return !result && entry ? -EEXIST : result;
}

static int check_make(const struct tree *tree, const struct change *change)
{
    struct bytes target = change->value;
    if (!tree_is_valid_mode(change->mode) || change->ino < tree->next_ino ||
        change->ino >= STORE_SNAPSHOTS / 2 || (target.size && memchr(target.data, 0, target.size)))
        return -EINVAL;
    if (S_ISLNK(change->mode) != (target.size > 0))
        return -ENOENT;
    const struct inode *directory;
    if (!change->name.size && S_ISREG(change->mode))
        return tree_find_directory(tree, change->parent, &directory) || !directory->links ? -ENOENT
                                                                                          : 0;
    return target.size > STORE_TARGET_MAX ? -ENAMETOOLONG : check_name_is_free(tree, change);
}

static int check_link(const struct tree *tree, const struct change *change,
                      const struct inode *inode)
{
    if (tree_is_orphan(inode))
        return -ENOENT;
    if (S_ISDIR(inode->mode))
        return -EPERM;
    return inode->links >= LINKS_MAX ? -EMLINK : check_name_is_free(tree, change);
}

static bool is_occupied_directory(const struct inode *inode)
{
    return S_ISDIR(inode->mode) && inode->entries;
}

static int check_unlink(const struct tree *tree, const struct change *change)
{
    const struct entry *entry = NULL;
    int result = find_name(tree, change->parent, change->name, &entry);
    if (result || !entry)
        return result ? result : -ENOENT;
    return is_occupied_directory(entry->inode) ? -ENOTEMPTY : 0;
}

static bool lies_within(const struct tree *tree, uint64_t directory, const struct inode *outer)
{
    if (!S_ISDIR(outer->mode))
        return false;
    while (directory != outer->ino && directory != STORE_ROOT)
        directory = tree_find(tree, directory)->parent;
    return directory == outer->ino;
}

static int check_rename(const struct tree *tree, const struct change *change)
{
    const struct entry *from = NULL, *to = NULL;
    int result = find_name(tree, change->parent, change->name, &from);
    if (!result)
        result = find_name(tree, change->new_parent, change->new_name, &to);
    if (result || !from)
        return result ? result : -ENOENT;
    if (lies_within(tree, change->new_parent, from->inode))
        return -EINVAL;
    if (change->kind == CHANGE_EXCHANGE)
        return !to ? -ENOENT : lies_within(tree, change->parent, to->inode) ? -EINVAL : 0;
    if (!to || to->inode == from->inode)
        return 0;
    if (S_ISDIR(from->inode->mode) != S_ISDIR(to->inode->mode))
        return S_ISDIR(to->inode->mode) ? -EISDIR : -ENOTDIR;
    return is_occupied_directory(to->inode) ? -ENOTEMPTY : 0;
}

static int check_status(const struct change *change, const struct inode *inode)
{
    if (!tree_is_valid_mode(change->mode) || (change->mode ^ inode->mode) & S_IFMT)
        return -EINVAL;
    if (change->size > STORE_FILE_SIZE_MAX)
        return -EFBIG;
    return change->size == inode->size ? 0 : tree_check_regular(inode);
}

static int check_xattr(const struct change *change, const struct inode *inode)
{
    if (S_ISLNK(inode->mode) && acl_is_name(change->name))
        return -EOPNOTSUPP;
    if (!S_ISDIR(inode->mode) && bytes_equal(change->name, bytes_of_string(ACL_DEFAULT_NAME)))
        return -EACCES;
    int result = xattrs_check(change->name, change->value);
    return result || xattrs_have_room(inode->xattrs, change->name, change->value) ? result : -E2BIG;
}

static int check_blocks(const struct change *change, const struct inode *inode)
{
    struct change_extents list = change_extents_of(change);
    for (struct extent_record record; change_extents_next(&list, &record);)
        continue;
    if (list.cursor.failed ||
        list.plain_end > (change->kind == CHANGE_MOVE ? inode->size : STORE_FILE_SIZE_MAX))
        return -EINVAL;
    return tree_check_regular(inode);
}

static int check_on_inode(const struct tree *tree, const struct change *change)
{
    const struct inode *inode = tree_find(tree, change->ino);
    if (!inode || (inode->is_version && change->kind != CHANGE_MOVE))
        return -ENOENT;
    struct bytes value;
    switch (change->kind) {
    case CHANGE_LINK:
        return check_link(tree, change, inode);
    case CHANGE_STATUS:
        return check_status(change, inode);
    case CHANGE_SET_XATTR:
        return check_xattr(change, inode);
    case CHANGE_REMOVE_XATTR:
        return xattrs_find(inode->xattrs, change->name, &value) ? 0 : -ENODATA;
    case CHANGE_PUNCH:
        if (change->offset > STORE_FILE_SIZE_MAX || change->size > STORE_FILE_SIZE_MAX)
            return -EFBIG;
        return tree_check_regular(inode);
    default:
        return check_blocks(change, inode);
    }
}

static int check_snapshot(const struct tree *tree, const struct change *change)
{
    const struct history *history = &tree->history;
    int result = tree_check_name(change->name);
    if (result || history_find(history, change->name))
        return result ? result : -EEXIST;
    if (history->last_id >= HISTORY_ID_MAX || tree->next_ino >> HISTORY_INO_BITS)
        return -EOVERFLOW;
    return history->count < STORE_SNAPSHOTS_MAX ? 0 : -EMLINK;
}

int change_check(const struct tree *tree, const struct change *change)
{
    if (tree->next_ino > TREE_NEXT_INO_MAX - VERSIONS_PER_CHANGE)
        return -EOVERFLOW;
    switch (change->kind) {
    case CHANGE_MAKE:
        return check_make(tree, change);
    case CHANGE_UNLINK:
        return check_unlink(tree, change);
    case CHANGE_RENAME:
    case CHANGE_EXCHANGE:
        return check_rename(tree, change);
    case CHANGE_SNAPSHOT:
        return check_snapshot(tree, change);
    case CHANGE_DROP_SNAPSHOT:
        return history_find(&tree->history, change->name) ? 0 : -ENOENT;
    case CHANGE_WORDS:
        return 0;
    default:
        return check_on_inode(tree, change);
    }
}
