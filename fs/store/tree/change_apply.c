/* What a change does to the tree. */
#include "fs/store/tree/change.h"

#include "codec/libc.h"
#include "fs/store/acl.h"

#include <stdlib.h>

/* Comes before any change to an inode. */
static int prepare_inode(struct tree *tree, const struct inode *inode)
{
    journal_note(tree->journal, inode->ino);
    return history_keep(tree, inode);
}

/* Comes before a name is added, replaced or removed. It covers the inode that has it. */
static int prepare_name(struct tree *tree, uint64_t parent, struct bytes name, bool is_removed)
{
    const struct inode *directory = tree_find(tree, parent);
    const struct entry *entry = directory_find(directory->entries, name);
    int result = prepare_inode(tree, directory);
    if (!result && entry)
        result = prepare_inode(tree, entry->inode);
    return result ? result : history_keep_name(tree, directory, name, is_removed);
}

static struct inode *touch_directory(struct tree *tree, uint64_t ino, struct file_time time)
{
    struct inode *directory = tree_find(tree, ino);
    directory->mtime = directory->ctime = time;
    return directory;
}

static int inherit_acl(struct inode *inode, const struct inode *directory)
{
    struct bytes acl = xattrs_acl(directory->xattrs, ACL_DEFAULT_NAME);
    if (!acl.size || S_ISLNK(inode->mode))
        return 0;
    inode->mode &= (uint16_t)(acl_permissions(acl) | ~(uint32_t)ACCESSPERMS);
    int result = xattrs_set_acl(&inode->xattrs, acl, inode->mode);
    return result || !S_ISDIR(inode->mode)
               ? result
               : xattrs_set(&inode->xattrs, bytes_of_string(ACL_DEFAULT_NAME), &acl);
}

static int apply_make(struct tree *tree, const struct change *change)
{
    struct inode *inode = tree_add(tree, change->ino, change->mode);
    if (!inode)
        return -ENOMEM;
    inode->uid = change->uid;
    inode->gid = change->gid;
    inode->atime = inode->mtime = inode->ctime = change->time;
    if (S_ISLNK(inode->mode)) {
        inode->target = strndup((const char *)change->value.data, change->value.size);
        inode->size = change->value.size;
        if (!inode->target)
            return -ENOMEM;
    } else if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode)) {
        inode->device = change->size;
    }
    inode->awaits_name = !change->name.size;
    int result = inherit_acl(inode, tree_find(tree, change->parent));
    if (result || inode->awaits_name ||
        (result = prepare_name(tree, change->parent, change->name, false)))
        return result;
    return tree_add_entry(touch_directory(tree, change->parent, change->time), change->name, inode);
}

/* Takes a name out of its directory and returns its inode, or NULL if there is no such name. */
static struct inode *take_name(struct inode *directory, struct bytes name, struct file_time time)
{
    struct inode *inode = tree_remove_entry(directory, name);
    if (inode)
        inode->ctime = time;
    return inode;
}

static int apply_unlink(struct tree *tree, const struct change *change)
{
    if (prepare_name(tree, change->parent, change->name, true))
        return -ENOMEM;
    struct inode *directory = touch_directory(tree, change->parent, change->time);
    tree_collect(tree, take_name(directory, change->name, change->time));
    return 0;
}

static int apply_rename(struct tree *tree, const struct change *change)
{
    struct inode *from, *to;
    if (tree_find_child(tree, change->new_parent, change->new_name, &to) == 0 &&
        tree_find_child(tree, change->parent, change->name, &from) == 0 && from == to)
        return 0;
    if (prepare_name(tree, change->parent, change->name, change->kind == CHANGE_RENAME) ||
        prepare_name(tree, change->new_parent, change->new_name, false))
        return -ENOMEM;
    struct inode *source = touch_directory(tree, change->parent, change->time);
    struct inode *destination = touch_directory(tree, change->new_parent, change->time);
    struct inode *moved = take_name(source, change->name, change->time);
    struct inode *replaced = take_name(destination, change->new_name, change->time);
    int result = tree_add_entry(destination, change->new_name, moved);
    if (result || !replaced)
        return result;
    if (change->kind == CHANGE_EXCHANGE)
        return tree_add_entry(source, change->name, replaced);
    tree_collect(tree, replaced);
    return 0;
}

static int apply_status(struct inode *inode, const struct change *change)
{
    struct bytes acl = xattrs_acl(inode->xattrs, ACL_ACCESS_NAME);
    int result = 0;
    if (acl.size && change->mode != inode->mode)
        result = xattrs_set_acl(&inode->xattrs, acl, change->mode);
    if (!result && change->size < inode->size)
        result = extents_punch(&inode->extents, change->size, UINT64_MAX);
    inode->size = change->size;
    inode->mode = (uint16_t)change->mode;
    inode->uid = change->uid;
    inode->gid = change->gid;
    inode->atime = change->atime;
    inode->mtime = change->mtime;
    return result;
}

static int apply_xattr(struct inode *inode, const struct change *change)
{
    if (!bytes_equal(change->name, bytes_of_string(ACL_ACCESS_NAME)))
        return xattrs_set(&inode->xattrs, change->name, &change->value);
    inode->mode =
        (uint16_t)((inode->mode & ~(uint32_t)ACCESSPERMS) | acl_permissions(change->value));
    return xattrs_set_acl(&inode->xattrs, change->value, inode->mode);
}

/* The space that the blocks which come with the change take, with their frames. */
static uint64_t size_of_new_blocks(const struct change *change, bool *names_others)
{
    struct change_extents list = change_extents_of(change);
    uint64_t size = 0;
    for (struct extent_record record; change_extents_next(&list, &record);) {
        size += extent_record_is_new(&record) ? RECORD_FRAME + record.stored_size : 0;
        *names_others |= record.segment != 0;
    }
    return size;
}

static int apply_blocks(struct tree *tree, struct inode *inode, const struct change *change,
                        struct change_place place)
{
    bool names_others = false;
    uint64_t size = size_of_new_blocks(change, &names_others);
    if (size > place.offset)
        return -EDAMAGED;
    uint32_t offset = (uint32_t)(place.offset - size);
    int result = names_others ? tree_list_blocks(tree) : 0;
    struct change_extents list = change_extents_of(change);
    for (struct extent_record record; !result && change_extents_next(&list, &record);) {
        struct segment *segment = place.segment;
        if (record.segment) {
            segment = place.others.find(place.others.context, record.segment);
        } else if (!record.repeats) {
            record.stored_offset = offset + RECORD_FRAME;
            offset += RECORD_FRAME + record.stored_size;
        }
        result = extent_record_place(&record, segment, tree->lists_blocks ? &tree->blocks : NULL,
                                     change->kind == CHANGE_WRITE, &inode->extents);
        tree->extents_added += change->kind == CHANGE_WRITE;
        if (!result && inode->size < list.plain_end)
            inode->size = list.plain_end;
    }
    return result;
}

static int apply_to_inode(struct tree *tree, const struct change *change, struct change_place place)
{
    struct inode *inode = tree_find(tree, change->ino);
    if (change->kind == CHANGE_MOVE) {
        journal_note(tree->journal, inode->ino);
        tree->history_version++;
        return apply_blocks(tree, inode, change, place);
    }
    if (prepare_inode(tree, inode) ||
        (change->kind == CHANGE_LINK && prepare_name(tree, change->parent, change->name, false)))
        return -ENOMEM;
    if (change->kind == CHANGE_WRITE) {
        /* A write is logged late, maybe after a change that came later. */
        inode->mtime = change->time;
        inode->ctime = file_time_later(inode->ctime, change->time);
        return apply_blocks(tree, inode, change, place);
    }
    inode->ctime = change->time;
    switch (change->kind) {
    case CHANGE_LINK:
        return tree_add_entry(touch_directory(tree, change->parent, change->time), change->name,
                              inode);
    case CHANGE_STATUS:
        return apply_status(inode, change);
    case CHANGE_SET_XATTR:
        return apply_xattr(inode, change);
    case CHANGE_REMOVE_XATTR:
        return xattrs_set(&inode->xattrs, change->name, NULL);
    default:
        inode->mtime = change->time;
        return extents_punch(&inode->extents, change->offset, change->offset + change->size);
    }
}

int change_apply(struct tree *tree, const struct change *change, struct change_place place)
{
    if (change->kind != CHANGE_MOVE && change->kind != CHANGE_DROP_SNAPSHOT)
        tree->history.ends_with_backup = change->kind == CHANGE_SNAPSHOT && (change->size & 1);
    switch (change->kind) {
    case CHANGE_MAKE:
        return apply_make(tree, change);
    case CHANGE_UNLINK:
        return apply_unlink(tree, change);
    case CHANGE_RENAME:
    case CHANGE_EXCHANGE:
        return apply_rename(tree, change);
    case CHANGE_SNAPSHOT:
        tree->history_version++;
        return history_add(
            &tree->history,
            (struct snapshot){0, change->size & 1, tree->next_ino, change->time, NULL},
            change->name);
    case CHANGE_DROP_SNAPSHOT:
        tree->history_version++;
        return history_remove(tree, history_find(&tree->history, change->name));
    default:
        return apply_to_inode(tree, change, place);
    }
}
