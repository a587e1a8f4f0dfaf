/* scdc stat */
#include "fs/store/report.h"
#include "tools/command.h"
#include "tools/target.h"

#include <stdio.h>
#include <sys/xattr.h>

static const struct usage_rules rules = {
    "Usage: scdc stat [--json] TARGET\n"
    "Show the sizes of a mount or a store: how much it holds, how much that takes, and\n"
    "where the stored bytes are. Percentages are of the plain bytes.\n"
    "\n"
    "  --json   print one JSON object\n",
    "json", "TARGET", 1};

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
    struct store *store = NULL;
    int result = target->root >= 0
                     ? 0
                     : command_open_store(target->mount.store, (struct store_options){0}, &store);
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

int command_stat(int argc, char **argv)
{
    bool as_json;
    int status;
    char **operands = command_parse(argc, argv, &rules, &as_json, &status);
    if (!operands)
        return status;
    struct target target;
    int result = target_open(operands[0], &target);
    if (!result)
        result = print_stats(&target, as_json);
    target_close(&target);
    return exit_status_of(result);
}
