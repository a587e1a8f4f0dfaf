#include "tools/client/client.h"

#include "tools/client/operands.h"
#include "tools/common/command.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    READ_SIZE = 64 * 1024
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

/* GREP_COLOR is the older name for the colour of matches, and GREP_COLORS outranks it. */
static char *colors_from_environment(void)
{
    const char *match = getenv("GREP_COLOR"), *all = getenv("GREP_COLORS");
    char *colors;
    if (!match || !*match || match[strspn(match, "0123456789;")])
        return all ? strdup(all) : NULL;
    return asprintf(&colors, "mt=%s:%s", match, all ? all : "") < 0 ? NULL : colors;
}

/* Settles what depends on this process: its terminal, its environment and its number of paths. */
static void complete_request(struct search_options *options)
{
    const char *terminal = getenv("TERM");
    if (options->color == CHOICE_AUTO && isatty(STDOUT_FILENO) && terminal &&
        strcmp(terminal, "dumb") != 0) {
        options->color = CHOICE_ALWAYS;
        buffer_printf(&options->request, "--color=always%c", 0);
    }
    if (options->color == CHOICE_ALWAYS && !options->colors &&
        (options->colors = colors_from_environment()))
        buffer_printf(&options->request, "--palette=%s%c", options->colors, 0);
    if (options->file_names == CHOICE_AUTO && options->paths.count > 1)
        options->file_names = CHOICE_ALWAYS;
}

/* Editors give their commands a pipe that they never write to, so an empty one is mentioned only if
 * nothing was found. */
static void mention_unread_input(const struct search_options *options, struct terminal *terminal)
{
    static const char notice[] =
        "searched the current directory (.), not standard input; give the path - to read that\n";
    struct stat status;
    int waiting = 0;
    if (options->paths.count || options->store || options->took_standard_input ||
        !options_want_notices(options) || fstat(STDIN_FILENO, &status) || S_ISCHR(status.st_mode))
        return;
    if (ioctl(STDIN_FILENO, FIONREAD, &waiting) == 0 && waiting > 0)
        terminal_write(terminal, SEARCH_ADVICE, bytes_of_string(notice));
    else if (S_ISFIFO(status.st_mode))
        terminal_write(terminal, SEARCH_HINT, bytes_of_string(notice));
}

/* Of a store that has lost some of its files, what is left is searched. */
static int open_store(const struct search_options *options, struct store **store, bool *salvaged)
{
    const char *path = options->store;
    struct store_options how = {.access = STORE_READ};
    int result = command_open_store(path, how, store);
    *salvaged = how.salvage = result == -EDAMAGED;
    return *salvaged ? command_open_store(path, how, store) : result;
}

static int run(struct search_options *options)
{
    static char output_buffer[64 * 1024];
    struct store *store = NULL;
    bool salvaged = false;
    if (options->store && open_store(options, &store, &salvaged))
        return EXIT_TROUBLE;
    setvbuf(stdout, output_buffer, _IOFBF, sizeof output_buffer);
    complete_request(options);
    struct search_queue queue;
    queue_init(&queue, options, store ? route_to_store(store) : route_through_mounts());
    queue.terminal.troubled = salvaged;
    operands_search(&queue);
    if (!queue.terminal.ended)
        mention_unread_input(options, &queue.terminal);
    int status = queue_close(&queue);
    if (store)
        command_leave_store(store);
    return status;
}

int client_main(enum search_command command, const char *help, int argc, char **argv)
{
    struct search_options options;
    struct error error;
    int status = 0;
    int result = options_from_command_line(command, (size_t)argc - 1, argv + 1, read_option_file,
                                           &options, &error);
    if (result == -EINVAL)
        status = complain("%s; try scdc %s --help", error.text, argv[0]);
    else if (result)
        status = complain("%s", error.text);
    else if (options.help)
        fputs(help, stdout);
    else if (options.version)
        puts("scdc " SCDC_VERSION);
    else
        status = options_select_nothing(&options) ? 1 : run(&options);
    options_free(&options);
    return status;
}
