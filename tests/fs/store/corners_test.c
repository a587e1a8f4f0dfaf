/* Rare states of a store: files without names, with many names, and disks that refuse. */
#include "fs/store/attributes.h"
#include "fs/store/contents.h"
#include "fs/store/disk/record.h"
#include "fs/store/names.h"
#include "fs/store/snapshots.h"
#include "fs/store/tree_view.h"
#include "fs/store/upkeep.h"
#include "fs/store/upkeep/optimize.h"
#include "tests/support/disk.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

static struct buffer make_text(uint64_t seed, size_t size)
{
    struct random random = random_seeded(seed);
    struct buffer text = {0};
    random_text(&random, size, &text);
    return text;
}

static void an_open_deleted_file_does_not_call_for_retraining_again_and_again(void **state)
{
    (void)state;
    struct store *store = stores_create(NULL);
    struct buffer text = make_text(1, 1500000);
    struct stat held;
    stores_put(store, "small", (struct bytes){text.data, 1000});
    stores_put(store, "log", buffer_bytes(&text));
    assert_ok(store_lookup(store, STORE_ROOT, "log", &held));
    assert_ok(store_unlink(store, STORE_ROOT, "log"));
    stores_optimize(store, false);
    assert_false(optimize_due(store));
    assert_false(store->is_untrained);
    store_forget(store, held.st_ino, 1);
    assert_ok(store_close(store));
    buffer_free(&text);
}

static void a_retraining_that_would_gain_little_is_dropped_for_good(void **state)
{
    (void)state;
    struct path path;
    struct store *store = stores_create(&path);
    struct buffer text = make_text(1, 600000);
    struct optimize_job job = {0};
    stores_put(store, "text", buffer_bytes(&text));
    stores_optimize(store, false);
    uint64_t generation = store->generation->number;
    store->least_text /= 4; /* as if the text had grown */
    assert_int_equal(optimize_due(store), UPKEEP_TRAINING);
    assert_ok(optimize_catch_up(store, &job, false));
    assert_int_equal(store->generation->number, generation);
    assert_false(optimize_due(store));

    uint64_t mark = store->least_text *= 2; /* above what the vocabulary's file says */
    assert_ok(store_close(store));
    store = stores_open(path.text, (struct store_options){.access = STORE_WRITE});
    assert_int_equal(store->least_text, mark);
    assert_ok(store_close(store));
    buffer_free(&text);
}

static void a_truncation_that_fails_keeps_the_unflushed_writes(void **state)
{
    (void)state;
    struct disk *disk = disk_create();
    struct path path = scratch_create();
    struct store *store = stores_open(
        path.text, (struct store_options){.access = STORE_CREATE, .io = disk_methods(disk)});
    struct buffer before = make_text(1, 30000), after = make_text(2, 30000);
    uint64_t ino = stores_put(store, "file", buffer_bytes(&before));
    assert_ok(store_write(store, ino, 0, buffer_bytes(&after)));
    disk_fail(disk, disk_calls(disk), 1000, -ENOSPC);
    assert_code(store_setattr(store, ino, SET_SIZE, &(struct stat){.st_size = 10000}, NULL),
                -ENOSPC);
    disk_fail(disk, 0, 0, 0);
    assert_ok(store_fsync(store, ino));
    stores_expect(store, "file", buffer_bytes(&after));
    assert_ok(store_close(store));
    disk_destroy(disk);
    buffer_free(&before);
    buffer_free(&after);
}

static void a_view_holds_a_file_once_however_many_names_it_has(void **state)
{
    (void)state;
    enum {
        NAMES = 50
    };
    struct store *store = stores_create(NULL);
    struct buffer text = make_text(1, 200000);
    uint64_t ino = stores_put(store, "first", (struct bytes){text.data, 10});
    for (int i = 1; i < NAMES; i++) {
        char name[16];
        snprintf(name, sizeof name, "link%d", i);
        assert_ok(store_link(store, ino, STORE_ROOT, name, NULL));
    }
    assert_ok(store_write(store, ino, 0, buffer_bytes(&text)));
    struct tree_view *view;
    assert_ok(tree_view_take(store, STORE_ROOT, &view));
    assert_int_equal(view->node_count, 1 + NAMES);
    const struct text_file *first = &view->nodes[1].text;
    assert_memory_equal(first->pieces[0].plain, text.data, first->pieces[0].size);
    for (size_t i = 2; i <= NAMES; i++)
        assert_memory_equal(&view->nodes[i].text, first, sizeof *first);
    tree_view_release(view);
    assert_ok(store_close(store));
    buffer_free(&text);
}

static void optimize_makes_dense_the_text_that_was_stored_otherwise(void **state)
{
    (void)state;
    struct path path;
    struct store *store = stores_create(&path);
    stores_put(store, "first", (struct bytes){(const uint8_t *)"a line\n", 7});
    assert_ok(store_close(store));
    /* A vocabulary that may not grow has to spell every character of this. */
    store = stores_open(path.text, (struct store_options){.access = STORE_WRITE, .unlogged = true});
    struct buffer text = {0};
    for (int i = 0; i < 5000; i++)
        buffer_put_string(&text, i % 8 ? "a.b,c;" : "\n");
    stores_put(store, "second", buffer_bytes(&text));
    struct store_stats stats;
    assert_ok(store_measure(store, &stats));
    assert_int_equal(stats.text_bytes, 7);
    stores_optimize(store, false);
    assert_ok(store_measure(store, &stats));
    assert_int_equal(stats.text_bytes, 7 + text.size);
    stores_expect(store, "second", buffer_bytes(&text));
    assert_ok(store_close(store));
    buffer_free(&text);
}

static void new_words_in_the_log_count_as_vocabulary_not_as_garbage(void **state)
{
    (void)state;
    struct store *store = stores_create(NULL);
    struct buffer text = make_text(1, 300000);
    stores_put(store, "first", (struct bytes){text.data, 100});
    stores_put(store, "second", buffer_bytes(&text));
    struct store_stats stats;
    assert_ok(store_measure(store, &stats));
    assert_in_range(stats.reclaimable_bytes, 0, 1000);
    assert_in_range(stats.metadata_bytes, store->checkpoint.file.size, 20000);
    assert_ok(store_close(store));
    buffer_free(&text);
}

/* A mapped page past the end of a file faults as one on a bad sector does. */
static void records_are_found_beyond_a_page_that_cannot_be_read(void **state)
{
    (void)state;
    enum {
        SEED = 7,
        RECORDS = 40
    };
    size_t page = (size_t)sysconf(_SC_PAGESIZE), size = page / 8 + 1;
    struct buffer body = make_text(1, size - RECORD_FRAME), records = {0};
    for (int i = 0; i < RECORDS; i++)
        record_put(&records, RECORD_BLOCK, buffer_bytes(&body));
    record_seal(records.data, records.size, SEED, 0);
    uint8_t *bytes =
        mmap(NULL, records.size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_true(bytes != MAP_FAILED);
    memcpy(bytes, records.data, records.size);
    int empty = memfd_create("empty", 0);
    assert_true(mmap(bytes + page, page, PROT_READ, MAP_SHARED | MAP_FIXED, empty, 0) !=
                MAP_FAILED);

    struct bytes segment = {bytes, records.size};
    struct record record;
    assert_ok(record_read(segment, SEED, 6 * size, &record));
    assert_code(record_read(segment, SEED, 7 * size, &record), -EIO);
    assert_int_equal(record_find(segment, SEED, 7 * size), 16 * size);
    munmap(bytes, records.size);
    close(empty);
    buffer_free(&records);
    buffer_free(&body);
}

static void a_training_that_is_dropped_early_leaves_the_first_ranking_to_come(void **state)
{
    (void)state;
    struct random random = random_seeded(2);
    struct buffer text = {0};
    random_text(&random, 100000, &text);
    struct store *store = stores_create(NULL);
    stores_put(store, "first", buffer_bytes(&text));
    const struct generation *seed = store->generation;
    store->least_text = 0;
    assert_int_equal(optimize_due(store), UPKEEP_TRAINING);
    assert_ok(optimize_catch_up(store, &(struct optimize_job){0}, false));
    assert_ptr_equal(store->generation, seed);
    random_text(&random, FIRST_RANKING, &text);
    stores_put(store, "second", buffer_bytes(&text));
    assert_true(store->generation->trained_text >= FIRST_RANKING);
    assert_ok(store_close(store));
    buffer_free(&text);
}

static void a_name_of_the_same_second_sorts_last_though_an_earlier_one_is_free(void **state)
{
    (void)state;
    struct store *store = stores_create(NULL);
    const char *const wanted[] = {"1970-01-01T000007Z", "1970-01-01T000007Z.0002",
                                  "1970-01-01T000007Z.0003"};
    for (size_t i = 0; i < 3; i++) {
        char name[STORE_NAME_MAX + 1] = "";
        snapshot_choose_name(store, (struct file_time){.seconds = 7}, name);
        assert_string_equal(name, wanted[i]);
        assert_ok(store_snapshot(store, name));
        if (i == 1)
            assert_ok(store_delete_snapshot(store, wanted[0]));
    }
    assert_ok(store_close(store));
}

int main(void)
{
    /* The first, because cmocka puts back its own SIGBUS handler around every test. */
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(records_are_found_beyond_a_page_that_cannot_be_read),
        cmocka_unit_test(an_open_deleted_file_does_not_call_for_retraining_again_and_again),
        cmocka_unit_test(optimize_makes_dense_the_text_that_was_stored_otherwise),
        cmocka_unit_test(new_words_in_the_log_count_as_vocabulary_not_as_garbage),
        cmocka_unit_test(a_retraining_that_would_gain_little_is_dropped_for_good),
        cmocka_unit_test(a_truncation_that_fails_keeps_the_unflushed_writes),
        cmocka_unit_test(a_training_that_is_dropped_early_leaves_the_first_ranking_to_come),
        cmocka_unit_test(a_name_of_the_same_second_sorts_last_though_an_earlier_one_is_free),
        cmocka_unit_test(a_view_holds_a_file_once_however_many_names_it_has),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
