#include "tests/support/edits.h"

#include "codec/cursor.h"
#include "fs/store/backup.h"
#include "fs/store/contents.h"
#include "fs/store/names.h"
#include "fs/store/snapshots.h"
#include "fs/store/upkeep.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

static void take_snapshot(struct store *store, char letter)
{
    assert_ok(store_snapshot(store, (char[STORE_NAME_MAX + 1]){letter}));
}

/* Leaves the snapshots `letter` and the letter after it. */
static void add_history(struct store *store, char letter, struct bytes text)
{
    uint64_t file = stores_put(store, "d/e/file", text), copy = stores_put(store, "d/copy", text);
    uint64_t directory = stores_find(store, "d"), copied;
    struct stat unnamed;
    take_snapshot(store, letter);
    assert_ok(store_copy(store, (struct file_range){file, 9, 200}, copy, 50, &copied));
    assert_ok(store_rename(store, directory, "e", STORE_ROOT, (char[]){letter, 0}, 0));
    take_snapshot(store, 'z');
    assert_ok(store_punch(store, file, 10, 20));
    assert_ok(
        store_make(store, directory, "", &(struct new_file){.mode = S_IFREG | 0600}, &unnamed));
    take_snapshot(store, (char)(letter + 1));
    assert_ok(store_unlink(store, directory, "copy"));
    assert_ok(store_delete_snapshot(store, "z"));
}

void edits_make_store_with_history(const char *path)
{
    struct store *store = stores_open(EDITS_STORE, (struct store_options){.access = STORE_READ});
    struct buffer text = {0};
    struct error error;
    assert_ok(store_backup(store, path, &(struct backup_job){0}, &error));
    assert_ok(store_close(store));
    while (text.size < 400)
        buffer_printf(&text, "line %zu of a file with a past\n", text.size);
    store = stores_open(path, (struct store_options){.access = STORE_WRITE});
    add_history(store, 'A', buffer_bytes(&text));
    assert_ok(store_checkpoint(store));
    add_history(store, 'C', buffer_bytes(&text));
    store_abandon(store);
    buffer_free(&text);
}

static void replace(struct buffer *buffer, size_t at, size_t removed, struct bytes added)
{
    if (removed > buffer->size - at)
        removed = buffer->size - at;
    if (!buffer_reserve(buffer, added.size + 1))
        return;
    memmove(buffer->data + at + added.size, buffer->data + at + removed,
            buffer->size - at - removed);
    if (added.size)
        memcpy(buffer->data + at, added.data, added.size);
    buffer->size += added.size - removed;
}

void edits_apply(struct bytes input, struct buffer *buffers, size_t count)
{
    for (struct cursor cursor = cursor_over(input); cursor.left;) {
        struct buffer *buffer = &buffers[cursor_u8(&cursor) % count];
        size_t at = cursor_varint(&cursor) % (buffer->size + 1);
        uint8_t how = cursor_u8(&cursor);
        size_t size = 1U + how % 8U;
        if (how < 224)
            replace(buffer, at, how < 192 ? size : 0, cursor_bytes(&cursor, size));
        else
            replace(buffer, at, how < 255 ? size : SIZE_MAX, (struct bytes){0});
    }
}
