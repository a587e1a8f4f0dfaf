#include "tools/client/operands.h"

#include "fs/search/options/globs.h"
#include "tools/client/file_stream.h"
#include "tools/common/command.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct traversal {
    struct search_queue *queue;
    struct search_options *options;
    bool streams_only; /* stored files are read like any others */
};

/* A directory that is being walked. */
struct walked_directory {
    const char *name; /* as it is shown */
    struct stat status;
    bool stored;
    const struct walked_directory *parent;
};

static bool is_standard_input(const struct traversal *traversal, const char *path)
{
    return !traversal->queue->route.store && strcmp(path, "-") == 0;
}

static bool is_special(mode_t mode)
{
    return !S_ISDIR(mode) && !S_ISREG(mode);
}

/* A pipe or device, or with `file` standard input. It is searched on its own, since reading it may
 * wait for ever. A query reads each file once for each term, and so needs a copy. */
static void add_special(struct traversal *traversal, const char *name, int file)
{
    struct search_queue *queue = traversal->queue;
    bool alone = !traversal->options->rank;
    if (alone)
        queue_flush(queue);
    if (traversal->options->command == SEARCH_QUERY && !queue->terminal.ended) {
        int source = file >= 0 ? file : open(name, O_RDONLY | O_NOCTTY | O_CLOEXEC);
        file = source < 0 ? -errno : file_spool(source);
        if (source >= 0)
            close(source);
        if (file < 0) {
            queue_refuse(queue, name, file);
            return;
        }
    }
    queue_add(queue, QUEUE_STREAMS, name, file);
    if (alone)
        queue_flush(queue);
}

static void add_file(struct traversal *traversal, const char *name, bool stored)
{
    queue_add(traversal->queue, stored && !traversal->streams_only ? QUEUE_FILTERED : QUEUE_STREAMS,
              name, -1);
}

static bool is_own_ancestor(const struct walked_directory *directory)
{
    for (const struct walked_directory *above = directory->parent; above; above = above->parent)
        if (above->status.st_dev == directory->status.st_dev &&
            above->status.st_ino == directory->status.st_ino)
            return true;
    return false;
}

static bool walk_directory(struct traversal *traversal, const struct walked_directory *directory);

/* This and walk_directory return whether a store's own search would have done the same: that is,
 * whether they met no link, no other filesystem and no trouble. */
static bool walk_entry(struct traversal *traversal, const struct walked_directory *parent,
                       const char *name, mode_t type)
{
    const struct search_options *options = traversal->options;
    struct route *route = &traversal->queue->route;
    struct walked_directory entry = {
        name, {.st_mode = type, .st_dev = parent->status.st_dev}, parent->stored, parent};
    int result = type && !S_ISDIR(type) ? 0 : route->stat(route, name, false, &entry.status);
    bool is_link = S_ISLNK(entry.status.st_mode);
    if (is_link && !options->follow_links)
        return true;
    if (is_link)
        result = route->stat(route, name, true, &entry.status);
    mode_t mode = entry.status.st_mode;
    if (globs_exclude(options, name, S_ISDIR(mode)))
        return true;
    if (result) {
        queue_refuse(traversal->queue, name, result);
        return false;
    }
    if (is_special(mode)) {
        if (options->devices != DEVICES_READ)
            return true;
        add_special(traversal, name, -1);
        return false;
    }
    bool elsewhere = entry.status.st_dev != parent->status.st_dev;
    if (elsewhere)
        entry.stored = route->is_stored(route, name, &entry.status);
    if (S_ISDIR(mode))
        return walk_directory(traversal, &entry) && !is_link && !elsewhere;
    add_file(traversal, name, entry.stored);
    return !is_link && !elsewhere;
}

static bool walk_entries(struct traversal *traversal, const struct walked_directory *directory)
{
    struct search_queue *queue = traversal->queue;
    const char *name = directory->name, *path = *name ? name : ".";
    struct listing *listing;
    int result = queue->route.list(&queue->route, path, &listing);
    if (result) {
        queue_refuse(queue, path, result);
        return false;
    }
    size_t length = strlen(name);
    while (length && name[length - 1] == '/')
        length--;
    bool ordinary = true;
    struct buffer child = {0};
    for (size_t i = 0; i < listing->count && !queue->terminal.ended && !child.failed; i++) {
        const struct listing_entry *entry = &listing->entries[i];
        buffer_clear(&child);
        buffer_put(&child, name, length);
        buffer_put_string(&child, *name ? "/" : "");
        buffer_put(&child, entry->name, strlen(entry->name) + 1);
        if (child.failed)
            queue_refuse(queue, path, -ENOMEM);
        ordinary &= !child.failed &&
                    walk_entry(traversal, directory, (const char *)child.data, entry->type);
    }
    buffer_free(&child);
    free(listing);
    return ordinary;
}

static bool walk_directory(struct traversal *traversal, const struct walked_directory *directory)
{
    struct search_queue *queue = traversal->queue;
    if (is_own_ancestor(directory)) {
        if (!traversal->options->no_messages)
            complain("%s: warning: recursive directory loop", directory->name);
        return false;
    }
    /* A store's search knows no links, so for -R the parts of the tree that have none are found. */
    bool whole = directory->stored && !traversal->streams_only;
    uint64_t added = queue->added;
    if (!whole || traversal->options->follow_links)
        whole = walk_entries(traversal, directory) && whole && queue_take_back(queue, added);
    if (whole)
        queue_add(queue, QUEUE_FILTERED, directory->name, -1);
    return whole;
}

static void add_operand(struct traversal *traversal, const char *path, const char *name)
{
    struct search_queue *queue = traversal->queue;
    struct search_options *options = traversal->options;
    struct walked_directory operand = {.name = name};
    int result = queue->route.stat(&queue->route, path, true, &operand.status);
    if (result) {
        queue_refuse(queue, path, result);
        return;
    }
    mode_t mode = operand.status.st_mode;
    operand.stored = queue->route.is_stored(&queue->route, path, &operand.status);
    if (operand.stored && !is_special(mode) && !options->follow_links && !traversal->streams_only) {
        queue_add(queue, QUEUE_STORED, name, -1);
    } else if (globs_exclude_operand(options, name, S_ISDIR(mode)) ||
               (is_special(mode) && options->devices == DEVICES_SKIP) ||
               (S_ISDIR(mode) && options->directories == DIRECTORIES_SKIP)) {
        return;
    } else if (S_ISREG(mode)) {
        add_file(traversal, name, operand.stored);
    } else if (is_special(mode) && operand.stored && options->devices != DEVICES_READ) {
        queue_refuse(queue, path, -ENODEV);
    } else if (is_special(mode)) {
        add_special(traversal, name, -1);
    } else if (options->directories == DIRECTORIES_REFUSE) {
        queue_refuse(queue, path, -EISDIR);
    } else {
        if (options->file_names == CHOICE_AUTO)
            options->file_names = CHOICE_ALWAYS;
        walk_directory(traversal, &operand);
    }
}

static void add_standard_input(struct traversal *traversal)
{
    const char *name = traversal->options->label ? traversal->options->label : "(standard input)";
    int file = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (file < 0)
        queue_refuse(traversal->queue, name, -errno);
    else
        add_special(traversal, name, file);
}

/* A ranking needs all of its files in one search. If a store cannot do that, this process does. */
static bool needs_streams_only(const struct traversal *traversal)
{
    const struct search_options *options = traversal->options;
    struct route *route = &traversal->queue->route;
    bool needed = options->search_zip || options->follow_links;
    for (size_t i = 0; options->rank && i < (options->paths.count ? options->paths.count : 1);
         i++) {
        const char *path = options->paths.count ? options->paths.items[i] : ".";
        struct stat status;
        needed |= is_standard_input(traversal, path) || (!route->stat(route, path, true, &status) &&
                                                         !route->is_stored(route, path, &status));
    }
    return options->rank && needed;
}

/* The usual command, with one path in a mount, is sent off without a look at the path. */
static bool search_at_once(struct traversal *traversal)
{
    const struct search_options *options = traversal->options;
    const char *path = options->paths.count ? options->paths.items[0] : ".";
    if (options->paths.count > 1 || options->follow_links ||
        (options->rank && options->search_zip) || is_standard_input(traversal, path))
        return false;
    int result = queue_try(traversal->queue, path, options->paths.count ? path : "");
    if (result == -ENOTTY || result == -ENODEV || result == -EACCES)
        return false;
    if (result)
        queue_refuse(traversal->queue, path, result);
    return true;
}

void operands_search(struct search_queue *queue)
{
    struct traversal traversal = {queue, queue->options, false};
    const struct string_list *paths = &queue->options->paths;
    if (search_at_once(&traversal))
        return;
    traversal.streams_only = needs_streams_only(&traversal);
    if (!paths->count)
        add_operand(&traversal, ".", "");
    for (size_t i = 0; i < paths->count && !queue->terminal.ended; i++) {
        if (is_standard_input(&traversal, paths->items[i]))
            add_standard_input(&traversal);
        else
            add_operand(&traversal, paths->items[i], paths->items[i]);
    }
    queue_flush(queue);
}
