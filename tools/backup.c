/* scdc backup: brings a copy of a store up to date. */
#include "fs/store/backup.h"

#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/common/progress.h"
#include "tools/target.h"

#include <inttypes.h>
#include <stdio.h>

static const char help[] =
    "Usage: scdc backup [--keep=N] [--nocreate] [--overwrite] TARGET DEST\n"
    "Make the directory DEST a consistent copy of a mount or a store, also while that is being\n"
    "written. Only what is new is copied, and verified. If the backup is interrupted, the\n"
    "previous one stays usable. Use DEST like any store: `scdcfs DEST MOUNTPOINT -o ro`,\n"
    "`scdc extract`, `scdc cat`, `scdc grep --store`.\n"
    "\n"
    "  --keep=N      DEST also holds its last N backups, this one included, as snapshots. Once\n"
    "                it has such a history, a backup without --keep adds to it and drops none\n"
    "  --nocreate    refuse a DEST that is missing or empty, as when its disk is not mounted\n"
    "  --overwrite   give up the changes that DEST has and TARGET lacks. Until this backup\n"
    "                is complete, a DEST without history is then not usable\n";

static const struct command_syntax syntax = {
    .help = help,
    .options = {{"keep", "a number"}, {"nocreate", NULL}, {"overwrite", NULL}},
    .operands = "TARGET and DEST",
    .operand_count = 2,
};

static void show(void *context, uint64_t done, uint64_t total)
{
    (void)context;
    progress_show("copying", done, total);
}

static int back_up(const char *source, const struct command_line *line, unsigned keep)
{
    struct store *store;
    int result = command_open_store(source, (struct store_options){.access = STORE_READ}, &store);
    if (result)
        return result;
    struct backup_job job = {.must_exist = command_line_value(line, "nocreate"),
                             .overwrite = command_line_value(line, "overwrite"),
                             .keep = keep,
                             .progress = show};
    struct error error;
    result = store_backup_with_history(store, line->operands[1], &job, &error);
    store_close(store);
    progress_clear();
    if (result)
        complain("%s", error.text);
    else
        printf("copied %" PRIu64 " of %" PRIu64 " bytes\n", job.copied_bytes, job.total_bytes);
    return result;
}

static int run(const struct command_line *line)
{
    unsigned keep = 0;
    if (command_line_number(line, "keep", 1, STORE_SNAPSHOTS_MAX, &keep))
        return EXIT_TROUBLE;
    struct target target;
    int result = target_open(line->operands[0], &target);
    if (result)
        return exit_status_of(result);
    /* A full or failing disk is when a backup of what did reach it matters most. */
    int syncing = target_sync(&target);
    target_close(&target);
    result = back_up(target.mount.store, line, keep);
    return exit_status_of(result ? result : syncing);
}

int command_backup(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
