/* Opens, reads and rewrites the golden store, or one with snapshots, after edits of its files, with
 * checksums repaired.
 *
 * This reaches the file headers, the checkpoint, the vocabulary files, the records and their
 * replay. Whatever opens for writing must open again once it is closed.
 */
#include "fs/store/check.h"
#include "fs/store/contents.h"
#include "fs/store/disk/guarded.h"
#include "fs/store/disk/record.h"
#include "fs/store/names.h"
#include "fs/store/snapshots.h"
#include "fs/store/tree_view.h"
#include "fs/store/upkeep.h"
#include "tests/support/edits.h"
#include "tests/support/scratch.h"
#include "tests/support/testing.h"

#include <dirent.h>
#include <endian.h>
#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum {
    FILES_MAX = 32,
    CHECKSUM_SIZE = 8
};

struct original {
    char name[256];
    struct header header; /* zeroed for the identity file */
    struct buffer bytes;  /* of a guarded file, the payload */
};

static bool is_guarded(const struct original *file)
{
    return file->header.kind == FILE_CHECKPOINT || file->header.kind == FILE_VOCABULARY;
}

static size_t load_originals(const char *path, struct original *files)
{
    struct dirent **names;
    int listed = scandir(path, &names, NULL, alphasort);
    if (listed < 3 || listed > FILES_MAX)
        fail_now("cannot list %s", path);
    struct original *file = files;
    for (int i = 0; i < listed; free(names[i++])) {
        if (names[i]->d_name[0] == '.')
            continue;
        memcpy(file->name, names[i]->d_name, strlen(names[i]->d_name));
        file_read(path_join(path, file->name).text, &file->bytes);
        struct guarded guarded;
        if (header_parse(buffer_bytes(&file->bytes), &file->header) == 0 && is_guarded(file)) {
            assert_ok(guarded_unwrap(buffer_bytes(&file->bytes), &file->header, &guarded));
            buffer_free(&file->bytes);
            file->bytes = guarded.payload;
        }
        file++;
    }
    free(names);
    return (size_t)(file - files);
}

/* Seals the header, and records for as long as their frames stay inside the file. */
static void repair_checksums(const struct header *header, struct buffer *file)
{
    if (file->size < HEADER_SIZE)
        return;
    uint64_t checksum = htole64(XXH3_64bits(file->data, HEADER_SIZE - CHECKSUM_SIZE));
    memcpy(file->data + HEADER_SIZE - CHECKSUM_SIZE, &checksum, sizeof checksum);
    uint64_t seed = record_seed(&header->store, header->number);
    for (size_t at = HEADER_SIZE;
         header->kind == FILE_SEGMENT && at + RECORD_FRAME <= file->size;) {
        uint32_t word;
        memcpy(&word, file->data + at + CHECKSUM_SIZE, sizeof word);
        size_t size = RECORD_FRAME + (le32toh(word) & RECORD_BODY_MAX);
        if (size <= file->size - at)
            record_seal(file->data + at, size, seed, at);
        at += size;
    }
}

static void write_edited(const struct original *files, size_t count, struct bytes input,
                         const char *path)
{
    struct buffer edited[FILES_MAX] = {0};
    for (size_t i = 0; i < count; i++)
        buffer_put(&edited[i], files[i].bytes.data, files[i].bytes.size);
    edits_apply(input, edited, count);
    scratch_remove(path);
    assert_ok(mkdir(path, 0700));
    for (size_t i = 0; i < count; i++) {
        struct buffer wrapped = {0};
        if (is_guarded(&files[i]))
            assert_ok(guarded_wrap(&files[i].header, buffer_bytes(&edited[i]), &wrapped));
        else
            repair_checksums(&files[i].header, &edited[i]);
        file_write(path_join(path, files[i].name).text,
                   buffer_bytes(wrapped.size ? &wrapped : &edited[i]));
        buffer_free(&wrapped);
        buffer_free(&edited[i]);
    }
}

static void read_everything(struct store *store)
{
    static uint8_t plain[BLOCK_PLAIN_MAX];
    struct tree_view *view;
    struct buffer path = {0};
    assert_ok(tree_view_take(store, STORE_ROOT, &view));
    for (size_t i = 0; i < view->node_count; i++) {
        struct stat status;
        buffer_clear(&path);
        tree_view_path(view, 0, i, &path);
        buffer_put_u8(&path, 0);
        assert_ok(store_resolve(store, (const char *)path.data, false, &status));
        const struct text_file *text = &view->nodes[i].text;
        for (size_t j = 0; j < text->piece_count; j++) {
            size_t got;
            const struct text_piece *piece = &text->pieces[j];
            int code =
                store_read(store, status.st_ino, piece->plain_offset, piece->size, plain, &got);
            assert_true(code == -EDAMAGED || (code == 0 && got == piece->size));
        }
    }
    buffer_free(&path);
    tree_view_release(view);
    struct store_stats stats;
    assert_ok(store_measure(store, &stats));
}

static void ignore_loss(void *context, struct bytes path, uint64_t from, uint64_t to)
{
    (void)context;
    (void)path;
    (void)from;
    (void)to;
}

/* A check reads them all. A writer then deletes one. */
static void use_snapshots(struct store *store, bool writes, size_t choice)
{
    struct snapshot_info *list;
    size_t count;
    assert_ok(store_list_snapshots(store, true, &list, &count));
    if (count)
        assert_ok(store_check(store, &(struct check_job){.lost = ignore_loss}));
    if (count && writes)
        assert_ok(store_delete_snapshot(store, list[choice % count].name));
    free(list);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct original files[2][FILES_MAX];
    static size_t counts[2];
    static struct path path;
    if (!counts[0]) {
        path = scratch_create_in_memory();
        edits_make_store_with_history(path.text);
        counts[0] = load_originals(EDITS_STORE, files[0]);
        counts[1] = load_originals(path.text, files[1]);
    }
    if (!size)
        return 0;
    size_t which = data[0] >> 2 & 1;
    write_edited(files[which], counts[which], (struct bytes){data + 1, size - 1}, path.text);
    struct store_options options = {.access = data[0] & 1 ? STORE_WRITE : STORE_READ,
                                    .salvage = data[0] & 2};
    struct store *store;
    if (store_open(path.text, &options, &store, NULL) != 0)
        return 0;
    read_everything(store);
    use_snapshots(store, options.access == STORE_WRITE, data[0] >> 3);
    if (options.access == STORE_WRITE) {
        int code = store_reclaim(store);
        assert_true(code == 0 || code == -EDAMAGED);
        assert_ok(store_checkpoint(store));
        assert_ok(store_close(store));
        options.access = STORE_READ;
        assert_ok(store_open(path.text, &options, &store, NULL));
    }
    assert_ok(store_close(store));
    return 0;
}
