/* scdc umount: saves, unmounts, and waits for the daemon to leave the store. */
#include "tools/command.h"
#include "tools/command_line.h"
#include "tools/progress.h"
#include "tools/target.h"

#include <sys/vfs.h>
#include <unistd.h>

static const char help[] =
    "Usage: scdc umount MOUNTPOINT\n"
    "Unmount, and return when everything is durable and the store is free.\n"
    "If the store's disk refuses some of the data, the mount stays, and keeps that data:\n"
    "free some space and try again, or give the data up with `fusermount3 -u`.\n";

static const struct command_syntax syntax = {
    .help = help,
    .operands = "MOUNTPOINT",
    .operand_count = 1,
};

/* After a bind mount, or a quick new one, the store is mounted still and will not come free. */
static void await_daemon(const struct mount *mount)
{
    enum {
        STEP_US = 2000,
        LONGEST_STEP_US = 50000
    };
    struct mount other;
    for (useconds_t step = STEP_US;
         store_has_writer(mount->store) && !mounts_find_writer(mount->store, &other);) {
        progress_show("waiting for the store", 0, 0);
        usleep(step);
        step += step < LONGEST_STEP_US ? step / 8 : 0;
    }
    progress_clear();
}

static int save(const struct mount *mount)
{
    struct statfs space;
    if (mount->is_read_only || (statfs(mount->point, &space) != 0 && errno == ENOTCONN))
        return 0;
    /* Root may unmount what it may not enter. The daemon then saves on its way out. */
    if (access(mount->point, R_OK) != 0)
        return 0;
    struct target target;
    int result = target_open(mount->point, &target);
    if (!result)
        result = target_sync(&target);
    target_close(&target);
    return result;
}

static int run(const struct command_line *line)
{
    char point[PATH_MAX];
    struct mount mount;
    if (mounts_canonical(line->operands[0], point) != 0 || !mounts_find_at(point, &mount))
        return complain("%s is not an scdcfs mount point", line->operands[0]);
    if (save(&mount) != 0)
        return complain("%s stays mounted, so that nothing is lost", point);
    int result = mounts_detach(point, false);
    if (result)
        return complain("cannot unmount %s: %s", point,
                        result == -ECANCELED ? "fusermount3 refused" : error_cause(result));
    if (!mount.is_read_only)
        await_daemon(&mount);
    return 0;
}

int command_umount(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
