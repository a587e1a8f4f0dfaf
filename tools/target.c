#include "tools/target.h"

#include "fs/fuse/control_ioctl.h"
#include "tools/common/command.h"

#include <fcntl.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

/* The kernel answers open and stat from its cache, but asks the daemon for statfs. */
static int open_root(struct target *target)
{
    struct statfs space;
    target->root = open(target->mount.point, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (target->root >= 0 && fstatfs(target->root, &space) == 0)
        return 0;
    int result = -errno;
    target_close(target);
    return result;
}

/* An automount is not in the mount table until its directory is opened. */
static void trigger_automount(const char *path)
{
    int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory >= 0)
        close(directory);
}

int target_open(const char *name, struct target *target)
{
    *target = (struct target){.name = name, .root = -1};
    trigger_automount(name);
    char path[PATH_MAX];
    int result = mounts_canonical(name, path);
    if (!result && mounts_find_at(path, &target->mount)) {
        mounts_ask_store(&target->mount);
        result = open_root(target);
    } else if (!result && mounts_find_writer(path, &target->mount)) {
        open_root(target); /* if the mount is dead or someone else's, the store itself will do */
    } else if (!result) {
        memcpy(target->mount.store, path, sizeof path);
    }
    if (result)
        complain("cannot open %s: %s", name, error_cause(result));
    return result;
}

void target_close(struct target *target)
{
    if (target->root >= 0)
        close(target->root);
    target->root = -1;
}

int target_open_store(const struct target *target, enum store_access access, struct store **store)
{
    *store = NULL;
    if (target->root >= 0)
        return 0;
    return command_open_store(target->mount.store, (struct store_options){.access = access}, store);
}

int target_sync(const struct target *target)
{
    if (target->root < 0 ||
        (syncfs(target->root) == 0 && ioctl(target->root, SCDC_CONTROL_SYNC) == 0))
        return 0;
    int result = -errno;
    complain("cannot save everything in %s: %s%s", target->mount.point, error_cause(result),
             result == -EIO ? "; the daemon's log has the cause" : "");
    return result;
}
