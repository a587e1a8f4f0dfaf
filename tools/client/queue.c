#include "tools/client/queue.h"

#include "tools/client/decompress.h"
#include "tools/client/file_stream.h"
#include "tools/client/in_process.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    /* Stored paths that are searched together need a view of the whole directory above them. For
     * grep that is not worth it with fewer paths than this. */
    TOGETHER_MIN = 4,
    NAME_BYTES_MAX = 2 * 1024 * 1024, /* in one request */
    /* Output starts after this many files have been found. Each search takes four times as many as
     * the last, so that a costly pattern is compiled only a few times. */
    STREAMS_FIRST = 256,
};

static void add_argument(struct buffer *request, const char *start, const char *rest)
{
    buffer_put_string(request, start);
    buffer_put(request, rest, strlen(rest) + 1);
}

static const char *path_of(const char *name)
{
    return *name ? name : ".";
}

static const char *refusal_in_words(int result)
{
    switch (result) {
    case -ENOTTY:
        return "no longer in an scdcfs mount";
    case -ENODEV:
        return "neither a file nor a directory";
    case -EXDEV:
        return "leads outside the store";
    case -EAGAIN:
        return "too many searches of this mount are under way";
    case -EPROTONOSUPPORT:
        return "the mount's daemon speaks another version of the search ioctl";
    default:
        return error_cause(result);
    }
}

/* Tells the daemon of the output file, if that lies at or below `path`. */
static void add_output_path(struct search_queue *queue, const char *path)
{
    struct stat status;
    if (!queue->output.st_mode || queue->route.store || stat(path, &status) ||
        status.st_dev != queue->output.st_dev)
        return;
    char *output = realpath("/proc/self/fd/1", NULL), *top = realpath(path, NULL);
    size_t length = top ? strlen(top) : 0;
    if (output && top && strncmp(output, top, length) == 0 &&
        (!output[length] || output[length] == '/'))
        add_argument(&queue->options->request, "--output-path=.", output + length);
    free(output);
    free(top);
}

/* Searches `path` with what has been added to the request since it had `common_size` bytes. */
static int send_search(struct search_queue *queue, const char *path, size_t common_size)
{
    struct search_options *options = queue->options;
    struct buffer *request = &options->request;
    if (options->command == SEARCH_GREP && options->file_names == CHOICE_ALWAYS)
        add_argument(request, "--", "with-filename");
    if (queue->kind == QUEUE_FILTERED && options->glob_count)
        add_argument(request, "--", "filtered");
    add_output_path(queue, path);
    terminal_begin(&queue->terminal);
    int result = buffer_status(request);
    if (!result)
        result = queue->route.search(&queue->route, path, buffer_bytes(request), &queue->terminal);
    terminal_end(&queue->terminal);
    request->size = common_size;
    return result;
}

int queue_try(struct search_queue *queue, const char *path, const char *shown_as)
{
    size_t common_size = queue->options->request.size;
    add_argument(&queue->options->request, "--shown-as=", shown_as);
    return send_search(queue, path, common_size);
}

/* The length of the path of the deepest directory that holds, or is, each of the places. */
static size_t common_length(const struct location *locations, size_t count)
{
    const char *first = locations[0].path;
    size_t length = strlen(first);
    for (size_t i = 0; i < count; i++) {
        const char *path = locations[i].path;
        size_t same = 0;
        while (same < length && path[same] == first[same])
            same++;
        bool ends = path[same] == '/' || (!path[same] && locations[i].is_directory);
        if (same < length || !ends)
            while (same && first[--same] != '/')
                continue;
        length = same;
    }
    return length;
}

/* A search of the directory with this length does not reach into snapshots from above them. */
static bool enter_snapshots(const struct location *locations, size_t count, size_t length)
{
    static const char name[] = "/" STORE_SNAPSHOTS_NAME;
    size_t from = length < strlen(name) ? 0 : length - strlen(name);
    for (size_t i = 0; i < count; i++)
        if (strstr(locations[i].path + from, name))
            return true;
    return false;
}

/* False if they must be searched one by one. */
static bool search_together(struct search_queue *queue, char *const *names,
                            const struct location *locations, size_t count)
{
    struct buffer *request = &queue->options->request;
    size_t length = common_length(locations, count), common_size = request->size;
    char *above = strndup(locations[0].path, length ? length : 1);
    struct location location = {0};
    bool done = above && !enter_snapshots(locations, count, length) &&
                !queue->route.locate(&queue->route, above, &location) &&
                location.mount == locations[0].mount;
    if (done) {
        for (size_t i = 0; i < count; i++) {
            const char *below = locations[i].path + length;
            add_argument(request, "--shown-as=", names[i]);
            add_argument(request, "./", below + (*below == '/'));
        }
        done = !send_search(queue, above, common_size);
    }
    free(location.path);
    free(above);
    return done;
}

static void search_stored(struct search_queue *queue)
{
    const struct string_list *names = &queue->names;
    size_t fewest = queue->options->command == SEARCH_QUERY ? 2 : TOGETHER_MIN;
    struct location *locations =
        names->count >= fewest ? calloc(names->count, sizeof *locations) : NULL;
    for (size_t i = 0; locations && i < names->count; i++)
        queue->route.locate(&queue->route, names->items[i], &locations[i]);
    for (size_t start = 0, end; start < names->count && !queue->terminal.ended; start = end) {
        for (end = start + 1; locations && end < names->count; end++)
            if (!locations[start].path || !locations[end].path ||
                locations[end].mount != locations[start].mount)
                break;
        if (locations && end - start >= fewest &&
            search_together(queue, names->items + start, locations + start, end - start))
            continue;
        for (size_t i = start; i < end && !queue->terminal.ended; i++) {
            const char *path = path_of(names->items[i]);
            int result = queue_try(queue, path, names->items[i]);
            if (result)
                terminal_refuse(&queue->terminal, path, refusal_in_words(result));
        }
    }
    for (size_t i = 0; locations && i < names->count; i++)
        free(locations[i].path);
    free(locations);
}

struct stream_list {
    const struct search_queue *queue;
    const struct string_list *names;
    const int *files; /* may be NULL */
};

static int open_stream(void *context, size_t index, struct byte_stream **stream)
{
    const struct stream_list *list = context;
    const struct search_queue *queue = list->queue;
    const struct stat *output = queue->output.st_mode ? &queue->output : NULL;
    int result, file = list->files ? list->files[index] : -1;
    if (file < 0) {
        result = queue->route.open(&queue->route, list->names->items[index], output, stream);
    } else {
        /* A query's are spooled, and so this process's own. */
        bool shared = queue->options->command == SEARCH_GREP;
        file = fcntl(file, F_DUPFD_CLOEXEC, 0);
        result = file < 0 ? -errno : file_stream_open(file, shared, output, stream);
    }
    return result || !queue->options->search_zip ? result : decompress_wrap(stream);
}

static void search_streams(struct search_queue *queue, const struct string_list *names,
                           const int *files)
{
    struct stream_list list = {queue, names, files};
    struct search_streams streams = {names->items, names->count, open_stream, &list};
    terminal_begin(&queue->terminal);
    in_process_search(queue->options, &streams, NULL, 0, &queue->terminal);
    terminal_end(&queue->terminal);
}

static void search_compressed(void *context, struct bytes names)
{
    struct search_queue *queue = context;
    struct search_options *options = queue->options;
    struct string_list list = {0};
    int result = names.data[names.size - 1] ? -EPROTO : 0;
    for (size_t at = 0; !result && at < names.size; at += strlen((const char *)names.data + at) + 1)
        result = string_list_add(&list, (const char *)names.data + at);
    /* As in a store, the name is shown unless the file is all that the user named. */
    if (!result && options->file_names == CHOICE_AUTO &&
        (!options->paths.count || strcmp(options->paths.items[0], list.items[0]) != 0))
        options->file_names = CHOICE_ALWAYS;
    if (result)
        terminal_refuse(&queue->terminal, "compressed files", error_cause(result));
    else
        search_streams(queue, &list, NULL);
    string_list_free(&list);
}

/* As in grep: with less than whole lines to print, or only one, the output cannot feed itself. */
static void find_output(struct search_queue *queue)
{
    const struct search_options *options = queue->options;
    if (options->command != SEARCH_GREP || options->report != REPORT_LINES ||
        options->max_count <= 1 || fstat(STDOUT_FILENO, &queue->output) ||
        !S_ISREG(queue->output.st_mode))
        queue->output.st_mode = 0;
}

void queue_init(struct search_queue *queue, struct search_options *options, struct route route)
{
    *queue = (struct search_queue){
        .options = options,
        .route = route,
        .terminal = {.options = options, .search_compressed = search_compressed, .context = queue},
        .streams_max = STREAMS_FIRST};
    find_output(queue);
}

static void drop_last(struct search_queue *queue)
{
    char *name = queue->names.items[--queue->names.count];
    if (queue->files[queue->names.count] >= 0)
        close(queue->files[queue->names.count]);
    queue->name_bytes -= strlen(name);
    free(name);
}

void queue_flush(struct search_queue *queue)
{
    if (queue->names.count && !queue->terminal.ended) {
        if (queue->kind == QUEUE_STREAMS)
            search_streams(queue, &queue->names, queue->files);
        else
            search_stored(queue);
    }
    while (queue->names.count)
        drop_last(queue);
}

static bool is_full(struct search_queue *queue)
{
    if (queue->options->rank || queue->options->stats)
        return false;
    if (queue->kind != QUEUE_STREAMS)
        return queue->name_bytes >= NAME_BYTES_MAX;
    if (queue->names.count < queue->streams_max)
        return false;
    queue->streams_max *= 4;
    return true;
}

void queue_add(struct search_queue *queue, enum queue_kind kind, const char *name, int file)
{
    if (kind != queue->kind || is_full(queue))
        queue_flush(queue);
    queue->kind = kind;
    size_t index = queue->names.count;
    if (array_reserve(&queue->files, &queue->file_capacity, index + 1, sizeof *queue->files) ||
        string_list_add(&queue->names, name)) {
        if (file >= 0)
            close(file);
        queue_refuse(queue, name, -ENOMEM);
        return;
    }
    queue->files[index] = file;
    queue->name_bytes += strlen(name);
    queue->added++;
}

bool queue_take_back(struct search_queue *queue, uint64_t added)
{
    if (queue->added - added > queue->names.count)
        return false;
    for (; queue->added > added; queue->added--)
        drop_last(queue);
    return true;
}

void queue_refuse(struct search_queue *queue, const char *name, int cause)
{
    if (!queue->options->rank) /* which needs all of its files in one search */
        queue_flush(queue);
    if (!queue->terminal.ended)
        terminal_refuse(&queue->terminal, name, refusal_in_words(cause));
}

int queue_close(struct search_queue *queue)
{
    queue_flush(queue);
    string_list_free(&queue->names);
    free(queue->files);
    return terminal_close(&queue->terminal);
}
