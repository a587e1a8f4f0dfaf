#include "fs/store/mirror.h"

#include "fs/store/contents.h"
#include "fs/store/core/commit.h"
#include "fs/store/names.h"
#include "fs/store/tree/node.h"

#include <stdlib.h>

/* One file with several names, in one of the stores, and its counterpart in the other. */
struct counterpart {
    uint64_t ino, other;
    UT_hash_handle hh;
};

/* A directory of the copy that waits to be filled from `from`, or with 0 to be emptied. */
struct pending {
    uint64_t from, to;
    bool is_listed; /* it only waits for what lies below it */
    char *name;     /* in the directory `parent`, if it is to be removed */
    uint64_t parent;
};

struct mirror {
    struct mirror_job *job;
    struct tree *source, *copy;
    struct counterpart *copies, *originals; /* by the source's inode, and by the copy's */
    struct pending *stack;
    size_t depth, capacity;
    uint64_t visited;
    uint8_t plain[2][BLOCK_PLAIN_MAX];
};

static int change(const struct mirror *mirror, struct change change)
{
    return commit_change(mirror->job->copy, change);
}

static uint64_t find_other(const struct counterpart *table, uint64_t ino)
{
    const struct counterpart *found;
    HASH_FIND(hh, table, &ino, sizeof ino, found);
    return found ? found->other : 0;
}

static int note_other(struct counterpart **table, uint64_t ino, uint64_t other)
{
    struct counterpart *made = malloc(sizeof *made);
    if (!made)
        return -ENOMEM;
    *made = (struct counterpart){.ino = ino, .other = other};
    HASH_ADD(hh, *table, ino, sizeof ino, made);
    if (made->hh.tbl)
        return 0;
    free(made);
    return -ENOMEM;
}

static void free_table(struct counterpart *table)
{
    struct counterpart *item = table;
    HASH_CLEAR(hh, table);
    for (struct counterpart *next; item; item = next) {
        next = item->hh.next;
        free(item);
    }
}

static bool is_unchanged(const struct inode *from, const struct inode *to)
{
    return from->size == to->size && from->mode == to->mode && from->uid == to->uid &&
           from->gid == to->gid && file_time_equal(from->mtime, to->mtime) &&
           file_time_equal(from->ctime, to->ctime);
}

static int copy_xattrs(const struct mirror *mirror, const struct inode *from,
                       const struct inode *to)
{
    struct bytes name, value;
    int result = 0;
    if (bytes_equal(xattrs_bytes(from->xattrs), xattrs_bytes(to->xattrs)))
        return 0;
    while (to->xattrs && !result) {
        struct cursor first = cursor_over(xattrs_bytes(to->xattrs));
        xattrs_next(&first, &name, &value);
        result = change(mirror, (struct change){CHANGE_REMOVE_XATTR, to->ino, .name = name});
    }
    struct cursor cursor = cursor_over(xattrs_bytes(from->xattrs));
    while (!result && xattrs_next(&cursor, &name, &value))
        result = change(mirror,
                        (struct change){CHANGE_SET_XATTR, to->ino, .name = name, .value = value});
    return result;
}

static int copy_status(const struct mirror *mirror, const struct inode *from,
                       const struct inode *to)
{
    if (is_unchanged(from, to) && bytes_equal(xattrs_bytes(from->xattrs), xattrs_bytes(to->xattrs)))
        return 0;
    int result = copy_xattrs(mirror, from, to);
    return result ? result
                  : change(mirror,
                           (struct change){CHANGE_STATUS, to->ino, from->ctime, .mode = from->mode,
                                           .uid = from->uid, .gid = from->gid, .atime = from->atime,
                                           .mtime = from->mtime, .size = from->size});
}

/* A part of the copy that cannot be read differs, and so is mended. */
static int copy_extent(struct mirror *mirror, uint64_t from, const struct extent *extent,
                       const struct inode *to)
{
    struct mirror_job *job = mirror->job;
    uint64_t offset = extent->plain_offset;
    struct bytes wanted = {mirror->plain[0], 0}, found = {mirror->plain[1], 0};
    int result =
        store_read(job->source, from, offset, extent->size, mirror->plain[0], &wanted.size);
    job->is_source_at_fault = result != 0;
    if (result ||
        (store_read(job->copy, to->ino, offset, extent->size, mirror->plain[1], &found.size) == 0 &&
         bytes_equal(wanted, found)))
        return result;
    return store_write(job->copy, to->ino, offset, wanted);
}

static int copy_hole(const struct mirror *mirror, const struct inode *to, uint64_t start,
                     uint64_t end)
{
    size_t index = extents_find(&to->extents, start);
    if (start == end || index == to->extents.count ||
        extents_at(&to->extents, index)->plain_offset >= end)
        return 0;
    return store_punch(mirror->job->copy, to->ino, start, end - start);
}

static int copy_contents(struct mirror *mirror, const struct inode *from, const struct inode *to)
{
    uint64_t done = 0;
    int result = 0;
    for (size_t i = 0; i < from->extents.count && !result; i++) {
        const struct extent *extent = extents_at(&from->extents, i);
        result = copy_hole(mirror, to, done, extent->plain_offset);
        if (!result)
            result = copy_extent(mirror, from->ino, extent, to);
        done = extent_end(extent);
    }
    if (!result)
        result = copy_hole(mirror, to, done, from->size);
    return result ? result : store_flush(mirror->job->copy, to->ino);
}

static int push(struct mirror *mirror, struct pending pending)
{
    if (array_reserve(&mirror->stack, &mirror->capacity, mirror->depth + 1, sizeof pending)) {
        free(pending.name);
        return -ENOMEM;
    }
    mirror->stack[mirror->depth++] = pending;
    return 0;
}

/* The file's ctime stays, since it may have other names. */
static int unlink_name(const struct mirror *mirror, uint64_t parent, const char *name)
{
    struct inode *inode;
    int result = tree_find_child(mirror->copy, parent, bytes_of_string(name), &inode);
    return result
               ? result
               : change(mirror, (struct change){CHANGE_UNLINK, .time = inode->ctime,
                                                .parent = parent, .name = bytes_of_string(name)});
}

/* Whether the copy's inode can be brought up to date, or else must make way. */
static bool can_stay(const struct mirror *mirror, const struct inode *from, const struct inode *to)
{
    if ((from->mode ^ to->mode) & S_IFMT)
        return false;
    if (S_ISDIR(from->mode))
        return true;
    uint64_t copy = find_other(mirror->copies, from->ino);
    if (copy || find_other(mirror->originals, to->ino))
        return copy == to->ino;
    return S_ISREG(from->mode) || (S_ISLNK(from->mode) ? strcmp(from->target, to->target) == 0
                                                       : from->device == to->device);
}

static int make_name(const struct mirror *mirror, uint64_t parent, struct bytes name,
                     const struct inode *from)
{
    uint64_t copy = find_other(mirror->copies, from->ino);
    if (copy)
        return change(mirror,
                      (struct change){CHANGE_LINK, copy, from->ctime, parent, .name = name});
    return change(mirror, (struct change){
                              CHANGE_MAKE, mirror->copy->next_ino, .parent = parent, .name = name,
                              .mode = from->mode,
                              .size = S_ISCHR(from->mode) || S_ISBLK(from->mode) ? from->device : 0,
                              .value = bytes_of_string(S_ISLNK(from->mode) ? from->target : "")});
}

/* What cannot stay has been removed, but for a second name of a file that has become two. */
static int copy_entry(struct mirror *mirror, uint64_t parent, const struct listing_entry *entry)
{
    struct inode scratch, *to = NULL;
    const struct inode *from = node_find(mirror->source, entry->ino, &scratch);
    struct bytes name = bytes_of_string(entry->name);
    bool exists = tree_find_child(mirror->copy, parent, name, &to) == 0;
    bool is_new = !exists || !can_stay(mirror, from, to);
    int result = exists && is_new ? unlink_name(mirror, parent, entry->name) : 0;
    if (!result && is_new && !(result = make_name(mirror, parent, name, from)))
        result = tree_find_child(mirror->copy, parent, name, &to);
    if (result || S_ISDIR(from->mode))
        return result ? result : push(mirror, (struct pending){entry->ino, .to = to->ino});
    if (find_other(mirror->copies, from->ino))
        return copy_status(mirror, from, to);
    if (from->links > 1 || to->links > 1) {
        result = note_other(&mirror->copies, from->ino, to->ino);
        if (!result)
            result = note_other(&mirror->originals, to->ino, from->ino);
    }
    if (!result && S_ISREG(from->mode) &&
        (is_new || mirror->job->compares_all || !is_unchanged(from, to)))
        result = copy_contents(mirror, from, to);
    return result ? result : copy_status(mirror, from, to);
}

static bool has_counterpart(const struct mirror *mirror, uint64_t from,
                            const struct listing_entry *entry)
{
    struct inode scratch;
    uint64_t node;
    return from &&
           node_find_child(mirror->source, from, bytes_of_string(entry->name), &node) == 0 &&
           node != STORE_SNAPSHOTS &&
           (node_find(mirror->source, node, &scratch)->mode & S_IFMT) == entry->type;
}

/* Removes the files that the source lacks, and pushes such directories to be emptied. */
static int remove_surplus(struct mirror *mirror, uint64_t from, uint64_t to)
{
    struct listing *listing = NULL;
    int result = store_list(mirror->job->copy, to, &listing);
    for (size_t i = 0; !result && i < listing->count; i++) {
        const struct listing_entry *entry = &listing->entries[i];
        if (has_counterpart(mirror, from, entry))
            continue;
        if (!S_ISDIR(entry->type)) {
            result = unlink_name(mirror, to, entry->name);
            continue;
        }
        char *name = strdup(entry->name);
        result = name ? push(mirror, (struct pending){0, entry->ino, false, name, to}) : -ENOMEM;
    }
    free(listing);
    return result;
}

static int fill_directory(struct mirror *mirror, uint64_t from, uint64_t to)
{
    const struct mirror_job *job = mirror->job;
    struct listing *listing = NULL;
    int result = store_list(job->source, from, &listing);
    for (size_t i = 0; !result && i < listing->count; i++) {
        result = copy_entry(mirror, to, &listing->entries[i]);
        if (job->progress && ++mirror->visited <= mirror->source->inode_count)
            job->progress(job->context, mirror->visited, mirror->source->inode_count);
    }
    free(listing);
    struct inode scratch;
    return result ? result
                  : copy_status(mirror, node_find(mirror->source, from, &scratch),
                                tree_find(mirror->copy, to));
}

/* Each directory comes up twice: to lose what is surplus, and once that is gone. */
static int step(struct mirror *mirror)
{
    struct pending *top = &mirror->stack[mirror->depth - 1], pending = *top;
    if (!pending.is_listed) {
        top->is_listed = true;
        return remove_surplus(mirror, pending.from, pending.to);
    }
    mirror->depth--;
    int result = pending.from ? fill_directory(mirror, pending.from, pending.to)
                              : unlink_name(mirror, pending.parent, pending.name);
    free(pending.name);
    return result;
}

int mirror_run(struct mirror_job *job, uint64_t top)
{
    struct mirror *mirror = calloc(1, sizeof *mirror);
    if (!mirror)
        return -ENOMEM;
    mirror->job = job;
    mirror->source = &job->source->tree;
    mirror->copy = &job->copy->tree;
    int result = push(mirror, (struct pending){top, .to = STORE_ROOT});
    while (!result && mirror->depth)
        result = step(mirror);
    while (mirror->depth)
        free(mirror->stack[--mirror->depth].name);
    free(mirror->stack);
    free_table(mirror->copies);
    free_table(mirror->originals);
    free(mirror);
    return result;
}
