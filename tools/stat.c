/* scdc stat: prints the sizes of a store, as measured here or by its daemon. */
#include "fs/store/report.h"
#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/target.h"

#include <stdio.h>
#include <sys/xattr.h>

static const char help[] =
    "Usage: scdc stat [--json] TARGET\n"
    "Show the sizes of a mount or a store: how much it holds, how much that takes, and\n"
    "where the stored bytes are. Percentages are of the plain bytes.\n"
    "\n"
    "  --json   print one JSON object\n";

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"json", NULL}},
    .operands = "TARGET",
    .operand_count = 1,
};

static int ask_mount(const struct target *target, bool as_json, struct buffer *out)
{
    enum {
        ROOM = 16384
    };
    if (!buffer_reserve(out, ROOM))
        return -ENOMEM;
    ssize_t size = fgetxattr(target->root, as_json ? "user.scdc.stat,json" : "user.scdc.stat",
                             out->data, ROOM);
    if (size < 0)
        return -errno;
    out->size = (size_t)size;
    return 0;
}

static int measure(struct store *store, bool as_json, struct buffer *out)
{
    struct store_stats stats;
    int result = store_measure(store, &stats);
    if (!result)
        (as_json ? report_json : report_text)(&stats, out);
    store_close(store);
    return result ? result : buffer_status(out);
}

static int print_stats(const struct target *target, bool as_json)
{
    struct store *store;
    int result = target_open_store(target, STORE_READ, &store);
    if (result)
        return result;
    struct buffer out = {0};
    result = store ? measure(store, as_json, &out) : ask_mount(target, as_json, &out);
    if (result)
        complain("cannot measure %s: %s", target->name, error_cause(result));
    else
        fwrite(out.data, 1, out.size, stdout);
    buffer_free(&out);
    return result;
}

static int run(const struct command_line *line)
{
    struct target target;
    int result = target_open(line->operands[0], &target);
    if (!result)
        result = print_stats(&target, command_line_value(line, "json"));
    target_close(&target);
    return exit_status_of(result);
}

int command_stat(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
