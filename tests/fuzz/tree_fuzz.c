/* Restores a tree with snapshots from an edited image, then replays changes on it.
 *
 * Whatever tree the two parsers let through, its own image must be accepted, or a checkpoint would
 * be written that cannot be read.
 */
#include "fs/store/core/core.h"
#include "fs/store/tree/change.h"
#include "fs/store/tree/image.h"
#include "fs/store/tree/node.h"
#include "tests/support/edits.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* One segment stands for all. */
static struct segment *find_segment(void *context, uint64_t number)
{
    return number ? context : NULL;
}

static void replay(struct tree *tree, struct cursor *input, struct segment *segment)
{
    while (input->left) {
        struct cursor record = cursor_over(cursor_bytes(input, cursor_u8(input) % 64));
        struct change change;
        if (change_parse(&record, &change) || change_check(tree, &change) ||
            change.kind == CHANGE_WORDS)
            continue;
        int code = change_apply(tree, &change,
                                (struct change_place){segment, 1 << 20, {find_segment, segment}});
        assert_true(code == 0 || code == -EDAMAGED);
    }
}

static void expect_image_is_accepted(const struct tree *tree, struct segment *segment)
{
    struct image image = {0};
    struct tree again = {0};
    assert_ok(image_capture(tree, &image));
    assert_ok(image_restore(&image, (struct segment_finder){find_segment, segment}, &again));
    assert_int_equal(again.inode_count, tree->inode_count);
    tree_clear(&again);
    image_free(&image);
}

/* What is listed can be looked up, and is found. `*budget` ends the walk of a huge tree. */
static void walk(const struct tree *tree, uint64_t node, size_t *budget)
{
    struct entry_spans spans = {0};
    assert_ok(node_list(tree, node, &spans));
    for (size_t i = 0; i < spans.count && *budget; i++) {
        const struct entry_span *span = &spans.items[i];
        struct inode scratch;
        uint64_t child;
        --*budget;
        assert_ok(node_find_child(tree, node, bytes_of_string(span->name), &child));
        /* Of two snapshots with one name, the first hides the second. */
        assert_true(node == STORE_SNAPSHOTS || child == node_number(span->ino, span->first));
        assert_non_null(node_find(tree, child, &scratch));
        if (S_ISDIR(span->inode->mode))
            walk(tree, child, budget);
    }
    free(spans.items);
}

/* In the order that the input's size chooses. */
static void drop_snapshots(struct tree *tree, struct segment *segment, size_t choice)
{
    while (tree->history.count) {
        walk(tree, STORE_SNAPSHOTS, &(size_t){300});
        assert_ok(history_remove(tree, &tree->history.snapshots[choice % tree->history.count]));
        expect_image_is_accepted(tree, segment);
    }
    assert_int_equal(tree->history.version_count, 0);
}

static struct store *open_original(void)
{
    struct path path = scratch_create_in_memory();
    edits_make_store_with_history(path.text);
    return stores_open(path.text, (struct store_options){.access = STORE_READ});
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct store *original;
    if (!original)
        original = open_original();
    struct cursor input = cursor_over((struct bytes){data, size}), compressed = input;
    struct image image = {0};
    image_expand(&compressed, &image);
    image_free(&image);

    assert_ok(image_capture(&original->tree, &image));
    edits_apply(cursor_bytes(&input, cursor_u8(&input) % 32), image.columns, IMAGE_COLUMNS);
    struct segment *segment =
        segment_create(&original->folder.id, 1, original->generation, &original->bloom_budget);
    struct tree tree = {0};
    if (!segment)
        fail_now("out of memory");
    if (image_restore(&image, (struct segment_finder){find_segment, segment}, &tree) == 0) {
        replay(&tree, &input, segment);
        expect_image_is_accepted(&tree, segment);
        drop_snapshots(&tree, segment, size);
    }
    tree_clear(&tree);
    assert_int_equal(segment->live.extents + segment->live.stored_bytes, 0);
    segment_release(segment);
    image_free(&image);
    return 0;
}
