/* Directories, links and renames on a real mount. */
#include "tests/support/mount.h"
#include "tests/support/testing.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

static void put(const struct mount *mount, const char *name, const char *text)
{
    file_write(mount_path(mount, name).text, (struct bytes){(const uint8_t *)text, strlen(text)});
}

static void expect_read(int file, const char *text)
{
    char found[64] = "";
    assert_true(pread(file, found, sizeof found - 1, 0) >= 0);
    assert_string_equal(found, text);
}

static void expect_text(const struct mount *mount, const char *name, const char *text)
{
    int file = mount_open(mount, name, O_RDONLY);
    expect_read(file, text);
    assert_ok(close(file));
}

static int move(const struct mount *mount, const char *from, const char *to, unsigned flags)
{
    return renameat2(AT_FDCWD, mount_path(mount, from).text, AT_FDCWD, mount_path(mount, to).text,
                     flags);
}

static int make_directory(const struct mount *mount, const char *name)
{
    return mkdir(mount_path(mount, name).text, 0755);
}

/* With "." and "..". */
static long count_names(const struct mount *mount, const char *name)
{
    DIR *directory = fdopendir(mount_open(mount, name, O_RDONLY));
    long count = 0;
    while (readdir(directory))
        count++;
    assert_ok(closedir(directory));
    return count;
}

static void rename_replaces_refuses_or_exchanges_as_asked(void **state)
{
    struct mount *mount = *state;
    put(mount, "a", "first");
    put(mount, "b", "second");
    put(mount, "c", "third");
    assert_ok(make_directory(mount, "outer"));
    assert_ok(make_directory(mount, "outer/inner"));
    assert_fails(move(mount, "a", "b", RENAME_NOREPLACE), EEXIST);
    assert_fails(move(mount, "a", "missing", RENAME_EXCHANGE), ENOENT);
    assert_fails(move(mount, "a", "d", RENAME_WHITEOUT), EINVAL);
    assert_ok(move(mount, "a", "d", RENAME_NOREPLACE));
    assert_ok(move(mount, "d", "b", 0));
    assert_ok(move(mount, "c", "outer/inner", RENAME_EXCHANGE));
    mount_restart(mount);
    expect_text(mount, "b", "first");
    expect_text(mount, "outer/inner", "third");
    assert_code(count_names(mount, "."), 5);
    assert_int_equal(mount_status(mount, ".").st_nlink, 4);
    assert_int_equal(mount_status(mount, "outer").st_nlink, 2);
}

static void a_directory_is_replaced_or_removed_only_when_empty(void **state)
{
    struct mount *mount = *state;
    assert_ok(make_directory(mount, "full"));
    assert_ok(make_directory(mount, "full/below"));
    assert_ok(make_directory(mount, "empty"));
    assert_fails(rmdir(mount_path(mount, "full").text), ENOTEMPTY);
    assert_fails(move(mount, "empty", "full", 0), ENOTEMPTY);
    assert_fails(move(mount, "full", "full/below/itself", 0), EINVAL);
    assert_ok(move(mount, "full", "empty", 0));
    mount_restart(mount);
    assert_code(count_names(mount, "."), 3);
    assert_int_equal(mount_status(mount, ".").st_nlink, 3);
    assert_true(S_ISDIR(mount_status(mount, "empty/below").st_mode));
}

static void an_open_file_outlives_its_name(void **state)
{
    struct mount *mount = *state;
    put(mount, "unlinked", "one");
    put(mount, "replaced", "two");
    put(mount, "new", "three");
    int unlinked = mount_open(mount, "unlinked", O_RDWR | O_APPEND | O_DIRECT);
    int replaced = mount_open(mount, "replaced", O_RDONLY | O_DIRECT);
    assert_ok(unlink(mount_path(mount, "unlinked").text));
    assert_ok(move(mount, "new", "replaced", 0));
    assert_code(write(unlinked, " more", 5), 5);
    assert_ok(fchmod(unlinked, 0600));
    assert_ok(fsync(unlinked));
    assert_ok(mount_optimize(mount));
    struct stat status;
    assert_ok(fstat(unlinked, &status));
    assert_int_equal(status.st_nlink, 0);
    expect_read(unlinked, "one more");
    expect_read(replaced, "two");
    assert_code(count_names(mount, "."), 3);
    assert_code(write(unlinked, " still", 6), 6);
    assert_ok(fsync(unlinked));
    mount_kill(mount);
    close(unlinked);
    close(replaced);
    mount_start(mount, NULL);
    assert_code(count_names(mount, "."), 3);
    expect_text(mount, "replaced", "three");
}

static void nothing_can_be_made_in_a_removed_directory(void **state)
{
    struct mount *mount = *state;
    assert_ok(make_directory(mount, "gone"));
    int dir = mount_open(mount, "gone", O_RDONLY);
    assert_ok(rmdir(mount_path(mount, "gone").text));
    assert_fails(mkdirat(dir, "child", 0755), ENOENT);
    assert_ok(fsync(dir));
    assert_ok(close(dir));
}

static void hard_links_share_one_inode(void **state)
{
    struct mount *mount = *state;
    put(mount, "a", "old");
    assert_ok(link(mount_path(mount, "a").text, mount_path(mount, "b").text));
    assert_ok(link(mount_path(mount, "a").text, mount_path(mount, "c").text));
    assert_ok(move(mount, "b", "c", 0));
    put(mount, "b", "new");
    ino_t ino = mount_status(mount, "a").st_ino;
    assert_ok(unlink(mount_path(mount, "a").text));
    mount_restart(mount);
    expect_text(mount, "c", "new");
    assert_int_equal(mount_status(mount, "b").st_ino, ino);
    assert_int_equal(mount_status(mount, "c").st_ino, ino);
    assert_int_equal(mount_status(mount, "c").st_nlink, 2);
}

static void a_link_target_holds_up_to_4095_bytes(void **state)
{
    struct mount *mount = *state;
    char target[4097] = "", found[4097] = "";
    memset(target, '\xe9', 4096);
    assert_fails(symlink(target, mount_path(mount, "link").text), ENAMETOOLONG);
    target[4095] = 0;
    assert_ok(symlink(target, mount_path(mount, "link").text));
    mount_restart(mount);
    assert_code(readlink(mount_path(mount, "link").text, found, sizeof found), 4095);
    assert_string_equal(found, target);
    assert_code(mount_status(mount, "link").st_size, 4095);
}

static void special_files_keep_their_type_and_device(void **state)
{
    static const mode_t types[] = {S_IFIFO, S_IFSOCK, S_IFCHR, S_IFBLK};
    static const char *const names[] = {"fifo", "socket", "character", "block"};
    struct mount *mount = *state;
    const dev_t devices[] = {0, 0, makedev(1, 3), makedev(4095, 1048575)};
    for (size_t i = 0; i < 4; i++)
        assert_ok(mknod(mount_path(mount, names[i]).text, types[i] | 0600, devices[i]));
    mount_restart(mount);
    for (size_t i = 0; i < 4; i++) {
        assert_int_equal(mount_status(mount, names[i]).st_mode, types[i] | 0600);
        assert_int_equal(mount_status(mount, names[i]).st_rdev, devices[i]);
    }
}

static void a_name_is_any_255_bytes(void **state)
{
    struct mount *mount = *state;
    char longest[257] = "";
    memset(longest, 'n', 256);
    put(mount, "short", "");
    assert_fails(make_directory(mount, longest), ENAMETOOLONG);
    assert_fails(move(mount, "short", longest, 0), ENAMETOOLONG);
    assert_fails(access(mount_path(mount, longest).text, F_OK), ENAMETOOLONG);
    assert_code(pathconf(mount->point.text, _PC_NAME_MAX), 255);
    longest[255] = 0;
    const char *names[] = {longest, "two\nlines", "\xff\xfe latin \xe9", " ", "...", "\\",
                           "A",     "a"};
    for (size_t i = 0; i < 8; i++)
        put(mount, names[i], (char[]){(char)('0' + i), 0});
    mount_restart(mount);
    for (size_t i = 0; i < 8; i++)
        expect_text(mount, names[i], (char[]){(char)('0' + i), 0});
    assert_code(count_names(mount, "."), 11);
}

static void a_listing_misses_nothing_while_names_are_removed(void **state)
{
    enum {
        COUNT = 2000
    };
    struct mount *mount = *state;
    DIR *directory = fdopendir(mount_open(mount, ".", O_RDONLY));
    for (int i = 0; i < COUNT; i++) {
        char name[64];
        snprintf(name, sizeof name, "a name long enough to fill many pages %d", i);
        assert_ok(mknodat(dirfd(directory), name, S_IFREG | 0644, 0));
    }
    long removed = 0;
    for (const struct dirent *entry; (entry = readdir(directory));) {
        if (entry->d_type == DT_REG) {
            assert_int_equal(entry->d_ino, mount_status(mount, entry->d_name).st_ino);
            assert_ok(unlinkat(dirfd(directory), entry->d_name, 0));
            removed++;
        }
    }
    assert_code(removed, COUNT);
    put(mount, "seen after a rewind", "");
    rewinddir(directory);
    long count = 0;
    while (readdir(directory))
        count++;
    assert_code(count, 3);
    assert_ok(closedir(directory));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        mount_test(rename_replaces_refuses_or_exchanges_as_asked),
        mount_test(a_directory_is_replaced_or_removed_only_when_empty),
        mount_test(an_open_file_outlives_its_name),
        mount_test(nothing_can_be_made_in_a_removed_directory),
        mount_test(hard_links_share_one_inode),
        mount_test(a_link_target_holds_up_to_4095_bytes),
        mount_test(special_files_keep_their_type_and_device),
        mount_test(a_name_is_any_255_bytes),
        mount_test(a_listing_misses_nothing_while_names_are_removed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
