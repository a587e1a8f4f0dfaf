/* Files that are made without a name, by O_TMPFILE. */
#include "fs/store/store.h"
#include "tests/support/mount.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/utsname.h>
#include <unistd.h>

static int open_unnamed(const struct mount *mount, const char *text)
{
    struct utsname system;
    assert_ok(uname(&system));
    if (strverscmp(system.release, "6.1") < 0)
        skip(); /* FUSE has no such request */
    int file = open(mount->point.text, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
    assert_true(file >= 0);
    assert_code(write(file, text, strlen(text)), (long)strlen(text));
    return file;
}

static int give_name(const struct mount *mount, int file, const char *name)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    return linkat(AT_FDCWD, path, AT_FDCWD, mount_path(mount, name).text, AT_SYMLINK_FOLLOW);
}

static struct store *read_store(const struct mount *mount)
{
    return stores_open(mount->store.text, (struct store_options){.access = STORE_READ});
}

static void it_has_no_name_until_it_is_linked(void **state)
{
    struct mount *mount = *state;
    struct stat status, before = mount_status(mount, "");
    mode_t mask = umask(027);
    int file = open_unnamed(mount, "first\n");
    umask(mask);
    assert_ok(fstat(file, &status));
    assert_int_equal(status.st_nlink, 0);
    assert_int_equal(status.st_mode, S_IFREG | 0640);
    assert_int_equal(mount_status(mount, "").st_mtim.tv_nsec, before.st_mtim.tv_nsec);
    assert_ok(give_name(mount, file, "file"));
    assert_int_equal(mount_status(mount, "file").st_ino, status.st_ino);
    assert_int_equal(mount_status(mount, "file").st_nlink, 1);
    assert_ok(unlink(mount_path(mount, "file").text));
    assert_fails(give_name(mount, file, "again"), ENOENT);
    assert_ok(close(file));
}

/* Optimizing moves the blocks and writes a checkpoint while the file has no name. */
static void once_linked_it_survives_a_kill_whole(void **state)
{
    struct mount *mount = *state;
    int file = open_unnamed(mount, "first\n");
    assert_ok(close(dup(file)));
    assert_ok(fchmod(file, 0604));
    assert_ok(mount_optimize(mount));
    assert_code(write(file, "second\n", 7), 7);
    assert_ok(give_name(mount, file, "file"));
    assert_ok(fsync(file));
    mount_kill(mount);
    close(file);
    mount_start(mount, NULL);
    assert_int_equal(mount_status(mount, "file").st_mode, S_IFREG | 0604);
    struct store *store = read_store(mount);
    stores_expect(store, "file", bytes_of_string("first\nsecond\n"));
    assert_ok(store_close(store));
}

static void unlinked_it_leaves_nothing_after_a_kill(void **state)
{
    struct mount *mount = *state;
    int early = open_unnamed(mount, "in a checkpoint\n");
    assert_ok(ftruncate(early, 16));
    assert_ok(mount_optimize(mount));
    int late = open_unnamed(mount, "in the log\n");
    assert_ok(ftruncate(late, 11));
    assert_ok(fsync(late));
    mount_kill(mount);
    close(early);
    close(late);
    struct store *store = read_store(mount);
    struct store_stats stats;
    assert_ok(store_measure(store, &stats));
    assert_int_equal(stats.inodes, 1);
    assert_int_equal(stats.codeword_bytes + stats.spelled_bytes + stats.other_data_bytes, 0);
    assert_ok(store_close(store));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        mount_test(it_has_no_name_until_it_is_linked),
        mount_test(once_linked_it_survives_a_kill_whole),
        mount_test(unlinked_it_leaves_nothing_after_a_kill),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
