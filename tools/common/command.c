#include "tools/common/command.h"

#include "codec/libc.h"
#include "fs/os/mounts.h"
#include "fs/search/text/escape.h"
#include "tools/common/progress.h"

#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int complain(const char *format, ...)
{
    /* Of any length: the cause comes last, after a path that may be thousands of names deep. */
    char *sentence;
    va_list arguments;
    va_start(arguments, format);
    int size = vasprintf(&sentence, format, arguments);
    va_end(arguments);
    struct buffer text = {.failed = size < 0};
    if (size >= 0) {
        escape_message(&text, (struct bytes){(const uint8_t *)sentence, (size_t)size});
        buffer_put_u8(&text, 0);
        free(sentence);
    }
    progress_clear();
    fprintf(stderr, "scdc: %s\n", text.failed ? error_cause(-ENOMEM) : (const char *)text.data);
    buffer_free(&text);
    return EXIT_TROUBLE;
}

int exit_status_of(int code)
{
    return !code ? 0 : code == -EDAMAGED ? EXIT_DAMAGE : EXIT_TROUBLE;
}

int exit_status_worse(int status, int other)
{
    return other > status ? other : status;
}

static void print_notice(void *context, const char *sentence)
{
    (void)context;
    complain("%s", sentence);
}

/* Finds the mount that `path` is, or lies in. */
static bool find_mount_around(const char *path, struct mount *mount)
{
    char canonical[PATH_MAX];
    for (char *at = realpath(path, canonical); at && strcmp(at, "/") != 0; at = dirname(at))
        if (mounts_find_at(at, mount))
            return true;
    return false;
}

void command_leave_store(struct store *store)
{
    /* Within reach, so that it does not count as a leak. */
    static struct store *volatile left;
    left = store;
    (void)left;
}

int command_open_store(const char *path, struct store_options options, struct store **store)
{
    options.notice = print_notice;
    if (options.access != STORE_READ && !options.lock_wait_ms)
        options.lock_wait_ms = mounts_lock_wait_ms(path);
    if (options.access == STORE_READ)
        libc_expect_large_heap();
    struct error error;
    int result = store_open(path, &options, store, &error);
    struct mount mount;
    if (result == -ENOTEMPTY && find_mount_around(path, &mount))
        complain("%s is not a store, but part of the mount %s, whose store is %s", path,
                 mount.point, mount.store);
    else if (result)
        complain("%s", error.text);
    return result;
}
