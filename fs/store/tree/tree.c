#include "fs/store/tree/tree.h"

#include "codec/libc.h"
#include "fs/os/clock.h"

#include <stdlib.h>
#include <utlist.h>

static void free_inode(struct tree *tree, struct inode *inode)
{
    tree_drop_dirty(tree, inode, UINT64_MAX);
    if (S_ISREG(inode->mode))
        extents_clear(&inode->extents);
    else if (S_ISLNK(inode->mode))
        free(inode->target);
    else if (S_ISDIR(inode->mode))
        directory_destroy(inode->entries);
    free(inode->xattrs);
    free(inode);
}

void tree_clear(struct tree *tree)
{
    size_t position = 0;
    for (struct inode *inode; (inode = tree_next(tree, &position));)
        free_inode(tree, inode);
    free(tree->slots);
    tree_forget_blocks(tree);
    history_clear(&tree->history);
    journal_destroy(tree->journal);
    *tree = (struct tree){0};
}

int tree_list_blocks(struct tree *tree)
{
    size_t position = 0;
    for (const struct inode *inode; !tree->lists_blocks && (inode = tree_next(tree, &position));)
        for (size_t i = 0; S_ISREG(inode->mode) && i < inode->extents.count; i++)
            if (block_table_add(&tree->blocks, extents_at(&inode->extents, i)->block) < 0)
                return -ENOMEM;
    tree->lists_blocks = true;
    return 0;
}

void tree_forget_blocks(struct tree *tree)
{
    block_table_clear(&tree->blocks);
    tree->lists_blocks = false;
}

struct inode *tree_next(const struct tree *tree, size_t *position)
{
    struct inode *inode = NULL;
    while (!inode && *position < tree->slot_count)
        inode = tree->slots[(*position)++].inode;
    return inode;
}

/* The distances from the first and last numbers leave only as many slots as there are gaps. */
static struct inode_slot *find_slot(const struct tree *tree, uint64_t ino)
{
    size_t count = tree->slot_count;
    if (!count || ino < tree->slots[0].ino || ino > tree->slots[count - 1].ino)
        return NULL;
    uint64_t above = ino - tree->slots[0].ino, below = tree->slots[count - 1].ino - ino;
    size_t low = below < count ? count - 1 - (size_t)below : 0;
    size_t high = above < count ? (size_t)above : count - 1;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (tree->slots[middle].ino < ino)
            low = middle + 1;
        else
            high = middle;
    }
    return tree->slots[low].ino == ino ? &tree->slots[low] : NULL;
}

struct inode *tree_find(const struct tree *tree, uint64_t ino)
{
    const struct inode_slot *slot = find_slot(tree, ino);
    return slot ? slot->inode : NULL;
}

struct inode *tree_add(struct tree *tree, uint64_t ino, uint32_t mode)
{
    if (array_reserve(&tree->slots, &tree->slot_capacity, tree->slot_count + 1,
                      sizeof *tree->slots))
        return NULL;
    struct inode *inode = calloc(1, sizeof *inode);
    if (!inode)
        return NULL;
    inode->ino = ino;
    inode->mode = (uint16_t)mode;
    tree->slots[tree->slot_count++] = (struct inode_slot){ino, inode};
    tree->inode_count++;
    tree->next_ino = ino + 1;
    return inode;
}

void tree_collect(struct tree *tree, struct inode *inode)
{
    if (inode->links || inode->holds)
        return;
    find_slot(tree, inode->ino)->inode = NULL;
    free_inode(tree, inode);
    if (--tree->inode_count >= tree->slot_count / 2)
        return;
    size_t kept = 0;
    for (size_t i = 0; i < tree->slot_count; i++)
        if (tree->slots[i].inode)
            tree->slots[kept++] = tree->slots[i];
    tree->slot_count = kept;
}

void tree_collect_unnamed(struct tree *tree)
{
    for (size_t i = 0; i < tree->slot_count; i++) {
        struct inode_slot *slot = &tree->slots[i];
        if (slot->inode && slot->inode->awaits_name) {
            free_inode(tree, slot->inode);
            slot->inode = NULL;
            tree->inode_count--;
        }
    }
}

static int compare_slots(const void *left, const void *right)
{
    const struct inode_slot *a = left, *b = right;
    return (a->ino > b->ino) - (a->ino < b->ino);
}

static struct inode *make_orphan(struct inode_slot *slot)
{
    struct inode *inode = slot->inode;
    slot->inode = NULL;
    inode->links = 0;
    if (S_ISDIR(inode->mode)) {
        directory_destroy(inode->entries);
        inode->entries = NULL;
    }
    return inode;
}

int tree_move_holds(struct tree *tree, struct tree *successor)
{
    size_t count = successor->slot_count, held = 0;
    for (size_t i = 0; i < tree->slot_count; i++)
        held += tree->slots[i].inode && tree->slots[i].inode->holds;
    if (array_reserve(&successor->slots, &successor->slot_capacity, count + held,
                      sizeof *tree->slots))
        return -ENOMEM;
    for (size_t i = 0; i < tree->slot_count; i++) {
        struct inode_slot *slot = &tree->slots[i];
        if (!slot->inode || !slot->inode->holds || slot->ino >= successor->next_ino)
            continue;
        struct inode_slot *same = find_slot(successor, slot->ino);
        if (same && same->inode) {
            same->inode->holds = slot->inode->holds;
            continue;
        }
        struct inode *orphan = make_orphan(slot);
        *(same ? same : &successor->slots[count++]) = (struct inode_slot){orphan->ino, orphan};
        successor->inode_count++;
    }
    if (count > successor->slot_count)
        qsort(successor->slots, count, sizeof *tree->slots, compare_slots);
    successor->slot_count = count;
    return 0;
}

uint64_t tree_size(const struct inode *inode)
{
    const struct dirty *dirty = inode->dirty;
    uint64_t end = dirty ? dirty_range_end(&dirty->ranges[dirty->count - 1]) : 0;
    return end > inode->size ? end : inode->size;
}

void tree_status(const struct inode *inode, struct stat *status)
{
    enum {
        SECTOR = 512,
        DIRECTORY_SIZE = 4096
    };
    *status = (struct stat){
        .st_ino = inode->ino,
        .st_mode = inode->mode,
        .st_nlink = inode->links,
        .st_uid = inode->uid,
        .st_gid = inode->gid,
        .st_size = S_ISDIR(inode->mode) ? DIRECTORY_SIZE : (off_t)tree_size(inode),
        .st_blksize = BLOCK_PLAIN_MAX,
        .st_atim = file_time_clamped(inode->atime),
        .st_mtim = file_time_clamped(inode->mtime),
        .st_ctim = file_time_clamped(inode->ctime),
    };
    if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode))
        status->st_rdev = inode->device;
    if (!S_ISREG(inode->mode))
        return;
    uint64_t stored = extents_stored_bytes(&inode->extents);
    if (inode->dirty) {
        stored += inode->dirty->size;
        status->st_mtim = file_time_clamped(inode->dirty->time);
        status->st_ctim = file_time_clamped(file_time_later(inode->ctime, inode->dirty->time));
    }
    status->st_blocks = (blkcnt_t)((stored + SECTOR - 1) / SECTOR);
}

int tree_check_name(struct bytes name)
{
    if (name.size > STORE_NAME_MAX)
        return -ENAMETOOLONG;
    if (!name.size || memchr(name.data, '/', name.size) || memchr(name.data, 0, name.size) ||
        (name.size <= 2 && memcmp(name.data, "..", name.size) == 0))
        return -EINVAL;
    return 0;
}

bool tree_is_valid_mode(uint32_t mode)
{
    return !(mode & ~(uint32_t)(S_IFMT | ALLPERMS)) &&
           (S_ISREG(mode) || S_ISDIR(mode) || S_ISLNK(mode) || S_ISCHR(mode) || S_ISBLK(mode) ||
            S_ISFIFO(mode) || S_ISSOCK(mode));
}

int tree_find_directory(const struct tree *tree, uint64_t ino, const struct inode **directory)
{
    *directory = tree_find(tree, ino);
    return !*directory ? -ENOENT : S_ISDIR((*directory)->mode) ? 0 : -ENOTDIR;
}

int tree_find_child(const struct tree *tree, uint64_t parent, struct bytes name,
                    struct inode **child)
{
    const struct inode *directory;
    int result = tree_find_directory(tree, parent, &directory);
    if (result)
        return result;
    if (name.size > STORE_NAME_MAX)
        return -ENAMETOOLONG;
    const struct entry *entry = directory_find(directory->entries, name);
    if (!entry)
        return -ENOENT;
    *child = entry->inode;
    return 0;
}

int tree_check_regular(const struct inode *inode)
{
    return S_ISREG(inode->mode) ? 0 : S_ISDIR(inode->mode) ? -EISDIR : -EINVAL;
}

int tree_add_entry(struct inode *directory, struct bytes name, struct inode *inode)
{
    struct entry *entry = directory_add(&directory->entries, name);
    if (!entry)
        return -ENOMEM;
    entry->inode = inode;
    inode->links++;
    inode->awaits_name = false;
    if (S_ISDIR(inode->mode)) {
        inode->links++;     /* its "." */
        directory->links++; /* its ".." */
        inode->parent = directory->ino;
    }
    return 0;
}

struct inode *tree_remove_entry(struct inode *directory, struct bytes name)
{
    struct inode *inode = directory_remove(&directory->entries, name);
    if (!inode)
        return NULL;
    inode->links--;
    if (S_ISDIR(inode->mode)) {
        inode->links--;
        directory->links--;
    }
    return inode;
}

int tree_write_dirty(struct tree *tree, struct inode *inode, uint64_t plain_offset,
                     struct bytes data)
{
    if (!inode->dirty) {
        inode->dirty = calloc(1, sizeof *inode->dirty);
        if (!inode->dirty)
            return -ENOMEM;
        inode->dirty->ino = inode->ino;
        inode->dirty->since_ms = monotonic_ms();
        DL_APPEND(tree->dirty_files, inode->dirty);
    }
    journal_note(tree->journal, inode->ino);
    size_t before = inode->dirty->size;
    int result = dirty_write(inode->dirty, plain_offset, data);
    tree->dirty_bytes += inode->dirty->size - before;
    if (result)
        tree_drop_dirty(tree, inode, 0); /* drops an empty one */
    else
        inode->dirty->time = wall_time();
    return result;
}

void tree_drop_dirty(struct tree *tree, struct inode *inode, uint64_t before)
{
    struct dirty *dirty = inode->dirty;
    if (!dirty)
        return;
    journal_note(tree->journal, inode->ino);
    size_t size = dirty->size;
    dirty_drop_before(dirty, before);
    tree->dirty_bytes -= size - dirty->size;
    if (dirty->count)
        return;
    DL_DELETE(tree->dirty_files, dirty);
    dirty_destroy(dirty);
    inode->dirty = NULL;
}
