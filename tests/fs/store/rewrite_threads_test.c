/* Upkeep rewrites a file beside its writer, and without its lock. */
#include "fs/store/contents.h"
#include "fs/store/core/core.h"
#include "fs/store/core/rewrite.h"
#include "fs/store/upkeep.h"
#include "tests/support/random.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <string.h>
#include <unistd.h>

struct optimizer {
    struct store *store;
    atomic_bool is_done;
    int result;
};

static void *optimize_often(void *context)
{
    struct optimizer *optimizer = context;
    for (int round = 0; round < 6 && !optimizer->result; round++)
        optimizer->result = store_optimize(optimizer->store, &(struct optimize_job){0});
    optimizer->is_done = true;
    return NULL;
}

static void no_write_is_undone_by_a_move_that_began_before_it(void **state)
{
    (void)state;
    struct random random = random_seeded(1);
    struct buffer text = {0};
    random_text(&random, 300000, &text);
    struct optimizer optimizer = {.store = stores_create(NULL)};
    uint64_t ino = stores_put(optimizer.store, "file", buffer_bytes(&text));
    pthread_t thread;
    assert_ok(pthread_create(&thread, NULL, optimize_often, &optimizer));
    while (!optimizer.is_done) {
        size_t offset = random_below(&random, text.size - 4);
        memset(text.data + offset, 'A' + (int)random_below(&random, 26), 4);
        assert_ok(store_write(optimizer.store, ino, offset, (struct bytes){text.data + offset, 4}));
        assert_ok(store_flush(optimizer.store, ino));
        usleep(1000);
    }
    assert_ok(pthread_join(thread, NULL));
    assert_ok(optimizer.result);
    stores_expect(optimizer.store, "file", buffer_bytes(&text));
    assert_ok(store_close(optimizer.store));
    buffer_free(&text);
}

/* Appends lines of 1,000 bytes, each by itself. Returns the file's number of extents. */
static size_t append_lines(struct store *store, uint64_t ino, struct buffer *text, size_t count)
{
    for (; count > 0; count--) {
        size_t offset = text->size;
        buffer_printf(text, "%999zu\n", offset);
        assert_ok(store_write(store, ino, offset, (struct bytes){text->data + offset, 1000}));
        assert_ok(store_flush(store, ino));
    }
    return tree_find(&store->tree, ino)->extents.count;
}

static void a_writer_leaves_joining_to_upkeep_unless_that_falls_behind(void **state)
{
    (void)state;
    struct buffer text = {0};
    struct store *store = stores_create(NULL);
    uint64_t ino = stores_put(store, "log", (struct bytes){0});
    store->has_tail_joiner = true;
    assert_int_equal(append_lines(store, ino, &text, 120), 120);
    atomic_bool stop = false;
    rewrite_due_tails(store, &stop);
    /* 58 lines fill a block. */
    assert_int_equal(append_lines(store, ino, &text, 0), 2 + 120 - 2 * 58);
    assert_in_range(append_lines(store, ino, &text, 240), 2 + 3, 2 + 3 + 240 - 3 * 58 + 4);
    stores_expect(store, "log", buffer_bytes(&text));
    assert_ok(store_close(store));
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_write_is_undone_by_a_move_that_began_before_it),
        cmocka_unit_test(a_writer_leaves_joining_to_upkeep_unless_that_falls_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
