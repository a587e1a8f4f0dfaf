/* The bytes of files on a real mount, before and after a remount. */
#include "tests/support/mount.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#define GIB ((off_t)1 << 30)

static void expect_bytes(int file, off_t offset, const void *wanted, size_t size)
{
    uint8_t *found = test_malloc(size);
    assert_code(pread(file, found, size, offset), (long)size);
    assert_true(memcmp(found, wanted, size) == 0);
    test_free(found);
}

static void expect_file(const struct mount *mount, const char *name, const struct buffer *wanted)
{
    int file = mount_open(mount, name, O_RDONLY);
    assert_code(lseek(file, 0, SEEK_END), (long)wanted->size);
    expect_bytes(file, 0, wanted->data, wanted->size);
    assert_ok(close(file));
}

static void any_bytes_read_back_unchanged(void **state)
{
    static const size_t sizes[] = {1, 2, 4095, 4096, 65535, 65536, 65537, 300000};
    static const char *const repeated[] = {" ", "\n", "a", "a ", "\xff", "\xe5\x8c", "北", "\r\n"};
    struct mount *mount = *state;
    struct random random = random_seeded(1);
    struct buffer files[32] = {0};
    for (size_t i = 0; i < 8; i++) {
        random_text(&random, sizes[i], &files[i]);
        random_bytes(&random, sizes[i], &files[8 + i]);
        while (files[16 + i].size < 140000)
            buffer_put_string(&files[16 + i], repeated[i]);
        for (size_t part = 0; part < 9; part++)
            (part % 2 ? random_bytes : random_text)(&random, sizes[i] / 4 + 1, &files[24 + i]);
    }
    for (size_t i = 0; i < 32; i++)
        file_write(mount_path(mount, (char[]){(char)('A' + i), 0}).text, buffer_bytes(&files[i]));
    mount_restart(mount);
    for (size_t i = 0; i < 32; i++) {
        expect_file(mount, (char[]){(char)('A' + i), 0}, &files[i]);
        buffer_free(&files[i]);
    }
}

static void every_range_equals_the_slice(void **state)
{
    struct mount *mount = *state;
    struct random random = random_seeded(2);
    struct buffer text = {0};
    random_text(&random, 1500000, &text);
    file_write(mount_path(mount, "text").text, buffer_bytes(&text));
    mount_restart(mount);
    int file = mount_open(mount, "text", O_RDONLY | O_DIRECT);
    for (int i = 0; i < 500; i++) {
        size_t size = 1 + random_below(&random, (size_t)1 << random_below(&random, 19));
        size_t offset = random_below(&random, text.size - size + 1);
        expect_bytes(file, (off_t)offset, text.data + offset, size);
    }
    char tail[10];
    assert_code(pread(file, tail, sizeof tail, (off_t)text.size - 3), 3);
    assert_code(pread(file, tail, sizeof tail, (off_t)text.size + 3), 0);
    assert_ok(close(file));
    buffer_free(&text);
}

static void appends_through_two_handles_interleave(void **state)
{
    struct mount *mount = *state;
    int files[] = {mount_open(mount, "log", O_WRONLY | O_CREAT | O_APPEND),
                   mount_open(mount, "log", O_WRONLY | O_APPEND)};
    struct buffer log = {0};
    for (int i = 0; i < 400; i++) {
        size_t start = log.size;
        buffer_printf(&log, "line %d\n", i);
        assert_code(write(files[i % 2], log.data + start, log.size - start),
                    (long)(log.size - start));
    }
    assert_ok(close(files[0]));
    assert_ok(close(files[1]));
    mount_restart(mount);
    expect_file(mount, "log", &log);
    buffer_free(&log);
}

static void cut_bytes_do_not_return_when_a_file_grows(void **state)
{
    struct mount *mount = *state;
    struct random random = random_seeded(3);
    struct buffer text = {0};
    random_text(&random, 200000, &text);
    int file = mount_open(mount, "file", O_RDWR | O_CREAT);
    assert_code(write(file, text.data, 100000), 100000);
    assert_ok(fsync(file));
    assert_code(write(file, text.data + 100000, 100000), 100000);
    assert_ok(ftruncate(file, 70001));
    assert_ok(ftruncate(file, 200000));
    assert_ok(close(file));
    memset(text.data + 70001, 0, text.size - 70001);
    mount_restart(mount);
    expect_file(mount, "file", &text);
    buffer_free(&text);
}

static void expect_huge_hole(const struct mount *mount)
{
    static const uint8_t zeros[8192];
    int file = mount_open(mount, "sparse", O_RDONLY);
    struct stat status;
    assert_ok(fstat(file, &status));
    assert_code(status.st_size, 100 * GIB + 4);
    assert_in_range(status.st_blocks, 1, 64);
    expect_bytes(file, 50 * GIB - 100, zeros, sizeof zeros);
    expect_bytes(file, 100 * GIB - 2, "\0\0end\n", 6);
    assert_code(lseek(file, 0, SEEK_HOLE), 0);
    assert_code(lseek(file, 0, SEEK_DATA), 100 * GIB);
    assert_code(lseek(file, 100 * GIB, SEEK_HOLE), 100 * GIB + 4);
    assert_fails(lseek(file, 100 * GIB + 4, SEEK_DATA), ENXIO);
    assert_fails(lseek(file, 100 * GIB + 4, SEEK_HOLE), ENXIO);
    assert_ok(close(file));
}

static void a_hole_of_100_gib_takes_no_space(void **state)
{
    struct mount *mount = *state;
    int file = mount_open(mount, "sparse", O_WRONLY | O_CREAT | O_APPEND);
    assert_ok(ftruncate(file, 100 * GIB));
    assert_fails(lseek(file, 0, SEEK_DATA), ENXIO);
    assert_code(write(file, "end\n", 4), 4);
    expect_huge_hole(mount);
    assert_ok(close(file));
    mount_restart(mount);
    expect_huge_hole(mount);
    assert_in_range(directory_size(mount->store.text), 1, 256 * 1024);
}

static void a_punched_range_becomes_a_hole(void **state)
{
    struct mount *mount = *state;
    struct random random = random_seeded(4);
    struct buffer text = {0};
    random_text(&random, 300000, &text);
    int file = mount_open(mount, "file", O_RDWR | O_CREAT);
    assert_code(write(file, text.data, text.size), (long)text.size);
    assert_ok(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 8192, 200000));
    /* While the file may be mapped, all of a page that holds data is data. */
    long page = sysconf(_SC_PAGESIZE);
    assert_code(lseek(file, 0, SEEK_HOLE), (8192 + page - 1) / page * page);
    assert_code(lseek(file, 100000, SEEK_DATA), 208192 / page * page);
    assert_fails(fallocate(file, FALLOC_FL_COLLAPSE_RANGE, 0, 4096), EOPNOTSUPP);
    assert_ok(close(file));
    memset(text.data + 8192, 0, 200000);
    mount_restart(mount);
    file = mount_open(mount, "file", O_RDONLY);
    assert_code(lseek(file, 0, SEEK_HOLE), 8192);
    assert_code(lseek(file, 8192, SEEK_DATA), 208192);
    assert_ok(close(file));
    expect_file(mount, "file", &text);
    buffer_free(&text);
}

static void writes_to_a_mapping_after_close_are_kept(void **state)
{
    struct mount *mount = *state;
    struct random random = random_seeded(5);
    struct buffer text = {0};
    random_text(&random, 150001, &text);
    int file = mount_open(mount, "mapped", O_RDWR | O_CREAT);
    assert_ok(ftruncate(file, (off_t)text.size));
    uint8_t *map = mmap(NULL, text.size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    assert_true(map != MAP_FAILED);
    memcpy(map, text.data, 70000);
    assert_ok(msync(map, 70000, MS_SYNC));
    assert_ok(close(file));
    memcpy(map + 70000, text.data + 70000, text.size - 70000);
    assert_ok(munmap(map, text.size));
    mount_restart(mount);
    expect_file(mount, "mapped", &text);
    buffer_free(&text);
}

static void expect_data_at(const struct mount *mount, off_t offset)
{
    int file = mount_open(mount, "mapped", O_RDONLY);
    assert_code(lseek(file, offset, SEEK_DATA), offset);
    assert_in_range(lseek(file, 0, SEEK_DATA), 0, offset);
    assert_true(lseek(file, offset, SEEK_HOLE) > offset);
    assert_ok(close(file));
    assert_true(mount_status(mount, "mapped").st_blocks > 0);
}

static void a_mapped_page_is_never_a_hole(void **state)
{
    enum {
        SIZE = 8 << 20,
        AT = 5000000
    };
    struct mount *mount = *state;
    for (int is_cached = 0; is_cached < 2; is_cached++) {
        int file = mount_open(mount, "mapped", O_WRONLY | O_CREAT | O_TRUNC);
        assert_ok(ftruncate(file, SIZE));
        assert_ok(close(file));
        struct buffer zeros = {0};
        if (is_cached)
            file_read(mount_path(mount, "mapped").text, &zeros);
        buffer_free(&zeros);
        assert_int_equal(mount_status(mount, "mapped").st_blocks, 0);
        file = mount_open(mount, "mapped", O_RDWR);
        uint8_t *map = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        assert_true(map != MAP_FAILED);
        assert_ok(close(file));
        map[AT] = 'x';
        expect_data_at(mount, AT);
        assert_ok(munmap(map, SIZE));
        mount_restart(mount);
        expect_data_at(mount, AT);
    }
}

static void a_follower_can_map_a_file(void **state)
{
    struct mount *mount = *state;
    file_write(mount_path(mount, "file").text, bytes_of_string("mapped text"));
    mount_stop(mount);
    mount_start(mount, "ro,follow");
    int file = mount_open(mount, "file", O_RDONLY);
    struct utsname system;
    assert_ok(uname(&system));
    int kind = strverscmp(system.release, "6.6") >= 0 ? MAP_SHARED : MAP_PRIVATE;
    char *map = mmap(NULL, 11, PROT_READ, kind, file, 0);
    assert_true(map != MAP_FAILED);
    assert_memory_equal(map, "mapped text", 11);
    assert_ok(munmap(map, 11));
    assert_ok(close(file));
}

static void closed_and_synced_files_survive_a_kill(void **state)
{
    struct mount *mount = *state;
    struct random random = random_seeded(6);
    struct buffer text = {0};
    random_text(&random, 100000, &text);
    int file = mount_open(mount, "synced", O_WRONLY | O_CREAT);
    assert_code(write(file, text.data, text.size), (long)text.size);
    assert_ok(fdatasync(file));
    file_write(mount_path(mount, "closed").text, buffer_bytes(&text));
    mount_kill(mount);
    close(file);
    mount_start(mount, NULL);
    expect_file(mount, "synced", &text);
    expect_file(mount, "closed", &text);
    buffer_free(&text);
}

static void a_file_left_open_is_stored_within_five_seconds(void **state)
{
    struct mount *mount = *state;
    int file = mount_open(mount, "open", O_WRONLY | O_CREAT);
    assert_code(write(file, "never closed\n", 13), 13);
    sleep(5);
    mount_kill(mount);
    close(file);
    mount_start(mount, NULL);
    file = mount_open(mount, "open", O_RDONLY);
    expect_bytes(file, 0, "never closed\n", 13);
    assert_ok(close(file));
}

static void a_file_ends_at_one_exbibyte(void **state)
{
    const off_t most = (off_t)1 << 60;
    struct mount *mount = *state;
    int file = mount_open(mount, "vast", O_RDWR | O_CREAT);
    assert_fails(ftruncate(file, most + 1), EFBIG);
    assert_fails(pwrite(file, "x", 1, most), EFBIG);
    assert_code(pwrite(file, "x", 1, most - 1), 1);
    assert_ok(close(file));
    mount_restart(mount);
    file = mount_open(mount, "vast", O_RDONLY);
    assert_code(lseek(file, 0, SEEK_END), most);
    expect_bytes(file, most - 2, "\0x", 2);
    assert_ok(close(file));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        mount_test(any_bytes_read_back_unchanged),
        mount_test(every_range_equals_the_slice),
        mount_test(appends_through_two_handles_interleave),
        mount_test(cut_bytes_do_not_return_when_a_file_grows),
        mount_test(a_hole_of_100_gib_takes_no_space),
        mount_test(a_punched_range_becomes_a_hole),
        mount_test(writes_to_a_mapping_after_close_are_kept),
        mount_test(a_mapped_page_is_never_a_hole),
        mount_test(a_follower_can_map_a_file),
        mount_test(closed_and_synced_files_survive_a_kill),
        mount_test(a_file_left_open_is_stored_within_five_seconds),
        mount_test(a_file_ends_at_one_exbibyte),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
