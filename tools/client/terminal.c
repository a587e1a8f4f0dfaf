#include "tools/client/terminal.h"

#include "fs/search/notices.h"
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
    terminal->search_has_printed = false;
}

/* This is called from within the search that named the files, which then goes on. */
static void search_compressed(struct terminal *terminal)
{
    struct buffer names = terminal->compressed;
    bool search_has_printed = terminal->search_has_printed;
    terminal->compressed = (struct buffer){0};
    if (names.failed)
        terminal_refuse(terminal, "compressed files", error_cause(-ENOMEM));
    else if (names.size && !terminal->ended)
        terminal->search_compressed(terminal->context, buffer_bytes(&names));
    terminal->search_has_printed = search_has_printed;
    buffer_free(&names);
}

void terminal_end(struct terminal *terminal)
{
    search_compressed(terminal);
    terminal->ended |= terminal->matched && terminal->options->report == REPORT_NOTHING;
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
    if (stream == SEARCH_COMPRESSED || stream == SEARCH_ADVICE || stream == SEARCH_HINT) {
        struct buffer *notices = stream == SEARCH_ADVICE ? &terminal->advice : &terminal->hints;
        buffer_put(stream == SEARCH_COMPRESSED ? &terminal->compressed : notices, bytes.data,
                   bytes.size);
        return 0;
    }
    search_compressed(terminal);
    if (stream == SEARCH_OUTPUT) {
        /* Each search leaves out the separator before its own first group. */
        if (terminal->has_printed && !terminal->search_has_printed &&
            terminal->options->group_separator)
            put_separator(terminal->options);
        terminal->has_printed = terminal->search_has_printed = true;
        put_output(bytes.data, bytes.size);
    } else if (!terminal->options->no_messages ||
               (stream != SEARCH_DENIED && stream != SEARCH_FAILED)) {
        put_messages(terminal, bytes);
    }
    return 0;
}

void terminal_refuse(struct terminal *terminal, const char *path, const char *reason)
{
    terminal->troubled = true;
    terminal_flush();
    if (!terminal->options->no_messages)
        complain("%s: %s", path, reason);
}

/* Each different line once, and the counts of compressed files as one. */
static void put_notices(struct terminal *terminal, struct buffer *notices)
{
    size_t compressed = 0;
    buffer_put_u8(notices, 0);
    const char *all = notices->failed ? "" : (const char *)notices->data;
    for (const char *line = all, *end; (end = strchr(line, '\n')); line = end + 1) {
        size_t size = (size_t)(end + 1 - line), count = notice_count_in(line);
        compressed += count;
        if (!count && !memmem(all, (size_t)(line - all), line, size))
            put_messages(terminal, (struct bytes){(const uint8_t *)line, size});
    }
    if (compressed) {
        struct error notice;
        notice_of_compressed_files(compressed, &notice);
        complain("%s", notice.text);
    }
}

int terminal_close(struct terminal *terminal)
{
    terminal_flush();
    put_notices(terminal, &terminal->advice);
    if (!terminal->matched)
        put_notices(terminal, &terminal->hints);
    buffer_free(&terminal->advice);
    buffer_free(&terminal->hints);
    if (terminal->matched && terminal->options->report == REPORT_NOTHING)
        return 0;
    return terminal->troubled ? EXIT_TROUBLE : !terminal->matched;
}
