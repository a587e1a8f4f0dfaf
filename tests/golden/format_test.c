/* The golden store holds every kind of thing that the format has, and a newer format is refused. */
#include "codec/block.h"
#include "fs/store/tree/change.h"
#include "tests/support/edits.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <glob.h>
#include <string.h>
#include <xxhash.h>

/* One bit for each kind that was met. */
struct census {
    unsigned files, records, changes, blocks;
    unsigned spelled_forms;
    bool has_slice, has_line_slice, has_reference, has_repeat; /* among the extents of changes */
};

static unsigned bits(unsigned first, unsigned last)
{
    return (2U << last) - (1U << first);
}

static void count_extents(const struct change *change, struct census *census)
{
    struct change_extents list = change_extents_of(change);
    for (struct extent_record extent; change_extents_next(&list, &extent);) {
        census->has_slice |= extent.front || extent.back;
        census->has_line_slice |= extent.is_cut_at_lines;
        census->has_reference |= extent.segment != 0;
        census->has_repeat |= extent.repeats != 0;
    }
}

static void count_record(const struct record *record, struct census *census)
{
    struct cursor cursor = cursor_over(record->body);
    struct change change;
    struct block block;
    census->records |= 1U << (record->type - RECORD_START);
    if (record->type == RECORD_CHANGE) {
        cursor_varint(&cursor);
        uint8_t kind = *cursor.at;
        assert_ok(change_parse(&cursor, &change));
        census->changes |= 1U << kind;
        if (kind == CHANGE_WRITE)
            count_extents(&change, census);
    } else if (record->type == RECORD_BLOCK) {
        assert_ok(block_parse(record->body, &block));
        census->blocks |= 1U << block.kind;
        census->spelled_forms |= block.spelled.size ? 1U << block.spelled_form : 0;
    }
}

static struct census take_census(const char *store)
{
    struct census census = {0};
    struct buffer file = {0};
    glob_t paths;
    assert_ok(glob(path_join(store, "0*").text, 0, NULL, &paths));
    /* Newest first, because only changes after the checkpoint are replayed. */
    for (size_t i = paths.gl_pathc, changes = 0; i--; census.changes = (unsigned)changes) {
        struct header header;
        file_read(paths.gl_pathv[i], &file);
        assert_ok(header_parse(buffer_bytes(&file), &header));
        census.files |= 1U << header.kind;
        uint64_t seed = record_seed(&header.store, header.number);
        for (struct record record = {.end = HEADER_SIZE};
             header.kind == FILE_SEGMENT && record.end < file.size;) {
            assert_ok(record_read(buffer_bytes(&file), seed, record.end, &record));
            count_record(&record, &census);
        }
        if (!(census.files & 1U << FILE_CHECKPOINT))
            changes = census.changes;
    }
    globfree(&paths);
    buffer_free(&file);
    return census;
}

static void expect_kinds_of_both_versions(struct census census)
{
    assert_int_equal(census.files, bits(FILE_SEGMENT, FILE_INDEX));
    assert_int_equal(census.records, bits(0, RECORD_SYNCED - RECORD_START));
    assert_int_equal(census.blocks, bits(BLOCK_RAW, BLOCK_DENSE));
    assert_true(census.spelled_forms);
}

static void the_golden_store_of_version_1_has_every_kind(void **state)
{
    (void)state;
    struct census census = take_census("tests/golden/v1/store");
    expect_kinds_of_both_versions(census);
    assert_int_equal(census.changes, bits(CHANGE_MAKE, CHANGE_WORDS));
}

static void the_golden_stores_of_version_2_have_every_kind(void **state)
{
    (void)state;
    struct census census = take_census("tests/golden/v2/store");
    struct census numbers = take_census("tests/golden/v2/numbers");
    expect_kinds_of_both_versions(census);
    assert_int_equal(census.changes, bits(CHANGE_MAKE, CHANGE_DROP_SNAPSHOT) &
                                         ~bits(CHANGE_WRITE_V1, CHANGE_MOVE_V1));
    assert_true(census.has_slice && census.has_line_slice);
    assert_true(census.has_reference && census.has_repeat);
    assert_int_equal(census.spelled_forms | numbers.spelled_forms,
                     bits(SPELLED_PLAIN, SPELLED_COLUMNS));
}

enum {
    VERSION = 8,
    COMPATIBLE = 16,
    INCOMPATIBLE = 24
};

/* Raises one header byte of a store's first or last segment, with a right checksum. */
static void raise_byte(const char *store, bool is_last, size_t offset)
{
    glob_t paths;
    assert_ok(glob(path_join(store, "*.seg").text, 0, NULL, &paths));
    const char *path = paths.gl_pathv[is_last ? paths.gl_pathc - 1 : 0];
    struct buffer file = {0};
    file_read(path, &file);
    file.data[offset] += FORMAT_VERSION;
    uint64_t checksum = htole64(XXH3_64bits(file.data, HEADER_SIZE - sizeof checksum));
    memcpy(file.data + HEADER_SIZE - sizeof checksum, &checksum, sizeof checksum);
    file_write(path, buffer_bytes(&file));
    buffer_free(&file);
    globfree(&paths);
}

static int open_with_raised_byte(size_t offset, struct error *error)
{
    struct path copy = path_join(scratch_create().text, "store");
    directory_copy(EDITS_STORE, copy.text);
    raise_byte(copy.text, false, offset);
    struct store *store;
    struct store_options options = {.access = STORE_CREATE, .salvage = true};
    int code = store_open(copy.text, &options, &store, error);
    return code ? code : store_close(store);
}

static void a_follower_says_when_a_newer_version_has_begun_to_write(void **state)
{
    (void)state;
    struct path path;
    struct error error;
    struct store *writer = stores_create(&path);
    struct store *follower =
        stores_open(path.text, (struct store_options){.access = STORE_READ, .follow = true});
    stores_put(writer, "file", bytes_of_string("text\n"));
    assert_ok(store_sync(writer));
    raise_byte(path.text, true, VERSION);
    assert_code(store_follow(follower, &error), -EPROTONOSUPPORT);
    assert_non_null(strstr(error.text, "newer format"));
    assert_ok(store_close(follower));
    store_abandon(writer);
}

static void a_newer_version_or_incompatible_feature_is_refused(void **state)
{
    (void)state;
    struct error error;
    assert_code(open_with_raised_byte(VERSION, &error), -EPROTONOSUPPORT);
    assert_non_null(strstr(error.text, "newer format"));
    assert_code(open_with_raised_byte(INCOMPATIBLE, &error), -EPROTONOSUPPORT);
    assert_ok(open_with_raised_byte(COMPATIBLE, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_golden_store_of_version_1_has_every_kind),
        cmocka_unit_test(the_golden_stores_of_version_2_have_every_kind),
        cmocka_unit_test(a_newer_version_or_incompatible_feature_is_refused),
        cmocka_unit_test(a_follower_says_when_a_newer_version_has_begun_to_write),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
