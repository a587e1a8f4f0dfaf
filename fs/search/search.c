#include "fs/search/search.h"

#include "fs/search/grep/grep.h"
#include "fs/search/notices.h"
#include "fs/search/query/query.h"
#include "fs/search/text/encoding.h"
#include "fs/store/unfolding.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
    STREAM_SIZE_GUESS = 32 * 1024 /* for sharing streams out between threads */
};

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
        else if (!tree_view_may_enter(directory, search->caller))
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
    if (search->streams)
        return (struct search_root){.node = index, .name = search->streams->names[index]};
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
    const struct search_options *options = search->options;
    const char *encoding = options->encoding;
    size_t output = 0;
    if (encoding && encoding != encoding_utf8 && decoder_open(&(struct decoder){0}, encoding))
        return error_set(error, -EINVAL, "this build cannot convert from %s", encoding);
    if (options->output_path && !search->streams &&
        (strcmp(options->output_path, ".") == 0 ||
         !find_path(search, options->output_path, &output)))
        search->output = &search->view->nodes[output];
    int result =
        options->command == SEARCH_QUERY ? query_run(search, error) : grep_run(search, error);
    return result ? result : notices_say(search);
}

static int run_on_view(struct search *search, const struct tree_view *view, size_t root_count,
                       struct error *error)
{
    struct search_root *roots = calloc(root_count, sizeof *roots);
    search->view = view;
    search->roots = roots;
    search->root_count = root_count;
    search->error = error;
    error->text[0] = 0;
    for (size_t i = 0; roots && i < root_count; i++)
        roots[i] = root_at(search, i);
    int result = roots ? run_command(search, error) : -ENOMEM;
    search->roots = NULL;
    search->view = NULL;
    free(roots);
    if (result && !error->text[0])
        error_format(error, "%s", error_cause(result));
    return result;
}

static bool may_exclude_snapshots(const struct search_options *options)
{
    bool found = false;
    for (size_t i = 0; i < options->glob_count; i++)
        found |=
            options->globs[i].kind == GLOB_EXCLUDE_DIRECTORY || options->globs[i].kind == GLOB_PATH;
    return found;
}

/* A ranking would fill up with copies of one file, so it takes each version only once, in its last
 * snapshot. That would lose the version if a glob left that snapshot out. */
static int run_on_snapshots(struct search *search, const struct tree_view *folded,
                            struct error *error)
{
    if (search->options->paths.count)
        return error_set(error, -EINVAL,
                         "paths below " STORE_SNAPSHOTS_NAME " need a search of their own");
    if (!search->options->rank)
        return run_on_view(search, folded, 1, error);
    struct unfolding unfolding = {0};
    int result = unfolding_begin(&unfolding, folded, NULL, !may_exclude_snapshots(search->options));
    if (!result && unfolding_next(&unfolding, SIZE_MAX) == 1)
        result = run_on_view(search, &unfolding.view, 1, error);
    else
        result = error_set(error, -ENOMEM, "%s", error_cause(-ENOMEM));
    unfolding_free(&unfolding);
    return result;
}

int search_run(struct search *search, struct store *store, uint64_t ino, struct error *error)
{
    struct tree_view *view;
    size_t path_count = search->options->paths.count;
    int result = tree_view_take(store, ino, &view);
    if (result)
        return error_set(error, result, "%s",
                         result == -EINVAL ? "only files and directories can be searched"
                                           : error_cause(result));
    search->store = store;
    result = view->lives ? run_on_snapshots(search, view, error)
                         : run_on_view(search, view, path_count ? path_count : 1, error);
    tree_view_release(view);
    return result;
}

int search_run_streams(struct search *search, const struct search_streams *streams,
                       struct error *error)
{
    struct tree_view_node *nodes = calloc(streams->count, sizeof *nodes);
    if (!nodes)
        return error_set(error, -ENOMEM, "%s", error_cause(-ENOMEM));
    for (size_t i = 0; i < streams->count; i++)
        nodes[i] = (struct tree_view_node){
            .text.size = STREAM_SIZE_GUESS, .end = (uint32_t)i + 1, .mode = S_IFREG};
    struct tree_view view = {.nodes = nodes, .node_count = streams->count, .names = ""};
    search->streams = streams;
    int result = run_on_view(search, &view, streams->count, error);
    free(nodes);
    return result;
}
