/* scdc check: verifies a store, and repairs it. */
#include "fs/store/check.h"

#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/common/progress.h"
#include "tools/target.h"

#include <inttypes.h>
#include <stdio.h>

static const char help[] =
    "Usage: scdc check [--repair] STORE\n"
    "Verify every stored byte, and name the files and ranges that cannot be read.\n"
    "Exits with 0 if all is well, 1 if there is damage, and 2 on any other failure.\n"
    "\n"
    "  --repair   restore vocabularies and checkpoints from their parity, move intact data\n"
    "             out of damaged segments, and make a store with missing or foreign segments\n"
    "             usable again. If two writers have forked it, keep one side and copy the other\n"
    "             to STORE/fork-1. The store must not be mounted. Exits with 1 if data was lost.\n";

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"repair", NULL}},
    .operands = "STORE",
    .operand_count = 1,
};

static void print_lost(void *context, struct bytes path, uint64_t from, uint64_t to)
{
    (void)context;
    complain("%.*s: bytes %" PRIu64 " to %" PRIu64 " are damaged", (int)path.size,
             (const char *)path.data, from, to - 1);
}

static void show(void *context, uint64_t done, uint64_t total)
{
    (void)context;
    progress_show("checking", done, total);
}

static int conclude(const struct check_job *job, bool repaired)
{
    printf("%" PRIu64 " files, %" PRIu64 " bytes checked: ", job->files, job->checked_bytes);
    if (job->lost_ranges)
        printf("%" PRIu64 " damaged ranges%s\n", job->lost_ranges,
               repaired ? "; the rest is repaired" : "");
    else if (job->lost_changes)
        puts(repaired ? "went back to an earlier state" : "recent changes are lost");
    else if (job->other_sides)
        puts(repaired ? "both sides of the fork are kept"
                      : "the store has forked; run with --repair");
    else if (job->flaws)
        puts(repaired ? "repaired, nothing lost"
                      : "every file is whole, but the store is damaged; run with --repair");
    else
        puts("no damage");
    return job->lost_ranges || job->lost_changes || (job->flaws && !repaired) ? -EDAMAGED : 0;
}

static int check(const char *path, bool repair)
{
    struct store *store;
    struct store_options options = {.access = repair ? STORE_WRITE : STORE_READ, .salvage = true};
    int result = command_open_store(path, options, &store);
    if (result)
        return result;
    struct check_job job = {.lost = print_lost, .progress = show};
    result = store_check(store, &job);
    if (!result && repair && (job.flaws || job.lost_ranges))
        result = store_repair(store);
    if (result == -ENODATA) {
        job.lost_changes = true;
        result = 0;
    }
    int closing = store_close(store);
    progress_clear();
    result = result ? result : closing;
    if (!result)
        return conclude(&job, repair);
    complain("cannot %s %s: %s", repair ? "repair" : "check", path, error_cause(result));
    return result;
}

static int run(const struct command_line *line)
{
    struct target target;
    int result = target_open(line->operands[0], &target);
    target_close(&target);
    return exit_status_of(result ? result
                                 : check(target.mount.store, command_line_value(line, "repair")));
}

int command_check(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
