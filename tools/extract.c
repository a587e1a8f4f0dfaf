/* scdc extract: copies files out of a store, without FUSE. */
#include "tools/command_line.h"
#include "tools/common/command.h"

#include "tools/transfer/recover.h"
#include "tools/transfer/trail.h"
#include "tools/transfer/unpack.h"

static const char help[] =
    "Usage: scdc extract [--overwrite] STORE DIR [PATH...]\n"
    "Copy a store's files, or only the PATHs, into DIR, without mounting it.\n"
    "\n"
    "  --overwrite   replace files that exist in DIR; otherwise they are named and kept\n"
    "\n"
    "DIR is created if it is missing. Each PATH is relative to the store's root, and is\n"
    "extracted to DIR/PATH. Links, special files, holes, modes, times and attributes are\n"
    "restored, and for root, owners. Nothing is written outside DIR. Damaged ranges are named\n"
    "and filled with zeros, and the exit status is then 1.\n";

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"overwrite", NULL}},
    .operands = "STORE and DIR",
    .operand_count = 2,
    .takes_more = true,
};

/* Returns the exit status. */
static int extract(struct unpack_job job, char *const *paths, int path_count)
{
    struct wanted wanted = {0};
    int status = 0;
    for (int i = 0; i < path_count; i++) {
        struct error error;
        if (wanted_add(&wanted, job.store, paths[i], &error))
            status = complain("%s", error.text);
    }
    job.wanted = &wanted;
    if (path_count == 0 || wanted.count > 0)
        status = exit_status_worse(status, unpack_tree(&job));
    wanted_free(&wanted);
    return status;
}

static int run(const struct command_line *line)
{
    const char *store_path = line->operands[0];
    struct unpack_job job = {.path = line->operands[1],
                             .overwrite = command_line_value(line, "overwrite")};
    trail_raise_file_limit();
    int status = recover_open(store_path, &job.store);
    if (!job.store)
        return status;
    stat(store_path, &job.store_status);
    status = exit_status_worse(status, extract(job, line->operands + 2, line->operand_count - 2));
    store_close(job.store);
    return status;
}

int command_extract(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
