/* Which indexes a store keeps unasked. */
#include "fs/search/walk/index_filter.h"
#include "fs/store/tree_view.h"
#include "tests/support/random.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <stdio.h>

enum {
    SEGMENT_SIZE = 512 * 1024,
    FILE_SIZE = 40 * 1024,
    FILES = 100,
};

/* Lines of a few dozen words, and one more in the last line of the first file. */
static void write_files(struct store *store)
{
    struct random random = random_seeded(1);
    struct buffer text = {0}, name = {0};
    for (size_t file = 0; file < FILES; file++) {
        buffer_clear(&text);
        buffer_clear(&name);
        while (text.size < FILE_SIZE)
            buffer_printf(&text, "wor%c%c%c", (int)('a' + random_below(&random, 8)),
                          (int)('a' + random_below(&random, 8)),
                          random_below(&random, 9) ? ' ' : '\n');
        buffer_put_string(&text, file ? "\n" : "quokka_quokka quokka_quokka quokka_quokka\n");
        buffer_printf(&name, "%03zu%c", file, 0);
        stores_put(store, (char *)name.data, buffer_bytes(&text));
    }
    buffer_free(&text);
    buffer_free(&name);
}

/* The first file must not be among them. */
static size_t files_ruled_out(struct store *store, const char *word)
{
    struct need need = {.kind = NEED_LITERAL, .literal.text = bytes_of_string(word)};
    struct index_filter_cursor cursor = {0};
    struct tree_view *view;
    size_t count = 0;
    assert_ok(index_filter_create(&need, &cursor.index_filter));
    for (size_t file = 0; file < FILES; file++) {
        char name[8];
        snprintf(name, sizeof name, "%03zu", file);
        assert_ok(tree_view_take(store, stores_find(store, name), &view));
        count += index_filter_rules_out_file(&cursor, &view->nodes[0].text);
        assert_true(file > 0 || count == 0);
        tree_view_release(view);
    }
    index_filter_destroy(cursor.index_filter);
    return count;
}

static void only_a_store_of_several_segments_lists_its_words(void **state)
{
    (void)state;
    for (int large = 0; large < 2; large++) {
        struct path path;
        struct store_stats stats;
        assert_ok(store_close(stores_create(&path)));
        struct store *store = stores_open(
            path.text, (struct store_options){.access = STORE_WRITE,
                                              .segment_size = large ? SEGMENT_SIZE : 0});
        write_files(store);
        assert_ok(store_close(store));
        store = stores_open(path.text, (struct store_options){.access = STORE_READ});
        assert_in_range(files_ruled_out(store, "okka"), large ? FILES / 2 : 0,
                        large ? FILES - 1 : 0);
        assert_int_equal(files_ruled_out(store, "worab"), 0);
        assert_ok(store_measure(store, &stats));
        assert_in_range(stats.index_bytes, large, large ? FILES * FILE_SIZE / 100 : 0);
        assert_ok(store_close(store));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_store_of_several_segments_lists_its_words),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
