/* scdc optimize: retrains and rewrites a store, by itself or through the store's daemon. */
#include "fs/fuse/control_ioctl.h"
#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/common/optimizing.h"
#include "tools/common/progress.h"
#include "tools/target.h"

static const char help[] =
    "Usage: scdc optimize [--index] TARGET\n"
    "Train a new vocabulary on what a mount or a store holds now, rewrite everything with it,\n"
    "and drop all that is left of deleted files. A mount stays usable meanwhile, and\n"
    "interrupting is safe at any point.\n"
    "\n"
    "  --index   also build the block index, and keep it up from now on\n";

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"index", NULL}},
    .operands = "TARGET",
    .operand_count = 1,
};

static int optimize_mount(int root, bool index)
{
    uint32_t flags = index ? SCDC_OPTIMIZE_INDEX : 0;
    if (ioctl(root, SCDC_CONTROL_OPTIMIZE, &flags) != 0)
        return -errno;
    for (struct scdc_optimize_progress progress;;) {
        if (ioctl(root, SCDC_CONTROL_PROGRESS, &progress) != 0)
            return -errno;
        if (progress.is_finished)
            return progress.result;
        optimizing_show(progress.phase, progress.done, progress.total);
    }
}

static int optimize_store(struct store *store, bool index)
{
    int result = optimizing_run(store, &(struct optimize_job){.index = index});
    int closing = store_close(store);
    return result ? result : closing;
}

static int optimize(const struct target *target, bool index)
{
    struct store *store;
    int result = target_open_store(target, STORE_WRITE, &store);
    if (result)
        return result;
    result = store ? optimize_store(store, index) : optimize_mount(target->root, index);
    progress_clear();
    if (result == -EDAMAGED)
        complain("%s has damaged blocks, which were left in place; `scdc check` names the files",
                 target->name);
    else if (result)
        complain("cannot optimize %s: %s", target->name,
                 result == -EBUSY ? "another optimize is running" : error_cause(result));
    return result;
}

static int run(const struct command_line *line)
{
    struct target target;
    int result = target_open(line->operands[0], &target);
    if (!result)
        result = optimize(&target, command_line_value(line, "index"));
    target_close(&target);
    return exit_status_of(result);
}

int command_optimize(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
