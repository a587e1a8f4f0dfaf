/* How much a store writes and keeps for small changes. */
#include "fs/store/contents.h"
#include "fs/store/upkeep.h"
#include "tests/support/disk.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <string.h>

static struct store *open_on(struct disk *disk, const struct path *path)
{
    struct store_options options = {.access = STORE_CREATE, .io = disk_methods(disk)};
    struct store *store = stores_open(path->text, options);
    assert_ok(store_start_upkeep(store, false));
    return store;
}

static void appending_lines_writes_at_most_three_times_their_size(void **state)
{
    enum {
        LINES = 100000,
        LINE_SIZE = 80
    };
    (void)state;
    struct random random = random_seeded(1);
    struct buffer text = {0};
    random_text(&random, LINES * LINE_SIZE, &text);
    for (size_t i = 0; i < text.size; i++)
        text.data[i] = i % LINE_SIZE == LINE_SIZE - 1 ? '\n'
                       : text.data[i] == '\n'         ? ' '
                                                      : text.data[i];
    struct disk *disk = disk_create();
    struct path path = scratch_create_in_memory();
    struct store *store = open_on(disk, &path);
    uint64_t ino = stores_put(store, "log", (struct bytes){0});
    for (size_t offset = 0; offset < text.size; offset += LINE_SIZE) {
        assert_ok(store_write(store, ino, offset, (struct bytes){text.data + offset, LINE_SIZE}));
        assert_ok(store_flush(store, ino));
    }
    assert_ok(store_reclaim(store));
    assert_ok(store_close(store));
    assert_in_range(disk_bytes_written(disk), text.size / 4, 3 * text.size);
    assert_in_range(directory_size(path.text), text.size / 8, text.size);
    store = stores_open(path.text, (struct store_options){.access = STORE_READ});
    stores_expect(store, "log", buffer_bytes(&text));
    assert_ok(store_close(store));
    disk_destroy(disk);
    buffer_free(&text);
}

static void overwriting_pages_leaves_bounded_garbage(void **state)
{
    enum {
        FILE_SIZE = 2 << 20,
        PAGE = 4096
    };
    (void)state;
    struct random random = random_seeded(2);
    struct buffer text = {0}, page = {0};
    random_text(&random, FILE_SIZE, &text);
    struct disk *disk = disk_create();
    struct path path = scratch_create_in_memory();
    struct store *store = open_on(disk, &path);
    uint64_t ino = stores_put(store, "file", buffer_bytes(&text));
    for (int i = 0; i < 4000; i++) {
        size_t offset = random_below(&random, FILE_SIZE / PAGE) * PAGE;
        buffer_clear(&page);
        random_text(&random, PAGE, &page);
        memcpy(text.data + offset, page.data, PAGE);
        assert_ok(store_write(store, ino, offset, buffer_bytes(&page)));
        assert_ok(store_flush(store, ino));
    }
    assert_ok(store_reclaim(store));
    stores_expect(store, "file", buffer_bytes(&text));
    assert_ok(store_close(store));
    assert_in_range(directory_size(path.text), FILE_SIZE / 8, FILE_SIZE);
    disk_destroy(disk);
    buffer_free(&text);
    buffer_free(&page);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(appending_lines_writes_at_most_three_times_their_size),
        cmocka_unit_test(overwriting_pages_leaves_bounded_garbage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
