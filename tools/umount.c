/* scdc umount: saves, unmounts, and waits for the daemon to leave the store. */
#include "fs/os/clock.h"
#include "tools/command_line.h"
#include "tools/common/command.h"
#include "tools/common/progress.h"
#include "tools/target.h"

#include <fcntl.h>
#include <unistd.h>

static const char help[] =
    "Usage: scdc umount MOUNTPOINT\n"
    "Unmount, and return when everything is durable and the store is free,\n"
    "unless it is still mounted elsewhere.\n"
    "If the store's disk refuses some of the data, the mount stays, and keeps that data:\n"
    "free some space and try again, or give the data up with `fusermount3 -u`.\n";

static const struct command_syntax syntax = {
    .help = help,
    .operands = "MOUNTPOINT",
    .operand_count = 1,
};

/* After a bind mount, or a quick new one, the store is mounted still and will not come free. Nor
 * will it while the filesystem lives on out of sight, which only its `settings` show. A namespace
 * that copied the mount is often short-lived, so that gets a little time. */
static bool await_daemon(const struct mount *mount, int settings)
{
    enum {
        STEP_US = 2000,
        LONGEST_STEP_US = 50000,
        OUT_OF_SIGHT_US = 2000000
    };
    struct mount other;
    uint64_t start_us = monotonic_us();
    bool lives_on = false;
    for (useconds_t step = STEP_US; !lives_on && store_has_writer(mount->store) &&
                                    !mounts_find_writer(mount->store, &other);) {
        lives_on = monotonic_us() - start_us > OUT_OF_SIGHT_US && settings >= 0 &&
                   faccessat(settings, "read_ahead_kb", F_OK, 0) == 0;
        progress_show("waiting for the store", 0, 0);
        usleep(step);
        step += step < LONGEST_STEP_US ? step / 8 : 0;
    }
    progress_clear();
    return !lives_on;
}

static int save(const struct mount *mount)
{
    if (mount->is_read_only || mounts_is_dead(mount))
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

/* A daemon that has had a signal may detach its mount first. */
static int detach(const struct mount *mount, int settings)
{
    int result = mounts_is_on_top(mount) ? mounts_detach(mount->point, false) : 0;
    if (result && mounts_is_on_top(mount))
        return complain("cannot unmount %s: %s", mount->point,
                        result == -ECANCELED ? "fusermount3 refused" : error_cause(result));
    if (!mount->is_read_only && !await_daemon(mount, settings))
        complain("%s is unmounted, but %s stays in use: another mount namespace, or a detached "
                 "mount, still has it",
                 mount->point, mount->store);
    return 0;
}

static int run(const struct command_line *line)
{
    char point[PATH_MAX];
    struct mount mount;
    if (mounts_canonical(line->operands[0], point) != 0 || !mounts_find_at(point, &mount))
        return complain("%s is not an scdcfs mount point", line->operands[0]);
    mounts_ask_store(&mount);
    if (save(&mount) != 0)
        return complain("%s stays mounted, so that nothing is lost; copy out what you need, and "
                        "`fusermount3 -u` gives up the rest",
                        point);
    int settings = mounts_open_settings(&mount), status = detach(&mount, settings);
    if (settings >= 0)
        close(settings);
    return status;
}

int command_umount(int argc, char **argv)
{
    return command_line_run(argc, argv, &syntax, run);
}
