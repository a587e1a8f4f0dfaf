#include "fs/store/tree/node.h"

#include "fs/store/acl.h"

#include <stdlib.h>

static uint64_t ino_of(uint64_t node)
{
    return store_is_snapshot(node) ? node & (((uint64_t)1 << HISTORY_INO_BITS) - 1) : node;
}

static uint32_t id_of(uint64_t node)
{
    return store_is_snapshot(node) ? (uint32_t)(node >> HISTORY_INO_BITS) & HISTORY_ID_MAX
                                   : HISTORY_NOW;
}

static const struct inode *find_present(const struct tree *tree, uint64_t ino)
{
    const struct inode *inode = tree_find(tree, ino);
    return inode && !inode->is_version ? inode : NULL;
}

static const struct inode *find_version(const struct tree *tree, uint64_t ino, uint32_t id)
{
    const struct version *versions;
    return history_versions(&tree->history, ino, id, &versions) ? versions->inode
                                                                : find_present(tree, ino);
}

static const struct inode *describe_snapshots(const struct tree *tree, struct inode *scratch)
{
    const struct history *history = &tree->history;
    const struct inode *root = tree_find(tree, STORE_ROOT);
    if (!history->count)
        return NULL;
    struct file_time time = history->snapshots[history->count - 1].time;
    *scratch = (struct inode){STORE_SNAPSHOTS,
                              S_IFDIR | 0755,
                              .uid = root->uid,
                              .gid = root->gid,
                              .links = 2 + (uint32_t)history->count,
                              .atime = time,
                              .mtime = time,
                              .ctime = time,
                              .parent = STORE_ROOT};
    return scratch;
}

const struct inode *node_find(const struct tree *tree, uint64_t node, struct inode *scratch)
{
    if (!store_is_snapshot(node))
        return find_present(tree, node);
    if (node == STORE_SNAPSHOTS)
        return describe_snapshots(tree, scratch);
    uint32_t id = id_of(node);
    const struct snapshot *snapshot = history_from(&tree->history, id);
    const struct inode *inode =
        snapshot && snapshot->id == id ? find_version(tree, ino_of(node), id) : NULL;
    if (!inode)
        return NULL;
    /* The extents are the largest member of their union, and so stand for all of it. */
    *scratch = (struct inode){node,
                              inode->mode,
                              .uid = inode->uid,
                              .gid = inode->gid,
                              .links = inode->links,
                              .size = inode->size,
                              .atime = inode->atime,
                              .mtime = inode->mtime,
                              .ctime = inode->ctime,
                              .xattrs = inode->xattrs};
    memcpy(&scratch->extents, &inode->extents, sizeof inode->extents);
    if (S_ISDIR(inode->mode)) {
        scratch->entries = NULL;
        scratch->parent =
            ino_of(node) == STORE_ROOT ? STORE_SNAPSHOTS : node_number(inode->parent, id);
    }
    return scratch;
}

int node_find_regular(const struct tree *tree, uint64_t node, struct inode *scratch,
                      const struct inode **file)
{
    *file = node_find(tree, node, scratch);
    return *file ? tree_check_regular(*file) : -ENOENT;
}

/* 0 if the directory had no such name. */
static uint64_t look_up(const struct tree *tree, uint64_t ino, uint32_t id, struct bytes name)
{
    const struct version *versions;
    const struct entry *entry;
    for (size_t i = 0, count = history_versions(&tree->history, ino, id, &versions); i < count; i++)
        if ((entry = directory_find(versions[i].inode->entries, name)))
            return entry->ino;
    const struct inode *directory = find_present(tree, ino);
    entry = directory ? directory_find(directory->entries, name) : NULL;
    return entry ? entry->inode->ino : 0;
}

/* A stored history is not checked as a whole. With one parent each, directories form no ring. */
static bool belongs_in(const struct inode *version, uint64_t ino, uint64_t parent)
{
    return version && !(ino >> HISTORY_INO_BITS) &&
           (!S_ISDIR(version->mode) || (version->parent == parent && ino != STORE_ROOT));
}

int node_find_child(const struct tree *tree, uint64_t parent, struct bytes name, uint64_t *child)
{
    struct inode scratch;
    const struct inode *directory = node_find(tree, parent, &scratch);
    if (!directory || !S_ISDIR(directory->mode))
        return directory ? -ENOTDIR : -ENOENT;
    if (name.size > STORE_NAME_MAX)
        return -ENAMETOOLONG;
    if (parent == STORE_SNAPSHOTS) {
        const struct snapshot *snapshot = history_find(&tree->history, name);
        *child = snapshot ? node_number(STORE_ROOT, snapshot->id) : 0;
        return snapshot ? 0 : -ENOENT;
    }
    uint32_t id = id_of(parent);
    uint64_t ino = look_up(tree, ino_of(parent), id, name);
    *child = ino ? node_number(ino, id) : STORE_SNAPSHOTS;
    if (ino)
        return id == HISTORY_NOW || belongs_in(find_version(tree, ino, id), ino, ino_of(parent))
                   ? 0
                   : -ENOENT;
    return parent == STORE_ROOT && tree->history.count &&
                   bytes_equal(name, bytes_of_string(STORE_SNAPSHOTS_NAME))
               ? 0
               : -ENOENT;
}

int node_span(const struct tree *tree, uint64_t node, struct inode *scratch,
              struct entry_span *span)
{
    *span = (struct entry_span){"", ino_of(node), node_find(tree, node, scratch), id_of(node),
                                id_of(node)};
    if (node == STORE_SNAPSHOTS)
        span->last = HISTORY_ID_MAX;
    return span->inode ? 0 : -ENOENT;
}

static int add_span(struct entry_spans *spans, struct entry_span span)
{
    if (array_reserve(&spans->items, &spans->capacity, spans->count + 1, sizeof span))
        return -ENOMEM;
    spans->items[spans->count++] = span;
    return 0;
}

static int compare_spans(const void *left, const void *right)
{
    const struct entry_span *a = left, *b = right;
    int order = strcmp(a->name, b->name);
    return order ? order : (a->last > b->last) - (a->last < b->last);
}

static void sort_spans(struct entry_spans *spans, size_t from)
{
    if (spans->count > from + 1)
        qsort(spans->items + from, spans->count - from, sizeof *spans->items, compare_spans);
}

/* Of a present directory or an old version, as spans that end at `until` and have no start yet. */
static int add_entries(const struct inode *directory, uint32_t until, struct entry_spans *spans)
{
    int result = 0;
    size_t position = 0;
    for (const struct entry *entry;
         !result && (entry = directory_next(directory->entries, &position));) {
        const struct inode *inode = directory->is_version ? NULL : entry->inode;
        result = add_span(spans, (struct entry_span){entry->name, inode ? inode->ino : entry->ino,
                                                     inode, until, until});
    }
    return result;
}

static bool grants_the_same(const struct inode *a, const struct inode *b)
{
    return a->mode == b->mode && a->uid == b->uid && a->gid == b->gid &&
           bytes_equal(xattrs_acl(a->xattrs, ACL_ACCESS_NAME),
                       xattrs_acl(b->xattrs, ACL_ACCESS_NAME));
}

/* Cuts the span of one inode where its versions change. A `parent` of 0 is STORE_SNAPSHOTS. */
static int add_versions(const struct tree *tree, struct entry_span whole, uint64_t parent,
                        struct entry_spans *spans)
{
    const struct version *versions;
    size_t count = history_versions(&tree->history, whole.ino, whole.first, &versions);
    struct entry_span *last = NULL;
    for (size_t i = 0; i <= count && whole.first <= whole.last; i++) {
        const struct snapshot *first = history_from(&tree->history, whole.first);
        struct entry_span span = whole;
        if (i < count && versions[i].until < whole.last)
            span.last = versions[i].until;
        if (i < count || !span.inode)
            span.inode = i < count ? versions[i].inode : find_present(tree, whole.ino);
        whole.first = span.last + 1;
        if (!first || first->id > span.last)
            continue;
        if (parent ? !belongs_in(span.inode, span.ino, parent) : !span.inode) {
            last = NULL;
        } else if (last && S_ISDIR(span.inode->mode) && grants_the_same(last->inode, span.inode)) {
            last->last = span.last;
        } else {
            if (add_span(spans, span))
                return -ENOMEM;
            last = &spans->items[spans->count - 1];
        }
    }
    return 0;
}

/* Each entry of a version holds from where the one before it, of that name, ends. */
static int join_entries(const struct tree *tree, const struct entry_span *directory,
                        const struct entry_spans *entries, struct entry_spans *spans)
{
    int result = 0;
    for (size_t i = 0; i < entries->count && !result; i++) {
        struct entry_span span = entries->items[i];
        bool has_older = i && strcmp(entries->items[i - 1].name, span.name) == 0;
        span.first = has_older ? entries->items[i - 1].last + 1 : directory->first;
        if (span.last > directory->last)
            span.last = directory->last;
        if (span.ino)
            result = add_versions(tree, span, directory->ino, spans);
    }
    return result;
}

int node_list_spans(const struct tree *tree, const struct entry_span *directory,
                    struct entry_spans *spans)
{
    const struct inode *present = find_present(tree, directory->ino);
    if (directory->first == HISTORY_NOW) {
        size_t from = spans->count;
        int result = add_entries(present, HISTORY_NOW, spans);
        sort_spans(spans, from);
        return result;
    }
    if (!directory->ino)
        return add_versions(tree, (struct entry_span){"", STORE_ROOT, NULL, 1, HISTORY_ID_MAX}, 0,
                            spans);
    const struct version *versions;
    size_t count = history_versions(&tree->history, directory->ino, directory->first, &versions);
    struct entry_spans entries = {0};
    int result = present ? add_entries(present, HISTORY_NOW, &entries) : 0;
    for (size_t i = 0; i < count && !result; i++)
        result = add_entries(versions[i].inode, versions[i].until, &entries);
    sort_spans(&entries, 0);
    if (!result)
        result = join_entries(tree, directory, &entries, spans);
    free(entries.items);
    return result;
}

int node_list(const struct tree *tree, uint64_t node, struct entry_spans *spans)
{
    struct inode scratch;
    struct entry_span directory;
    int result = node_span(tree, node, &scratch, &directory);
    if (result || !S_ISDIR(directory.inode->mode))
        return result ? result : -ENOTDIR;
    if (node != STORE_SNAPSHOTS)
        return node_list_spans(tree, &directory, spans);
    for (size_t i = 0; i < tree->history.count && !result; i++) {
        const struct snapshot *snapshot = &tree->history.snapshots[i];
        result = add_span(spans, (struct entry_span){snapshot->name, STORE_ROOT,
                                                     find_version(tree, STORE_ROOT, snapshot->id),
                                                     snapshot->id, snapshot->id});
    }
    sort_spans(spans, 0);
    return result;
}
