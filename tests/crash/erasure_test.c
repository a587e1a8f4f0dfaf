/* After optimize, no word or name of a deleted file is left anywhere in the store, even if an
 * earlier optimize was cut off at any point. */
#include "fs/store/attributes.h"
#include "fs/store/disk/guarded.h"
#include "fs/store/disk/segment.h"
#include "fs/store/names.h"
#include "fs/store/tree_view.h"
#include "tests/support/disk.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <dirent.h>
#include <string.h>
#include <zstd.h>

/* Each reaches the store in its own way. */
static const char *const secrets[] = {
    "Xylophonist",  /* a trained word */
    "Quetzalcoatl", /* a word admitted later */
    "Zwischenzug",  /* a spelled word */
    "Jabberwocky",  /* in a block that is not text */
    "Kilimanjaro",  /* a name in a checkpoint */
    "Vladivostok",  /* a name in the log */
    "Okeechobee",   /* cut from the end of a file that stays */
};
enum {
    SECRETS = sizeof secrets / sizeof *secrets,
    ALL_SECRETS = (1 << SECRETS) - 1
};

static unsigned secrets_in(struct bytes bytes)
{
    unsigned found = 0;
    for (size_t i = 0; i < SECRETS && bytes.size; i++) {
        if (memmem(bytes.data, bytes.size, secrets[i], strlen(secrets[i])))
            found |= 1U << i;
    }
    return found;
}

/* As they stand, and in any zstd frame among them. */
static unsigned secrets_in_frames(struct bytes bytes)
{
    static uint8_t plain[1 << 20];
    unsigned found = secrets_in(bytes);
    for (size_t at = 0; at < bytes.size; at++) {
        if (bytes.data[at] != (ZSTD_MAGICNUMBER & 0xff))
            continue;
        size_t size = ZSTD_findFrameCompressedSize(bytes.data + at, bytes.size - at);
        if (!ZSTD_isError(size))
            size = ZSTD_decompress(plain, sizeof plain, bytes.data + at, size);
        if (!ZSTD_isError(size))
            found |= secrets_in((struct bytes){plain, size});
    }
    return found;
}

static unsigned secrets_in_blocks(struct bytes segment, const struct header *header)
{
    struct block_coder *coder;
    assert_ok(block_coder_create(&coder));
    unsigned found = 0;
    uint64_t seed = record_seed(&header->store, header->number);
    for (struct record record = {.end = HEADER_SIZE};
         record_read(segment, seed, record.end, &record) == 0;) {
        struct block block;
        struct bytes spelled;
        if (record.type == RECORD_BLOCK && block_parse(record.body, &block) == 0 &&
            block.kind == BLOCK_DENSE && block_spelled(coder, &block, &spelled) == 0)
            found |= secrets_in(spelled);
    }
    block_coder_destroy(coder);
    return found;
}

static unsigned secrets_in_file(struct bytes file)
{
    unsigned found = secrets_in_frames(file);
    struct header header;
    struct guarded guarded;
    if (header_parse(file, &header) != 0)
        return found;
    if (header.kind == FILE_SEGMENT)
        return found | secrets_in_blocks(file, &header);
    if (guarded_unwrap(file, &header, &guarded) == 0) {
        found |= secrets_in_frames(buffer_bytes(&guarded.payload));
        buffer_free(&guarded.payload);
    }
    return found;
}

static unsigned secrets_in_vocabulary(struct store *store)
{
    struct tree_view *view;
    assert_ok(tree_view_take(store, stores_find(store, "kept"), &view));
    const struct vocab *vocab = view->nodes[0].text.pieces[0].block->segment->vocab;
    unsigned found = 0;
    for (uint32_t rank = 0; rank < vocab_size(vocab); rank++)
        found |= secrets_in(vocab_token(vocab, rank));
    tree_view_release(view);
    return found;
}

static unsigned secrets_in_store(struct store *store, const char *path, size_t *vocabularies)
{
    unsigned found = secrets_in_vocabulary(store);
    struct buffer file = {0};
    struct dirent **names;
    int count = scandir(path, &names, NULL, NULL);
    *vocabularies = 0;
    for (int i = 0; i < count; i++) {
        if (names[i]->d_name[0] != '.') {
            file_read(path_join(path, names[i]->d_name).text, &file);
            found |= secrets_in_file(buffer_bytes(&file));
        }
        *vocabularies += strstr(names[i]->d_name, ".vocab") != NULL;
        free(names[i]);
    }
    free(names);
    buffer_free(&file);
    return found;
}

static void put_repeated(struct store *store, const char *path, const char *word, int times,
                         size_t zeros)
{
    struct buffer text = {0};
    for (int i = 0; i < times; i++) {
        buffer_printf(&text, "the %s in line %d\n", word, i);
        for (size_t j = 0; j < zeros; j++)
            buffer_put_u8(&text, (uint8_t)(j % 8));
    }
    stores_put(store, path, buffer_bytes(&text));
    buffer_free(&text);
}

static void plant_and_delete(struct store *store, const struct buffer *kept)
{
    stores_put(store, "kept", buffer_bytes(kept));
    put_repeated(store, secrets[4], secrets[0], 50, 0);
    stores_optimize(store, true);
    put_repeated(store, secrets[5], secrets[1], 50, 0);
    put_repeated(store, "once", secrets[2], 1, 0);
    put_repeated(store, "binary", secrets[3], 20, 500);
    put_repeated(store, "cut", secrets[6], 1, 0);
    assert_ok(store_setattr(store, stores_find(store, "cut"), SET_SIZE,
                            &(struct stat){.st_size = 3}, NULL));
    const char *names[] = {secrets[4], secrets[5], "once", "binary"};
    for (size_t i = 0; i < 4; i++)
        assert_ok(store_unlink(store, STORE_ROOT, names[i]));
    assert_ok(store_sync(store));
}

static void expect_erased(struct store *store, const char *path, const struct buffer *kept)
{
    size_t vocabularies;
    stores_optimize(store, false);
    assert_int_equal(secrets_in_store(store, path, &vocabularies), 0);
    assert_int_equal(vocabularies, 1);
    stores_expect(store, "kept", buffer_bytes(kept));
}

static void optimize_leaves_nothing_of_deleted_files(void **state)
{
    (void)state;
    struct random random = random_seeded(1);
    struct buffer kept = {0};
    random_text(&random, 100000, &kept);
    struct disk *disk = disk_create();
    struct path path = scratch_create_in_memory(), image = scratch_create_in_memory();
    struct store_options options = {
        .access = STORE_CREATE, .segment_size = 32 * 1024, .io = disk_methods(disk)};
    struct store *store = stores_open(path.text, options);
    plant_and_delete(store, &kept);
    size_t vocabularies, first_call = disk_calls(disk);
    assert_int_equal(secrets_in_store(store, path.text, &vocabularies), ALL_SECRETS);
    expect_erased(store, path.text, &kept);
    store_abandon(store);

    options.io = NULL;
    for (size_t calls = first_call; calls <= disk_calls(disk); calls++) {
        disk_image(disk, calls, calls % 2 ? CUT_PROCESS : CUT_AT_RANDOM, &random, image.text);
        store = stores_open(image.text, options);
        expect_erased(store, image.text, &kept);
        store_abandon(store);
    }
    /* What optimize removed does not come back after a power cut. */
    disk_image(disk, disk_calls(disk), CUT_EVERYTHING, &random, image.text);
    store = stores_open(image.text, (struct store_options){.access = STORE_READ});
    assert_int_equal(secrets_in_store(store, image.text, &vocabularies), 0);
    store_abandon(store);
    disk_destroy(disk);
    buffer_free(&kept);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(optimize_leaves_nothing_of_deleted_files)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
