#include "fs/store/tree/history.h"

#include "fs/store/tree/tree.h"

#include <stdlib.h>

static void free_lineage(struct lineage *lineage)
{
    free(lineage->versions);
    free(lineage);
}

void history_clear(struct history *history)
{
    struct lineage *lineage = history->lineages;
    HASH_CLEAR(hh, history->lineages);
    for (struct lineage *next; lineage; lineage = next) {
        next = lineage->hh.next;
        free_lineage(lineage);
    }
    for (size_t i = 0; i < history->count; i++)
        free(history->snapshots[i].name);
    free(history->snapshots);
    *history = (struct history){0};
}

const struct snapshot *history_find(const struct history *history, struct bytes name)
{
    for (size_t i = 0; i < history->count; i++)
        if (bytes_equal(bytes_of_string(history->snapshots[i].name), name))
            return &history->snapshots[i];
    return NULL;
}

const struct snapshot *history_from(const struct history *history, uint32_t id)
{
    size_t low = 0, high = history->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (history->snapshots[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low < history->count ? &history->snapshots[low] : NULL;
}

const struct snapshot *history_up_to(const struct history *history, uint32_t id)
{
    const struct snapshot *later = history_from(history, id + 1);
    size_t end = later ? (size_t)(later - history->snapshots) : history->count;
    return end ? &history->snapshots[end - 1] : NULL;
}

static struct lineage *find_lineage(const struct history *history, uint64_t ino)
{
    struct lineage *lineage;
    HASH_FIND(hh, history->lineages, &ino, sizeof ino, lineage);
    return lineage;
}

size_t history_versions(const struct history *history, uint64_t ino, uint32_t id,
                        const struct version **versions)
{
    const struct lineage *lineage = id == HISTORY_NOW ? NULL : find_lineage(history, ino);
    if (!lineage)
        return 0;
    size_t low = 0, high = lineage->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (lineage->versions[middle].until < id)
            low = middle + 1;
        else
            high = middle;
    }
    *versions = lineage->versions + low;
    return lineage->count - low;
}

int history_add(struct history *history, struct snapshot snapshot, struct bytes name)
{
    if (array_reserve(&history->snapshots, &history->capacity, history->count + 1, sizeof snapshot))
        return -ENOMEM;
    snapshot.name = strndup((const char *)name.data, name.size);
    if (!snapshot.name)
        return -ENOMEM;
    if (!snapshot.id)
        snapshot.id = ++history->last_id;
    history->snapshots[history->count++] = snapshot;
    return 0;
}

int history_add_version(struct history *history, uint64_t ino, struct version version)
{
    struct lineage *lineage = find_lineage(history, ino);
    if (!lineage) {
        lineage = calloc(1, sizeof *lineage);
        if (!lineage)
            return -ENOMEM;
        lineage->ino = ino;
        HASH_ADD(hh, history->lineages, ino, sizeof ino, lineage);
        if (!lineage->hh.tbl) {
            free(lineage);
            return -ENOMEM;
        }
    }
    if (array_reserve(&lineage->versions, &lineage->capacity, lineage->count + 1, sizeof version))
        return -ENOMEM;
    lineage->versions[lineage->count++] = version;
    version.inode->is_version = true;
    history->version_count++;
    return 0;
}

static int note_name(struct inode *version, struct bytes name, uint64_t ino)
{
    if (directory_find(version->entries, name))
        return 0;
    struct entry *entry = directory_add(&version->entries, name);
    if (entry)
        entry->ino = ino;
    return entry ? 0 : -ENOMEM;
}

/* An older version relied on this one for the names that it lacks. */
static int hand_names_down(const struct inode *version, struct inode *older)
{
    int result = 0;
    size_t position = 0;
    for (const struct entry *entry;
         !result && (entry = directory_next(version->entries, &position));)
        result = note_name(older, entry_name(entry), entry->ino);
    return result;
}

bool history_needs(const struct history *history, uint64_t ino, uint32_t after, uint32_t until)
{
    const struct snapshot *newest = history_up_to(history, until);
    return newest && newest->id > after && newest->next_ino > ino;
}

/* Only the version that served `id` can have become needless. */
static int prune(struct tree *tree, struct lineage *lineage, uint32_t id)
{
    const struct version *found;
    size_t later = history_versions(&tree->history, lineage->ino, id, &found);
    struct version *version = lineage->versions + (lineage->count - later);
    bool has_older = later < lineage->count;
    if (!later || history_needs(&tree->history, lineage->ino, has_older ? version[-1].until : 0,
                                version->until))
        return 0;
    struct inode *inode = version->inode;
    if (has_older && S_ISDIR(inode->mode) && hand_names_down(inode, version[-1].inode))
        return -ENOMEM;
    memmove(version, version + 1, (later - 1) * sizeof *version);
    lineage->count--;
    tree->history.version_count--;
    inode->links = 0;
    tree_collect(tree, inode);
    return 0;
}

int history_remove(struct tree *tree, const struct snapshot *snapshot)
{
    struct history *history = &tree->history;
    size_t index = (size_t)(snapshot - history->snapshots);
    uint32_t id = snapshot->id;
    free(snapshot->name);
    memmove(history->snapshots + index, snapshot + 1,
            (--history->count - index) * sizeof *snapshot);
    int result = 0;
    for (struct lineage *lineage = history->lineages, *next; lineage && !result; lineage = next) {
        next = lineage->hh.next;
        result = prune(tree, lineage, id);
        if (!lineage->count) {
            /* NOLINTNEXTLINE(clang-analyzer-*): it cannot follow uthash's list */
            HASH_DEL(history->lineages, lineage);
            free_lineage(lineage);
        }
    }
    return result;
}

static int copy_contents(const struct inode *inode, struct inode *copy)
{
    int result = 0;
    if (S_ISREG(inode->mode)) {
        for (size_t i = 0; i < inode->extents.count && !result; i++)
            result = extents_put(&copy->extents, *extents_at(&inode->extents, i));
    } else if (S_ISDIR(inode->mode)) {
        copy->parent = inode->parent;
    } else if (S_ISLNK(inode->mode)) {
        copy->target = strdup(inode->target);
        result = copy->target ? 0 : -ENOMEM;
    } else {
        copy->device = inode->device;
    }
    return result ? result : xattrs_load(xattrs_bytes(inode->xattrs), &copy->xattrs);
}

/* The newest snapshot, if the inode is in it. */
static const struct snapshot *newest_with(const struct history *history, const struct inode *inode)
{
    const struct snapshot *newest = history->count ? &history->snapshots[history->count - 1] : NULL;
    return newest && inode->links && inode->ino < newest->next_ino ? newest : NULL;
}

int history_keep(struct tree *tree, const struct inode *inode)
{
    const struct snapshot *newest = newest_with(&tree->history, inode);
    const struct version *versions;
    if (!newest || history_versions(&tree->history, inode->ino, newest->id, &versions))
        return 0;
    struct inode *copy = tree_add(tree, tree->next_ino, inode->mode);
    if (!copy)
        return -ENOMEM;
    copy->uid = inode->uid;
    copy->gid = inode->gid;
    copy->links = inode->links;
    copy->size = inode->size;
    copy->atime = inode->atime;
    copy->mtime = inode->mtime;
    copy->ctime = inode->ctime;
    tree->extents_added += S_ISREG(inode->mode) ? inode->extents.count : 0;
    int result = copy_contents(inode, copy);
    return result ? result
                  : history_add_version(&tree->history, inode->ino,
                                        (struct version){newest->id, copy});
}

int history_keep_name(struct tree *tree, const struct inode *directory, struct bytes name,
                      bool is_removed)
{
    const struct snapshot *newest = newest_with(&tree->history, directory);
    const struct version *versions;
    size_t count =
        newest ? history_versions(&tree->history, directory->ino, newest->id, &versions) : 0;
    if (!count)
        return 0;
    struct inode *version = versions[count - 1].inode;
    const struct entry *noted = directory_find(version->entries, name);
    /* A temporary file leaves no trace. */
    if (noted && !noted->ino && is_removed) {
        directory_remove(&version->entries, name);
        return 0;
    }
    const struct entry *entry = directory_find(directory->entries, name);
    return note_name(version, name, entry ? entry->inode->ino : 0);
}
