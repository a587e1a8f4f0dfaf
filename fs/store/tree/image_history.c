#include "fs/store/tree/image_history.h"

#include "fs/os/clock.h"
#include "fs/store/store.h"

void image_put_history(const struct history *history, struct buffer *out)
{
    if (!history->last_id)
        return;
    buffer_put_varint(out, history->last_id);
    buffer_put_varint(out, history->count);
    for (size_t i = 0; i < history->count; i++) {
        const struct snapshot *snapshot = &history->snapshots[i];
        buffer_put_varint(out, snapshot->id);
        buffer_put_varint(out, snapshot->is_backup);
        buffer_put_varint(out, snapshot->next_ino);
        buffer_put_signed(out, snapshot->time.seconds);
        buffer_put_varint(out, snapshot->time.nanoseconds);
        buffer_put_sized(out, bytes_of_string(snapshot->name));
    }
    uint64_t ino = 0, number = 0;
    for (const struct lineage *lineage = history->lineages; lineage; lineage = lineage->hh.next) {
        for (size_t i = 0; i < lineage->count; i++) {
            const struct inode *inode = lineage->versions[i].inode;
            buffer_put_signed(out, (int64_t)(lineage->ino - ino));
            buffer_put_signed(out, (int64_t)(inode->ino - number));
            buffer_put_varint(out, lineage->versions[i].until);
            buffer_put_varint(out, inode->links);
            if (S_ISDIR(inode->mode))
                buffer_put_varint(out, inode->parent);
            ino = lineage->ino;
            number = inode->ino;
        }
    }
}

static int restore_snapshot(struct cursor *cursor, struct tree *tree)
{
    struct history *history = &tree->history;
    struct snapshot snapshot = {.id = (uint32_t)cursor_bounded(cursor, history->last_id)};
    snapshot.is_backup = cursor_varint(cursor) & 1;
    snapshot.next_ino = cursor_bounded(cursor, tree->next_ino);
    snapshot.time.seconds = cursor_signed(cursor);
    snapshot.time.nanoseconds = (uint32_t)cursor_bounded(cursor, NANOSECONDS - 1);
    struct bytes name = cursor_sized(cursor);
    if (cursor->failed || !snapshot.id || history_from(history, snapshot.id) ||
        snapshot.next_ino >> HISTORY_INO_BITS || tree_check_name(name))
        return -EDAMAGED;
    return history_add(history, snapshot, name);
}

/* All versions of an inode are of its kind, come in order, and serve a snapshot. */
static int restore_version(struct cursor *cursor, struct tree *tree, uint64_t ino, uint64_t number)
{
    struct version version = {(uint32_t)cursor_bounded(cursor, tree->history.last_id),
                              tree_find(tree, number)};
    const struct version *older;
    size_t count = history_versions(&tree->history, ino, 0, &older);
    const struct inode *kin = count ? older->inode : tree_find(tree, ino);
    struct inode *inode = version.inode;
    if (!inode || inode->is_version || ino >= number ||
        (kin && ((kin->mode ^ inode->mode) & S_IFMT)) ||
        !history_needs(&tree->history, ino, count ? older[count - 1].until : 0, version.until))
        return -EDAMAGED;
    inode->awaits_name = false;
    inode->links = cursor_varint32(cursor);
    if (S_ISDIR(inode->mode))
        inode->parent = cursor_varint(cursor);
    return cursor->failed ? -EDAMAGED : history_add_version(&tree->history, ino, version);
}

int image_restore_history(struct cursor *cursor, struct tree *tree)
{
    if (!cursor->left)
        return 0;
    tree->history.last_id = (uint32_t)cursor_bounded(cursor, HISTORY_ID_MAX);
    int result = 0;
    for (uint64_t count = cursor_bounded(cursor, STORE_SNAPSHOTS_MAX); count && !result; count--)
        result = restore_snapshot(cursor, tree);
    for (uint64_t ino = 0, number = 0; cursor->left && !result;) {
        ino += (uint64_t)cursor_signed(cursor);
        number += (uint64_t)cursor_signed(cursor);
        result = restore_version(cursor, tree, ino, number);
    }
    return result;
}
