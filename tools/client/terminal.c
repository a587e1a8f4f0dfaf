#include "tools/client/terminal.h"

#include "fs/search/output/printer.h"
#include "tools/common/command.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static _Noreturn void die_of_write_error(int cause)
{
    _exit(complain("write error: %s", strerror(cause)));
}

static void put_output(const void *data, size_t size)
{
    if (size && fwrite(data, 1, size, stdout) != size)
        die_of_write_error(errno);
}

void terminal_flush(void)
{
    if (fflush(stdout))
        die_of_write_error(errno);
}

void terminal_check_reader(void)
{
    struct pollfd output = {.fd = STDOUT_FILENO};
    if (poll(&output, 1, 0) == 1 && (output.revents & POLLERR)) {
        raise(SIGPIPE);
        die_of_write_error(EPIPE);
    }
}

void terminal_begin(struct terminal *terminal)
{
    terminal->separator_due = terminal->has_printed && terminal->options->group_separator;
    terminal->advice_muted = terminal->advised;
}

static void put_separator(const struct search_options *options)
{
    struct palette palette = {0};
    struct buffer line = {0};
    if (options->color == CHOICE_ALWAYS)
        palette = palette_from(options->colors);
    printer_separator(options, &palette, &line);
    put_output(line.data, line.size);
    buffer_free(&line);
}

static void put_messages(struct terminal *terminal, struct bytes bytes)
{
    terminal_flush();
    for (size_t at = 0, size; at < bytes.size; at += size) {
        const uint8_t *newline = memchr(bytes.data + at, '\n', bytes.size - at);
        size = newline ? (size_t)(newline - bytes.data) + 1 - at : bytes.size - at;
        fprintf(stderr, "%s%.*s", terminal->in_message ? "" : "scdc: ", (int)size,
                (const char *)bytes.data + at);
        terminal->in_message = !newline;
    }
}

int terminal_write(void *context, enum search_stream stream, struct bytes bytes)
{
    struct terminal *terminal = context;
    if (!bytes.size)
        return 0;
    if (stream == SEARCH_OUTPUT) {
        if (terminal->separator_due)
            put_separator(terminal->options);
        terminal->separator_due = false;
        terminal->has_printed = true;
        put_output(bytes.data, bytes.size);
        return 0;
    }
    bool about_access = stream == SEARCH_DENIED || stream == SEARCH_FAILED;
    terminal->advised |= stream == SEARCH_ADVICE;
    if (!(about_access && terminal->options->no_messages) &&
        !(stream == SEARCH_ADVICE && terminal->advice_muted))
        put_messages(terminal, bytes);
    return 0;
}

void terminal_refuse(struct terminal *terminal, const char *path, const char *reason)
{
    terminal->troubled = true;
    terminal_flush();
    if (!terminal->options->no_messages)
        complain("%s: %s", path, reason);
}

int terminal_exit_status(const struct terminal *terminal)
{
    terminal_flush();
    if (terminal->matched && terminal->options->report == REPORT_NOTHING)
        return 0;
    return terminal->troubled ? EXIT_TROUBLE : !terminal->matched;
}
