/* The room that a store keeps back, on a small real filesystem that something else fills. */
#include "fs/store/names.h"
#include "fs/store/upkeep.h"
#include "tests/support/random.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <unistd.h>

enum {
    SEGMENT_SIZE = 1 << 20,
    FILE_SIZE = 32 << 10,
    FILES = 128, /* four segments */
};

struct small_disk {
    struct path top, store;
};

/* The mount is in a namespace of its own, and so cannot outlast the test. */
static int mount_disk(void **state)
{
    static struct small_disk disk;
    disk.top = scratch_create();
    disk.store = path_join(disk.top.text, "store");
    assert_ok(unshare(CLONE_NEWNS));
    assert_ok(mount("none", "/", "none", MS_REC | MS_PRIVATE, NULL));
    assert_ok(mount("small", disk.top.text, "tmpfs", 0, "size=16m,huge=never"));
    *state = &disk;
    return 0;
}

static int unmount_disk(void **state)
{
    const struct small_disk *disk = *state;
    return umount2(disk->top.text, MNT_DETACH);
}

static uint64_t free_space(const struct small_disk *disk)
{
    struct statvfs space;
    assert_ok(statvfs(disk->top.text, &space));
    return (uint64_t)space.f_bfree * space.f_frsize;
}

/* A file of `size` bytes, of which the first `allocated` take space. */
static void make_file(struct path path, uint64_t size, uint64_t allocated)
{
    int file = open(path.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    assert_ok(ftruncate(file, (off_t)size));
    if (allocated)
        assert_ok(fallocate(file, 0, 0, (off_t)allocated));
    assert_ok(close(file));
}

static void fill(const struct small_disk *disk)
{
    make_file(path_join(disk->top.text, "filler"), 0, free_space(disk));
    assert_int_equal(free_space(disk), 0);
}

static struct store *open_store(const struct small_disk *disk)
{
    return stores_open(disk->store.text, (struct store_options){.access = STORE_CREATE,
                                                                .segment_size = SEGMENT_SIZE});
}

static struct path name_of(size_t file)
{
    struct path name;
    snprintf(name.text, sizeof name.text, "%zu", file);
    return name;
}

static struct bytes contents_of(size_t file, struct buffer *room)
{
    struct random random = random_seeded(file);
    buffer_clear(room);
    random_bytes(&random, FILE_SIZE, room);
    return buffer_bytes(room);
}

static struct store *make_store(const struct small_disk *disk)
{
    struct store *store = open_store(disk);
    struct buffer room = {0};
    for (size_t i = 0; i < FILES; i++)
        stores_put(store, name_of(i).text, contents_of(i, &room));
    buffer_free(&room);
    return store;
}

/* Removes the files whose number, divided by four, leaves `first` to `last`. */
static void remove_quarters(struct store *store, size_t first, size_t last)
{
    for (size_t i = 0; i < FILES; i++)
        if (i % 4 >= first && i % 4 <= last)
            assert_ok(store_unlink(store, STORE_ROOT, name_of(i).text));
}

/* Reclaims and closes a store that has only the first quarter of its files left. */
static void expect_space_comes_back(const struct small_disk *disk, struct store *store)
{
    assert_ok(store_reclaim(store));
    assert_ok(store_close(store));
    unlink(path_join(disk->store.text, "reserve").text);
    assert_in_range(directory_size(disk->store.text), 1, FILES * FILE_SIZE / 3);
    store = stores_open(disk->store.text, (struct store_options){.access = STORE_READ});
    struct buffer room = {0};
    for (size_t i = 0; i < FILES; i += 4)
        stores_expect(store, name_of(i).text, contents_of(i, &room));
    buffer_free(&room);
    assert_ok(store_close(store));
}

/* Half a segment of room is less than a store wants, but may be all that it got. */
static struct store *reopen_on_full_disk(const struct small_disk *disk, struct store *store)
{
    assert_ok(store_checkpoint(store));
    store_abandon(store);
    make_file(path_join(disk->store.text, "reserve"), 0, SEGMENT_SIZE / 2);
    fill(disk);
    return open_store(disk);
}

/* The room takes the live part of one segment, but not all that reclaim sets out to move. */
static void reclaim_spares_the_room_of_its_checkpoint(void **state)
{
    struct store *store = make_store(*state);
    remove_quarters(store, 1, 3);
    expect_space_comes_back(*state, reopen_on_full_disk(*state, store));
}

static void reclaim_that_cannot_finish_leaves_room_for_removals(void **state)
{
    struct store *store = make_store(*state);
    remove_quarters(store, 0, 0);
    store = reopen_on_full_disk(*state, store);
    assert_code(store_reclaim(store), -ENOSPC);
    remove_quarters(store, 1, 3);
    assert_ok(store_reclaim(store));
    assert_true(free_space(*state) > 3 * SEGMENT_SIZE);
    assert_ok(store_close(store));
}

/* Opens the store as a mount does, changes nothing, and lets the disk fill up. */
static void expect_room_is_taken_unasked(const struct small_disk *disk)
{
    enum {
        STEP_MS = 20,
        PATIENCE_MS = 10000
    };
    uint64_t before = free_space(disk);
    struct store *store = open_store(disk);
    assert_ok(store_start_upkeep(store, false));
    for (int ms = 0; before - free_space(disk) < SEGMENT_SIZE; ms += STEP_MS) {
        if (ms > PATIENCE_MS) {
            store_abandon(store);
            fail_now("no room is kept back");
        }
        usleep(STEP_MS * 1000);
    }
    struct store_stats stats;
    assert_ok(store_measure(store, &stats)); /* waits for the lock under which room is taken */
    fill(disk);
    remove_quarters(store, 1, 3);
    expect_space_comes_back(disk, store);
}

static void a_mount_that_has_only_read_keeps_room_for_removals(void **state)
{
    assert_ok(store_close(make_store(*state)));
    expect_room_is_taken_unasked(*state);
}

/* As cp leaves it in a copy of the store. */
static void a_reserve_that_is_a_hole_does_not_pass_for_room(void **state)
{
    const struct small_disk *disk = *state;
    store_abandon(make_store(disk));
    make_file(path_join(disk->store.text, "reserve"), 2 * SEGMENT_SIZE, 0);
    expect_room_is_taken_unasked(disk);
}

/* As cp -l leaves it. */
static void a_reserve_that_a_copy_shares_does_not_pass_for_room(void **state)
{
    const struct small_disk *disk = *state;
    struct path reserve = path_join(disk->store.text, "reserve");
    store_abandon(make_store(disk));
    make_file(reserve, 0, 2 * SEGMENT_SIZE);
    assert_ok(link(reserve.text, path_join(disk->top.text, "shared").text));
    expect_room_is_taken_unasked(disk);
}

#define disk_test(test) cmocka_unit_test_setup_teardown(test, mount_disk, unmount_disk)

int main(void)
{
    const struct CMUnitTest tests[] = {
        disk_test(reclaim_spares_the_room_of_its_checkpoint),
        disk_test(reclaim_that_cannot_finish_leaves_room_for_removals),
        disk_test(a_mount_that_has_only_read_keeps_room_for_removals),
        disk_test(a_reserve_that_is_a_hole_does_not_pass_for_room),
        disk_test(a_reserve_that_a_copy_shares_does_not_pass_for_room),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
