/* Restores the golden store's tree from an edited image, then replays changes on it.
 *
 * Whatever tree the two parsers let through, its own image must be accepted, or a checkpoint would
 * be written that cannot be read.
 */
#include "fs/store/core/core.h"
#include "fs/store/tree/change.h"
#include "fs/store/tree/image.h"
#include "tests/support/edits.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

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

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct store *golden;
    if (!golden)
        golden = stores_open(EDITS_STORE, (struct store_options){.access = STORE_READ});
    struct cursor input = cursor_over((struct bytes){data, size}), compressed = input;
    struct image image = {0};
    image_expand(&compressed, &image);
    image_free(&image);

    assert_ok(image_capture(&golden->tree, &image));
    edits_apply(cursor_bytes(&input, cursor_u8(&input) % 32), image.columns, IMAGE_COLUMNS);
    struct segment *segment =
        segment_create(&golden->folder.id, 1, golden->generation, &golden->bloom_budget);
    struct tree tree = {0};
    if (!segment)
        fail_now("out of memory");
    if (image_restore(&image, (struct segment_finder){find_segment, segment}, &tree) == 0) {
        replay(&tree, &input, segment);
        expect_image_is_accepted(&tree, segment);
    }
    tree_clear(&tree);
    assert_int_equal(segment->live.extents + segment->live.stored_bytes, 0);
    segment_release(segment);
    image_free(&image);
    return 0;
}
