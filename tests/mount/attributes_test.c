/* Modes, owners, times and extended attributes on a real mount. */
#include "tests/support/mount.h"
#include "tests/support/testing.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

static struct path make_file(const struct mount *mount)
{
    struct path path = mount_path(mount, "file");
    file_write(path.text, (struct bytes){(const uint8_t *)"text\n", 5});
    return path;
}

static void expect_time(struct timespec found, struct timespec wanted)
{
    assert_code(found.tv_sec, wanted.tv_sec);
    assert_code(found.tv_nsec, wanted.tv_nsec);
}

static void status_survives_a_kill_and_a_remount(void **state)
{
    const struct timespec times[] = {{-2000000000, 1}, {40000000000, 999999999}};
    struct mount *mount = *state;
    struct path path = make_file(mount);
    assert_ok(chown(path.text, 4000000000, 65537));
    assert_ok(chmod(path.text, 07531));
    assert_ok(utimensat(AT_FDCWD, path.text, times, 0));
    assert_ok(chmod(mount->point.text, 01770));
    struct stat before = mount_status(mount, "file"), root = mount_status(mount, ".");
    mount_kill(mount);
    for (int round = 0; round < 2; round++) {
        mount_start(mount, NULL);
        struct stat status = mount_status(mount, "file");
        assert_int_equal(status.st_uid, 4000000000);
        assert_int_equal(status.st_gid, 65537);
        assert_int_equal(status.st_mode, S_IFREG | 07531);
        expect_time(status.st_atim, times[0]);
        expect_time(status.st_mtim, times[1]);
        expect_time(status.st_ctim, before.st_ctim);
        assert_int_equal(mount_status(mount, ".").st_mode, S_IFDIR | 01770);
        expect_time(mount_status(mount, ".").st_mtim, root.st_mtim);
        mount_stop(mount);
    }
}

static void a_time_set_before_close_outlasts_the_flush(void **state)
{
    const struct timespec times[] = {{0, UTIME_OMIT}, {1234567890, 123456789}};
    struct mount *mount = *state;
    int file = mount_open(mount, "file", O_WRONLY | O_CREAT);
    assert_code(write(file, "text\n", 5), 5);
    assert_ok(futimens(file, times));
    assert_ok(close(file));
    mount_kill(mount);
    mount_start(mount, NULL);
    expect_time(mount_status(mount, "file").st_mtim, times[1]);
}

static void optimize_changes_no_time(void **state)
{
    struct mount *mount = *state;
    make_file(mount);
    struct stat before = mount_status(mount, "file");
    assert_ok(mount_optimize(mount));
    mount_restart(mount);
    expect_time(mount_status(mount, "file").st_mtim, before.st_mtim);
    expect_time(mount_status(mount, "file").st_ctim, before.st_ctim);
}

static void every_change_of_contents_sets_the_time(void **state)
{
    const struct timespec old[] = {{1, 0}, {1, 0}};
    struct mount *mount = *state;
    struct path path = make_file(mount);
    int file = mount_open(mount, "file", O_WRONLY);
    for (int change = 0; change < 4; change++) {
        assert_ok(futimens(file, old));
        if (change == 0)
            assert_code(write(file, "x", 1), 1);
        else if (change == 1)
            assert_ok(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 2));
        else if (change == 2)
            assert_ok(truncate(path.text, 2));
        else
            assert_ok(close(mount_open(mount, "file", O_WRONLY | O_TRUNC)));
        assert_true(mount_status(mount, "file").st_mtim.tv_sec > 1);
    }
    assert_code(mount_status(mount, "file").st_size, 0);
    assert_ok(close(file));
}

static void user_attributes_are_set_listed_and_removed(void **state)
{
    struct mount *mount = *state;
    struct path path = make_file(mount);
    assert_fails(setxattr(path.text, "user.kept", "", 0, XATTR_REPLACE), ENODATA);
    assert_ok(setxattr(path.text, "user.kept", "old", 3, XATTR_CREATE));
    assert_fails(setxattr(path.text, "user.kept", "", 0, XATTR_CREATE), EEXIST);
    assert_ok(setxattr(path.text, "user.kept", "a\0b\xff", 4, XATTR_REPLACE));
    assert_ok(setxattr(path.text, "user.gone", "x", 1, 0));
    assert_ok(removexattr(path.text, "user.gone"));
    assert_fails(removexattr(path.text, "user.gone"), ENODATA);
    assert_ok(setxattr(mount->point.text, "user.empty", "", 0, 0));
    mount_restart(mount);
    char found[32];
    assert_code(getxattr(path.text, "user.kept", NULL, 0), 4);
    assert_fails(getxattr(path.text, "user.kept", found, 3), ERANGE);
    assert_code(getxattr(path.text, "user.kept", found, sizeof found), 4);
    assert_memory_equal(found, "a\0b\xff", 4);
    assert_fails(getxattr(path.text, "user.gone", found, sizeof found), ENODATA);
    assert_fails(listxattr(path.text, found, 3), ERANGE);
    assert_code(listxattr(path.text, found, sizeof found), sizeof "user.kept");
    assert_string_equal(found, "user.kept");
    assert_code(getxattr(mount->point.text, "user.empty", found, sizeof found), 0);
}

static void attributes_end_at_256_kib_for_a_file(void **state)
{
    static const char value[65537];
    struct mount *mount = *state;
    struct path path = make_file(mount);
    assert_fails(setxattr(path.text, "user.0", value, 65537, 0), E2BIG);
    assert_ok(setxattr(path.text, "user.1", value, 65536, 0));
    assert_ok(setxattr(path.text, "user.2", value, 65536, 0));
    assert_ok(setxattr(path.text, "user.3", value, 65536, 0));
    assert_fails(setxattr(path.text, "user.4", value, 65536, 0), E2BIG);
    assert_ok(setxattr(path.text, "user.3", value, 65536, XATTR_REPLACE));
    mount_restart(mount);
    assert_code(getxattr(path.text, "user.3", NULL, 0), 65536);
    assert_fails(getxattr(path.text, "user.4", NULL, 0), ENODATA);
}

/* That is the most that listxattr can give. */
static void the_names_of_attributes_end_at_64_kib_for_a_file(void **state)
{
    static char listed[65536];
    struct mount *mount = *state;
    struct path path = make_file(mount);
    char name[256];
    for (int i = 0; i < 256; i++) {
        snprintf(name, sizeof name, "user.%0250d", i);
        assert_ok(setxattr(path.text, name, "", 0, XATTR_CREATE));
    }
    assert_fails(setxattr(path.text, "user.x", "", 0, 0), E2BIG);
    assert_ok(setxattr(path.text, name, "new", 3, XATTR_REPLACE));
    mount_restart(mount);
    assert_code(listxattr(path.text, listed, sizeof listed), sizeof listed);
    assert_code(getxattr(path.text, name, NULL, 0), 3);
}

static void what_is_not_supported_is_refused(void **state)
{
    struct mount *mount = *state;
    struct path path = make_file(mount);
    assert_fails(setxattr(path.text, "trusted.x", "1", 1, 0), EOPNOTSUPP);
    assert_fails(setxattr(path.text, "security.x", "1", 1, 0), EOPNOTSUPP);
    assert_fails(setxattr(path.text, "user.scdc.grep:x", "1", 1, 0), EPERM);
    assert_code(listxattr(path.text, NULL, 0), 0);
    int file = mount_open(mount, "file", O_RDWR), flags = FS_IMMUTABLE_FL;
    assert_fails(fallocate(file, 0, 0, 4096), EOPNOTSUPP);
    assert_code(ioctl(file, FS_IOC_SETFLAGS, &flags), -1);
    assert_true(errno == ENOTTY || errno == EOPNOTSUPP);
    assert_ok(close(file));
    /* None of those refusals may have turned attributes off for the mount. */
    assert_ok(setxattr(path.text, "user.x", "1", 1, 0));
    assert_code(getxattr(path.text, "user.x", NULL, 0), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        mount_test(status_survives_a_kill_and_a_remount),
        mount_test(a_time_set_before_close_outlasts_the_flush),
        mount_test(optimize_changes_no_time),
        mount_test(every_change_of_contents_sets_the_time),
        mount_test(user_attributes_are_set_listed_and_removed),
        mount_test(attributes_end_at_256_kib_for_a_file),
        mount_test(the_names_of_attributes_end_at_64_kib_for_a_file),
        mount_test(what_is_not_supported_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
