/* Equal blocks are stored once, and stay so through reopening, reclaim and optimize. */
#include "fs/store/check.h"
#include "fs/store/contents.h"
#include "fs/store/core/commit.h"
#include "fs/store/cut.h"
#include "fs/store/names.h"
#include "fs/store/snapshots.h"
#include "fs/store/tree_view.h"
#include "fs/store/upkeep.h"
#include "tests/support/random.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <glob.h>
#include <string.h>
#include <unistd.h>

enum {
    TEXT_SIZE = 600000
};

struct shared {
    struct path path;
    struct store *store;
    struct buffer text;
    struct random random;
    uint64_t one_copy; /* what the blocks of `text` take */
};

static uint64_t block_bytes(struct store *store)
{
    struct store_stats stats;
    assert_ok(store_measure(store, &stats));
    return stats.codeword_bytes + stats.spelled_bytes + stats.other_data_bytes;
}

static uint64_t saved_bytes(struct store *store)
{
    struct store_stats stats;
    assert_ok(store_measure(store, &stats));
    return stats.shared_bytes;
}

/* A store that holds the text as "a". */
static int setup(void **state)
{
    static struct shared shared;
    shared = (struct shared){.random = random_seeded(1)};
    random_text(&shared.random, TEXT_SIZE, &shared.text);
    shared.store = stores_create(&shared.path);
    stores_put(shared.store, "a", buffer_bytes(&shared.text));
    shared.one_copy = block_bytes(shared.store);
    *state = &shared;
    return 0;
}

static int teardown(void **state)
{
    struct shared *shared = *state;
    buffer_free(&shared->text);
    return store_close(shared->store);
}

static void reopen(struct shared *shared, bool after_kill)
{
    if (after_kill)
        store_abandon(shared->store);
    else
        assert_ok(store_close(shared->store));
    shared->store = stores_open(shared->path.text, (struct store_options){.access = STORE_WRITE});
}

static void copies_take_no_blocks_whenever_they_are_written(void **state)
{
    struct shared *shared = *state;
    const char *const names[] = {"b", "c", "d"};
    for (size_t i = 0; i < 3; i++) {
        stores_put(shared->store, names[i], buffer_bytes(&shared->text));
        reopen(shared, i % 2 == 0);
        assert_int_equal(block_bytes(shared->store), shared->one_copy);
        assert_int_equal(saved_bytes(shared->store), (i + 1) * shared->one_copy);
        stores_expect(shared->store, names[i], buffer_bytes(&shared->text));
    }
}

static void a_shared_block_lives_as_long_as_any_file_uses_it(void **state)
{
    struct shared *shared = *state;
    struct buffer noise = {0};
    random_bytes(&shared->random, TEXT_SIZE, &noise);
    stores_put(shared->store, "noise", buffer_bytes(&noise));
    stores_put(shared->store, "b", buffer_bytes(&shared->text));
    stores_put(shared->store, "c", buffer_bytes(&shared->text));
    assert_ok(store_unlink(shared->store, STORE_ROOT, "a"));
    assert_ok(store_unlink(shared->store, STORE_ROOT, "noise"));
    assert_ok(store_reclaim(shared->store));
    assert_true(directory_size(shared->path.text) < TEXT_SIZE);
    assert_int_equal(saved_bytes(shared->store), block_bytes(shared->store));
    stores_optimize(shared->store, false);
    assert_int_equal(saved_bytes(shared->store), block_bytes(shared->store));
    stores_expect(shared->store, "b", buffer_bytes(&shared->text));
    stores_expect(shared->store, "c", buffer_bytes(&shared->text));
    assert_ok(store_unlink(shared->store, STORE_ROOT, "b"));
    assert_ok(store_unlink(shared->store, STORE_ROOT, "c"));
    assert_int_equal(block_bytes(shared->store) + saved_bytes(shared->store), 0);
    buffer_free(&noise);
}

static void an_inserted_line_costs_about_its_own_size(void **state)
{
    struct shared *shared = *state;
    const uint8_t *text = shared->text.data;
    const uint8_t *middle = (const uint8_t *)memchr(text + TEXT_SIZE / 2, '\n', 9999) + 1;
    const size_t places[] = {0, (size_t)(middle - text)};
    struct buffer edited = {0};
    for (size_t i = 0; i < 2; i++) {
        buffer_clear(&edited);
        buffer_put(&edited, text, places[i]);
        buffer_put_string(&edited, "one more line\n");
        buffer_put(&edited, text + places[i], TEXT_SIZE - places[i]);
        stores_put(shared->store, "b", buffer_bytes(&edited));
        assert_in_range(block_bytes(shared->store) - shared->one_copy, 1, shared->one_copy / 40);
        reopen(shared, true);
        stores_expect(shared->store, "b", buffer_bytes(&edited));
    }
    stores_optimize(shared->store, false);
    stores_expect(shared->store, "b", buffer_bytes(&edited));
    assert_true(saved_bytes(shared->store) > block_bytes(shared->store) / 4 * 3);
    buffer_free(&edited);
}

/* Counts a file's slices, and those of them that are said to be whole lines. */
static void expect_slices(struct store *store, uint64_t ino, size_t slices, size_t of_lines)
{
    struct tree_view *view;
    assert_ok(tree_view_take(store, ino, &view));
    const struct text_file *file = &view->nodes[0].text;
    for (const struct text_piece *piece = file->pieces; piece < file->pieces + file->piece_count;
         piece++) {
        slices -= piece->size != piece->block->plain_size;
        of_lines -= piece->is_cut_at_lines;
    }
    tree_view_release(view);
    assert_int_equal(slices, 0);
    assert_int_equal(of_lines, 0);
}

/* A search decodes every other slice, whatever it looks for. */
static void shared_lines_are_known_for_whole_lines_until_they_are_cut(void **state)
{
    struct shared *shared = *state;
    struct buffer edited = {0};
    buffer_put_string(&edited, "joined to the first line: ");
    buffer_put(&edited, shared->text.data, TEXT_SIZE);
    uint64_t ino = stores_put(shared->store, "b", buffer_bytes(&edited));
    for (int round = 0; round < 3; round++) {
        expect_slices(shared->store, ino, 1, 1);
        reopen(shared, round == 0);
    }
    assert_ok(store_punch(shared->store, ino, 20000, 1));
    expect_slices(shared->store, ino, 2, 0);
    buffer_free(&edited);
}

static void blocks_that_repeat_within_one_write_are_stored_once(void **state)
{
    struct shared *shared = *state;
    struct buffer block = {0}, file = {0};
    while (block.size < BLOCK_PLAIN_MAX)
        buffer_put_u8(&block, (uint8_t)('a' + random_below(&shared->random, 26)));
    block.data[0] = 0; /* the only place at which it can be cut */
    for (int i = 0; i < 9; i++)
        buffer_put(&file, block.data, block.size);
    stores_put(shared->store, "b", buffer_bytes(&file));
    reopen(shared, true);
    stores_expect(shared->store, "b", buffer_bytes(&file));
    assert_true(block_bytes(shared->store) - shared->one_copy < BLOCK_PLAIN_MAX);
    buffer_free(&block);
    buffer_free(&file);
}

/* Among this many blocks of one size, some 32-bit hashes are all but sure to be equal. */
static void blocks_with_equal_hashes_keep_their_own_bytes(void **state)
{
    enum {
        COUNT = 300000,
        SIZE = 128,
        STRIDE = SIZE + 1
    };
    struct shared *shared = *state;
    struct buffer file = {0};
    uint64_t ino = stores_put(shared->store, "b", (struct bytes){0});
    for (size_t i = 0; i < COUNT; i++) {
        buffer_printf(&file, "%*zu", SIZE, i);
        buffer_put_u8(&file, 0); /* a hole, which keeps the blocks apart */
        assert_ok(store_write(shared->store, ino, i * STRIDE,
                              (struct bytes){file.data + i * STRIDE, SIZE}));
    }
    assert_ok(store_flush(shared->store, ino));
    file.size--;
    stores_expect(shared->store, "b", buffer_bytes(&file));
    assert_int_equal(saved_bytes(shared->store), 0);
    buffer_free(&file);
}

static void copying_a_range_shares_it_and_keeps_holes(void **state)
{
    enum {
        HOLE = 70000,
        FROM = 1000,
        TO = 333
    };
    struct shared *shared = *state;
    struct store *store = shared->store;
    uint64_t from = stores_find(store, "a"), copied, found;
    assert_ok(store_punch(store, from, HOLE, HOLE));
    memset(shared->text.data + HOLE, 0, HOLE);
    assert_ok(store_punch(store, from, TEXT_SIZE - HOLE, HOLE));
    memset(shared->text.data + TEXT_SIZE - HOLE, 0, HOLE);
    struct buffer wanted = {0};
    random_bytes(&shared->random, 3 * (size_t)HOLE, &wanted);
    uint64_t to = stores_put(store, "b", buffer_bytes(&wanted));
    assert_ok(store_copy(store, (struct file_range){from, FROM, 1 << 30}, to, TO, &copied));
    assert_int_equal(copied, TEXT_SIZE - FROM);
    wanted.size = TO;
    buffer_put(&wanted, shared->text.data + FROM, TEXT_SIZE - FROM);
    assert_true(block_bytes(store) < shared->one_copy);
    assert_ok(store_seek(store, to, 0, UINT64_MAX, SEEK_HOLE, &found));
    assert_int_equal(found, HOLE - FROM + TO);
    assert_ok(store_copy(store, (struct file_range){from, TEXT_SIZE, 1}, to, 0, &copied));
    assert_int_equal(copied, 0);
    reopen(shared, true);
    stores_expect(shared->store, "b", buffer_bytes(&wanted));
    buffer_free(&wanted);
}

static void note_lost(void *context, struct bytes path, uint64_t from, uint64_t to)
{
    (void)from;
    (void)to;
    buffer_put(context, path.data, path.size);
}

static void check_names_each_file_of_a_damaged_block_and_a_new_copy_is_whole(void **state)
{
    struct shared *shared = *state;
    stores_put(shared->store, "b", buffer_bytes(&shared->text));
    reopen(shared, false);
    glob_t paths;
    struct buffer segment = {0}, names = {0};
    assert_ok(glob(path_join(shared->path.text, "*.seg").text, 0, NULL, &paths));
    file_read(paths.gl_pathv[0], &segment);
    segment.data[segment.size / 2] ^= 1;
    file_write(paths.gl_pathv[0], buffer_bytes(&segment));
    reopen(shared, false);
    stores_put(shared->store, "c", buffer_bytes(&shared->text));
    assert_ok(store_check(shared->store, &(struct check_job){note_lost, .context = &names}));
    assert_true(bytes_equal(buffer_bytes(&names), bytes_of_string("ab")));
    stores_expect(shared->store, "c", buffer_bytes(&shared->text));
    globfree(&paths);
    buffer_free(&segment);
    buffer_free(&names);
}

static void a_copy_of_a_file_without_a_name_counts_as_shared(void **state)
{
    struct shared *shared = *state;
    struct store *store = shared->store;
    uint64_t from = stores_find(store, "a"), to = stores_put(store, "b", (struct bytes){0}), copied;
    struct stat held;
    assert_ok(store_lookup(store, STORE_ROOT, "a", &held));
    assert_ok(store_unlink(store, STORE_ROOT, "a"));
    tree_forget_blocks(&store->tree);
    assert_ok(store_copy(store, (struct file_range){from, 0, TEXT_SIZE}, to, 0, &copied));
    assert_int_equal(block_bytes(store), shared->one_copy);
    store_forget(store, from, 1);
    reopen(shared, false);
    stores_expect(shared->store, "b", buffer_bytes(&shared->text));
}

/* Or a full disk could not take the checkpoint that frees its space. */
static void the_room_that_is_kept_back_holds_all_new_extents(void **state)
{
    enum {
        PIECES = 60000,
        PIECE = 128
    };
    struct shared *shared = *state;
    struct store *store = shared->store;
    uint64_t ino = stores_put(store, "pieces", (struct bytes){0});
    struct buffer noise = {0};
    random_bytes(&shared->random, (size_t)PIECES * PIECE, &noise);
    for (size_t i = 0; i < PIECES; i++)
        assert_ok(
            store_write(store, ino, 2 * i * PIECE, (struct bytes){noise.data + i * PIECE, PIECE}));
    assert_ok(store_flush(store, ino));
    uint64_t room = commit_room(store) - store->segment_size;
    assert_ok(store_checkpoint(store));
    assert_in_range(store->checkpoint.file.size, PIECES * 4, room);
    char name[STORE_NAME_MAX + 1] = "";
    room = commit_room(store);
    assert_ok(store_snapshot(store, name));
    assert_ok(store_punch(store, ino, 0, 1));
    assert_true(commit_room(store) > room + PIECES * 4);
    buffer_free(&noise);
}

#define SHARED_TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        SHARED_TEST(copies_take_no_blocks_whenever_they_are_written),
        SHARED_TEST(a_shared_block_lives_as_long_as_any_file_uses_it),
        SHARED_TEST(an_inserted_line_costs_about_its_own_size),
        SHARED_TEST(shared_lines_are_known_for_whole_lines_until_they_are_cut),
        SHARED_TEST(blocks_that_repeat_within_one_write_are_stored_once),
        SHARED_TEST(blocks_with_equal_hashes_keep_their_own_bytes),
        SHARED_TEST(copying_a_range_shares_it_and_keeps_holes),
        SHARED_TEST(check_names_each_file_of_a_damaged_block_and_a_new_copy_is_whole),
        SHARED_TEST(a_copy_of_a_file_without_a_name_counts_as_shared),
        SHARED_TEST(the_room_that_is_kept_back_holds_all_new_extents),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
