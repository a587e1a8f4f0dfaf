#include "tools/transfer/source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct source_walk {
    const struct source *source;
    const struct source_visitor *visitor;
    struct trail trail;
};

static int walk_entry(struct source_walk *walk, int dir, const char *name, uint64_t parent);

static int skip(const struct source_walk *walk, const struct source_entry *entry, int code)
{
    if (walk->visitor->skip)
        walk->visitor->skip(walk->visitor->context, entry, code);
    return 0;
}

static int walk_child(struct source_walk *walk, const struct source_entry *directory,
                      const char *name)
{
    int code = trail_enter(&walk->trail, name);
    if (code)
        return code;
    code = walk_entry(walk, directory->file, name, directory->id);
    trail_leave(&walk->trail);
    return code;
}

static int walk_children(struct source_walk *walk, const struct source_entry *directory)
{
    struct names children = {0};
    int listing = trail_list(directory->file, &children);
    if (!listing && children.count && walk->trail.depth >= TRAIL_DEPTH_MAX)
        listing = -ENAMETOOLONG;
    int code = listing ? skip(walk, directory, listing) : 0;
    for (size_t i = 0; i < children.count && !listing && !code; i++)
        code = walk_child(walk, directory, children.items[i]);
    trail_free_names(&children);
    return code;
}

/* O_NONBLOCK, and the second look, are for a name that became a FIFO since the first look. */
static int open_entry(struct source_entry *entry)
{
    if (!S_ISREG(entry->status.st_mode) && !S_ISDIR(entry->status.st_mode))
        return 0;
    int flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    entry->file = openat(entry->dir, entry->name, flags | O_NOATIME);
    if (entry->file < 0 && errno == EPERM)
        entry->file = openat(entry->dir, entry->name, flags);
    return entry->file < 0 || fstat(entry->file, &entry->status) != 0 ? -errno : 0;
}

static int visit_entry(struct source_walk *walk, struct source_entry *entry)
{
    const struct source_visitor *visitor = walk->visitor;
    const struct stat *left_out = &walk->source->left_out;
    if (entry->status.st_dev == left_out->st_dev && entry->status.st_ino == left_out->st_ino)
        return 0;
    int code = visitor->visit(visitor->context, entry);
    if (code || !S_ISDIR(entry->status.st_mode))
        return code;
    code = walk_children(walk, entry);
    return code || !visitor->leave ? code : visitor->leave(visitor->context, entry);
}

static int walk_entry(struct source_walk *walk, int dir, const char *name, uint64_t parent)
{
    if (*walk->source->stop)
        return -ECANCELED;
    struct source_entry entry = {
        .trail = &walk->trail, .dir = dir, .name = name, .file = -1, .parent = parent};
    if (fstatat(dir, name, &entry.status, AT_SYMLINK_NOFOLLOW) != 0)
        return skip(walk, &entry, -errno);
    const struct search_options *globs = walk->source->globs;
    if (globs && walk->trail.depth &&
        globs_exclude(globs, trail_path(&walk->trail), S_ISDIR(entry.status.st_mode)))
        return 0;
    int code = open_entry(&entry);
    code = code ? skip(walk, &entry, code) : visit_entry(walk, &entry);
    if (entry.file >= 0)
        close(entry.file);
    return code;
}

int source_walk(const struct source *source, const struct source_visitor *visitor)
{
    struct source_walk walk = {.source = source, .visitor = visitor};
    int code = walk_entry(&walk, source->top, ".", 0);
    trail_free(&walk.trail);
    return code;
}

bool source_next_data(const struct source_entry *entry, uint64_t *start, uint64_t *end)
{
    *end = (uint64_t)entry->status.st_size;
    if (*start >= *end || (uint64_t)entry->status.st_blocks * 512 >= *end)
        return *start < *end;
    off_t data = lseek(entry->file, (off_t)*start, SEEK_DATA);
    if (data < 0)
        return errno != ENXIO;
    off_t hole = lseek(entry->file, data, SEEK_HOLE);
    *start = (uint64_t)data;
    if (hole > data && (uint64_t)hole < *end)
        *end = (uint64_t)hole;
    return *start < *end;
}

int source_read(const struct source_entry *entry, uint64_t offset, size_t size, uint8_t *out,
                size_t *got)
{
    for (*got = 0; *got < size;) {
        ssize_t count = pread(entry->file, out + *got, size - *got, (off_t)(offset + *got));
        if (count == 0)
            break;
        if (count > 0)
            *got += (size_t)count;
        else if (errno != EINTR)
            return -errno;
    }
    return 0;
}
