#include "tools/client/client.h"

#include "tools/client/route.h"
#include "tools/common/command.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    /* Paths searched together share one compiled pattern and all cores, but need a view of the
     * whole directory above them. For grep that is not worth it with fewer paths than this. */
    TOGETHER_MIN = 4,
    READ_SIZE = 64 * 1024,
};

struct client {
    struct search_options options;
    struct terminal terminal;
    struct route route;
};

static int read_option_file(const char *path, struct buffer *contents)
{
    bool standard = strcmp(path, "-") == 0;
    int file = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return -errno;
    int result = 0;
    for (ssize_t got = 1; !result && got;) {
        uint8_t *room = buffer_reserve(contents, READ_SIZE);
        got = room ? read(file, room, READ_SIZE) : -1;
        if (got < 0)
            result = room ? -errno : -ENOMEM;
        else if ((contents->size += (size_t)got) > OPTIONS_REQUEST_MAX)
            result = -E2BIG;
    }
    if (!standard)
        close(file);
    return result;
}

static void add_argument(struct buffer *request, const char *start, const char *rest)
{
    buffer_put_string(request, start);
    buffer_put(request, rest, strlen(rest) + 1);
}

/* Settles what depends on this process: its terminal, its environment and its number of paths. */
static void complete_request(struct search_options *options)
{
    const char *terminal = getenv("TERM"), *colors = getenv("GREP_COLORS");
    if (options->color == CHOICE_AUTO && isatty(STDOUT_FILENO) && terminal &&
        strcmp(terminal, "dumb") != 0) {
        options->color = CHOICE_ALWAYS;
        add_argument(&options->request, "--color=", "always");
    }
    if (options->color == CHOICE_ALWAYS && !options->colors && colors) {
        options->colors = strdup(colors);
        add_argument(&options->request, "--palette=", colors);
    }
    if (options->command == SEARCH_GREP && options->file_names == CHOICE_AUTO &&
        options->paths.count > 1)
        add_argument(&options->request, "--", "with-filename");
}

static const char *refusal_in_words(int result)
{
    switch (result) {
    case -ENOTTY:
        return "not in an scdcfs mount; use grep for plain files, or --store for a store";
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

/* Searches `path` with what has been added to the request since it had `common_size` bytes. */
static int send_search(struct client *client, const char *path, size_t common_size)
{
    struct buffer *request = &client->options.request;
    struct terminal *terminal = &client->terminal;
    terminal_begin(terminal);
    int result = buffer_status(request);
    if (!result)
        result = client->route.search(&client->route, path, buffer_bytes(request), terminal);
    request->size = common_size;
    terminal->ended |= terminal->matched && client->options.report == REPORT_NOTHING;
    return result;
}

static void search_alone(struct client *client, const char *path, const char *shown_as)
{
    size_t common_size = client->options.request.size;
    if (!client->route.store && strcmp(path, "-") == 0) {
        terminal_refuse(&client->terminal, "standard input", refusal_in_words(-ENOTTY));
        return;
    }
    add_argument(&client->options.request, "--shown-as=", shown_as);
    int result = send_search(client, path, common_size);
    if (result)
        terminal_refuse(&client->terminal, path, refusal_in_words(result));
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

/* False if they must be searched one by one. */
static bool search_together(struct client *client, char *const *names,
                            const struct location *locations, size_t count)
{
    struct buffer *request = &client->options.request;
    size_t length = common_length(locations, count), common_size = request->size;
    char *above = strndup(locations[0].path, length ? length : 1);
    struct location location = {0};
    bool done = above && !client->route.locate(&client->route, above, &location) &&
                location.mount == locations[0].mount;
    if (done) {
        for (size_t i = 0; i < count; i++) {
            const char *below = locations[i].path + length;
            add_argument(request, "--shown-as=", names[i]);
            add_argument(request, "./", below + (*below == '/'));
        }
        done = !send_search(client, above, common_size);
    }
    free(location.path);
    free(above);
    return done;
}

/* Locates the paths. A ranking needs all of its paths in one search, so for a query those that do
 * not exist are reported first and dropped. */
static void locate_paths(struct client *client, struct location *locations)
{
    struct string_list *paths = &client->options.paths;
    size_t kept = 0;
    for (size_t i = 0; i < paths->count; i++) {
        char *path = paths->items[i];
        int result = client->route.locate(&client->route, path, &locations[kept]);
        if (result && result != -EINVAL && client->options.command == SEARCH_QUERY) {
            terminal_refuse(&client->terminal, path, refusal_in_words(result));
            free(path);
        } else {
            paths->items[kept++] = path;
        }
    }
    paths->count = kept;
}

static void search_paths(struct client *client)
{
    const struct string_list *paths = &client->options.paths;
    size_t fewest = client->options.command == SEARCH_QUERY ? 2 : TOGETHER_MIN;
    struct location *locations =
        paths->count >= fewest ? calloc(paths->count, sizeof *locations) : NULL;
    if (locations)
        locate_paths(client, locations);
    for (size_t start = 0, end; start < paths->count && !client->terminal.ended; start = end) {
        for (end = start + 1; locations && end < paths->count; end++)
            if (!locations[start].path || !locations[end].path ||
                locations[end].mount != locations[start].mount)
                break;
        if (locations && end - start >= fewest &&
            search_together(client, paths->items + start, locations + start, end - start))
            continue;
        for (size_t i = start; i < end && !client->terminal.ended; i++)
            search_alone(client, paths->items[i], paths->items[i]);
    }
    for (size_t i = 0; locations && i < paths->count; i++)
        free(locations[i].path);
    free(locations);
}

/* Of a store that has lost some of its files, what is left is searched. */
static int open_store(struct client *client, struct store **store)
{
    struct store_options how = {.access = STORE_READ};
    int result = command_open_store(client->options.store, how, store);
    if (result != -EDAMAGED)
        return result;
    client->terminal.troubled = true;
    how.salvage = true;
    return command_open_store(client->options.store, how, store);
}

static int run(struct client *client)
{
    static char output_buffer[64 * 1024];
    struct store *store = NULL;
    if (client->options.store && open_store(client, &store))
        return EXIT_TROUBLE;
    setvbuf(stdout, output_buffer, _IOFBF, sizeof output_buffer);
    client->route = store ? route_to_store(store) : route_through_mounts();
    client->terminal.options = &client->options;
    complete_request(&client->options);
    if (client->options.paths.count)
        search_paths(client);
    else
        search_alone(client, ".", "");
    int status = terminal_exit_status(&client->terminal);
    if (store)
        store_close(store);
    return status;
}

int client_main(enum search_command command, const char *help, int argc, char **argv)
{
    struct client client = {0};
    struct error error;
    int status = 0;
    int result = options_from_command_line(command, (size_t)argc - 1, argv + 1, read_option_file,
                                           &client.options, &error);
    if (result == -EINVAL)
        status = complain("%s; try scdc %s --help", error.text, argv[0]);
    else if (result)
        status = complain("%s", error.text);
    else if (client.options.help)
        fputs(help, stdout);
    else if (client.options.version)
        puts("scdc " SCDC_VERSION);
    else
        status = options_select_nothing(&client.options) ? 1 : run(&client);
    options_free(&client.options);
    return status;
}
