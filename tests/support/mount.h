/* Real mounts for cmocka tests.
 *
 * A mount that cannot be made fails the test. So does a daemon that ends badly or logs something
 * unexpected, a sanitizer report included. A daemon is killed after two minutes, which frees any
 * call stuck on it, and unmounts if the test's process dies. Call these from the main thread.
 */
#ifndef TESTS_SUPPORT_MOUNT_H
#define TESTS_SUPPORT_MOUNT_H

#include "tests/support/scratch.h"

#include <sys/stat.h>
#include <sys/types.h>

struct mount {
    struct path scratch; /* holds the next three; free for the test's own files */
    struct path store;
    struct path point;
    struct path log;
    const char *allowed_log; /* an extended regular expression for expected lines, or NULL */
    pid_t daemon;            /* 0 while not mounted */
};

/* cmocka fixtures: *state is a struct mount, with an empty store mounted. The teardown copes with
 * a test that failed, or left the store unmounted. */
int mount_setup(void **state);
int mount_teardown(void **state);
#define mount_test(test) cmocka_unit_test_setup_teardown(test, mount_setup, mount_teardown)

/* `options` is what follows -o, or NULL. */
void mount_start(struct mount *mount, const char *options);
/* Unmounts, and waits for the daemon. */
void mount_stop(struct mount *mount);
void mount_restart(struct mount *mount);
/* kill -9, and clears the dead mount away. */
void mount_kill(struct mount *mount);

struct path mount_path(const struct mount *mount, const char *name);
/* As open(2), with mode 0644 for a new file. */
int mount_open(const struct mount *mount, const char *name, int flags);
/* As lstat(2). */
struct stat mount_status(const struct mount *mount, const char *name);
/* Runs `scdc optimize` on the mount, and returns its exit status. */
int mount_optimize(const struct mount *mount);

#endif
