#include "fs/search/search.h"

#include "fs/search/grep/grep.h"
#include "fs/search/query/query.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Passing through a directory takes its search permission alone. */
static bool may_enter(const struct tree_view_node *directory, const struct caller *caller)
{
    struct tree_view_node entered = *directory;
    entered.mode |= (entered.mode & (S_IXUSR | S_IXGRP | S_IXOTH)) << 2;
    return tree_view_allows(&entered, caller);
}

/* A binary search among all that lies below the directory, climbing from each probe to a child. */
static int find_child(const struct tree_view *view, size_t *node, const char *name, size_t length)
{
    const struct tree_view_node *nodes = view->nodes;
    size_t low = *node + 1, high = nodes[*node].end;
    while (low < high) {
        size_t child = low + (high - low) / 2;
        while (nodes[child].parent != *node)
            child = nodes[child].parent;
        const char *child_name = view->names + nodes[child].name_offset;
        int order = strncmp(child_name, name, length);
        if (order == 0 && !child_name[length]) {
            *node = child;
            return 0;
        }
        if (order < 0)
            low = nodes[child].end;
        else
            high = child;
    }
    return -ENOENT;
}

/* Only downwards: a view has neither ".." nor symbolic links. */
static int find_path(const struct search *search, const char *path, size_t *node)
{
    if (!*path || *path == '/')
        return -ENOENT;
    *node = 0;
    for (const char *name = path; *name; name += strspn(name, "/")) {
        size_t length = strcspn(name, "/");
        const struct tree_view_node *directory = &search->view->nodes[*node];
        int result = 0;
        if (!S_ISDIR(directory->mode))
            result = -ENOTDIR;
        else if (!may_enter(directory, search->caller))
            result = -EACCES;
        else if (length != 1 || *name != '.')
            result = find_child(search->view, node, name, length);
        if (result)
            return result;
        name += length;
    }
    return 0;
}

static struct search_root root_at(const struct search *search, size_t index)
{
    const struct search_options *options = search->options;
    struct search_root root = {.name = ""};
    if (options->paths.count) {
        root.name = options->paths.items[index];
        root.cause = find_path(search, root.name, &root.node);
    }
    if (options->shown_as.count)
        root.name = options->shown_as.items[index];
    return root;
}

static int run_command(struct search *search, struct error *error)
{
    size_t count = search->options->paths.count ? search->options->paths.count : 1;
    struct search_root *roots = calloc(count, sizeof *roots);
    if (!roots)
        return -ENOMEM;
    for (size_t i = 0; i < count; i++)
        roots[i] = root_at(search, i);
    search->roots = roots;
    search->root_count = count;
    int result = search->options->command == SEARCH_QUERY ? query_run(search, error)
                                                          : grep_run(search, error);
    search->roots = NULL;
    free(roots);
    return result;
}

int search_run(struct search *search, struct store *store, uint64_t ino, struct error *error)
{
    struct tree_view *view;
    error->text[0] = 0;
    int result = tree_view_take(store, ino, &view);
    if (result == -EINVAL)
        return error_set(error, result, "only files and directories can be searched");
    if (!result) {
        search->store = store;
        search->error = error;
        search->view = view;
        result = run_command(search, error);
        search->view = NULL;
        tree_view_release(view);
    }
    if (result && !error->text[0])
        error_format(error, "%s", error_cause(result));
    return result;
}
