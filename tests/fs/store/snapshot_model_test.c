/* Seeded random changes, with snapshots made and deleted among them, and upkeep in another thread.
 *
 * Each snapshot must stay as the tree was when it was made: read by names, through tree views, and
 * in a backup. The view of the present, which is kept up by changes, must equal the tree too.
 */
#include "fs/store/attributes.h"
#include "fs/store/backup.h"
#include "fs/store/contents.h"
#include "fs/store/core/core.h"
#include "fs/store/names.h"
#include "fs/store/snapshots.h"
#include "fs/store/unfolding.h"
#include "fs/store/upkeep.h"
#include "tests/support/random.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <xxhash.h>

enum {
    ROUNDS = 12,
    STEPS = 250, /* in each round */
    SLOTS = 6,
    FILE_SPAN = 40000
};

struct model {
    struct path path, backup;
    struct store *store;
    struct random random;
    struct buffer states[SLOTS]; /* of the snapshots "0", "1" and so on; empty if there is none */
    struct buffer found, wanted;
    atomic_bool stops;
};

/* A name that may exist, in a directory that does. */
static const char *draw_name(struct model *model, uint64_t *parent)
{
    static const char *const names[] = {"a", "b", "c", "d", "e"};
    struct stat status;
    for (*parent = STORE_ROOT;; *parent = status.st_ino) {
        const char *name = names[random_below(&model->random, 5)];
        if (store_lookup(model->store, *parent, name, &status) != 0)
            return name;
        store_forget(model->store, status.st_ino, 1);
        if (!S_ISDIR(status.st_mode) || random_below(&model->random, 4) == 0)
            return name;
    }
}

static uint64_t draw_inode(struct model *model)
{
    uint64_t parent;
    struct stat status;
    const char *name = draw_name(model, &parent);
    if (store_lookup(model->store, parent, name, &status) != 0)
        return parent;
    store_forget(model->store, status.st_ino, 1);
    return status.st_ino;
}

/* Many of these are refused, which changes nothing. */
static void change_name(struct model *model, size_t choice)
{
    static const mode_t modes[] = {S_IFREG | 0644, S_IFREG | 0600, S_IFDIR | 0755, S_IFLNK | 0777};
    uint64_t parent, new_parent;
    const char *name = draw_name(model, &parent), *new_name = draw_name(model, &new_parent);
    if (choice < 4)
        store_make(model->store, parent, name, &(struct new_file){modes[choice], .target = name},
                   NULL);
    else if (choice == 4)
        store_link(model->store, draw_inode(model), parent, name, NULL);
    else if (choice < 7)
        store_rename(model->store, parent, name, new_parent, new_name,
                     choice == 5 ? 0 : RENAME_EXCHANGE);
    else if (store_unlink(model->store, parent, name) != 0)
        store_rmdir(model->store, parent, name);
}

static void change_inode(struct model *model, size_t choice)
{
    uint64_t ino = draw_inode(model), other = draw_inode(model), copied;
    size_t offset = random_below(&model->random, FILE_SPAN);
    size_t size = 1 + random_below(&model->random, FILE_SPAN >> random_below(&model->random, 9));
    struct stat status = {.st_size = (off_t)offset, .st_mode = 0700 | (offset & 077)};
    buffer_clear(&model->found);
    random_text(&model->random, size, &model->found);
    if (choice < 3)
        store_write(model->store, ino, choice ? offset : 0, buffer_bytes(&model->found));
    else if (choice < 5)
        store_setattr(model->store, ino, choice == 3 ? SET_SIZE : SET_MODE, &status, NULL);
    else if (choice == 5)
        store_punch(model->store, ino, offset, size);
    else if (choice == 6)
        store_setxattr(model->store, ino, "user.note", (struct bytes){model->found.data, size % 9},
                       0);
    else if (ino != other)
        store_copy(model->store, (struct file_range){other, 0, FILE_SPAN}, ino, offset % 2,
                   &copied);
}

static void toggle_snapshot(struct model *model)
{
    size_t slot = random_below(&model->random, SLOTS);
    char name[STORE_NAME_MAX + 1] = {(char)('0' + slot)};
    if (model->states[slot].size) {
        assert_ok(store_delete_snapshot(model->store, name));
        buffer_clear(&model->states[slot]);
    } else {
        assert_ok(stores_describe_tree(model->store, STORE_ROOT, &model->states[slot]));
        assert_ok(store_snapshot(model->store, name));
    }
}

static void describe_node(const char *path, uint32_t mode, struct bytes contents,
                          struct buffer *out)
{
    buffer_printf(out, "%s %o %016" PRIx64 "\n", path, mode,
                  XXH3_64bits(contents.data, contents.size));
}

static void describe_view(const struct tree_view *view, struct buffer *out)
{
    struct block_coder *coder;
    struct buffer path = {0}, text = {0};
    assert_ok(block_coder_create(&coder));
    for (size_t i = 1; i < view->node_count; i++) {
        const struct tree_view_node *node = &view->nodes[i];
        assert_in_range(node->end, i + 1, view->nodes[node->parent].end);
        buffer_clear(&path);
        tree_view_path(view, 0, i, &path);
        buffer_put_u8(&path, 0);
        size_t size = (size_t)node->text.size;
        uint8_t *room = buffer_reserve(&text, size + 1);
        assert_ok(text_read(coder, &node->text, 0, size, room));
        describe_node((char *)path.data, node->mode, (struct bytes){room, size}, out);
    }
    block_coder_destroy(coder);
    buffer_free(&path);
    buffer_free(&text);
}

/* The same by names. `above` is empty, or ends with a slash. */
static void describe_names(struct store *store, uint64_t ino, const char *above, struct buffer *out)
{
    struct listing *listing;
    assert_ok(store_list(store, ino, &listing));
    for (const struct listing_entry *at = listing->entries; at < listing->entries + listing->count;
         at++) {
        struct path path;
        struct stat status;
        uint8_t *text = malloc(4 * (size_t)FILE_SPAN);
        size_t size = 0;
        assert_ok(store_lookup(store, ino, at->name, &status));
        store_forget(store, status.st_ino, 1);
        assert_int_equal(status.st_ino, at->ino);
        size_t length = (size_t)snprintf(path.text, sizeof path.text - 1, "%s%s", above, at->name);
        if (S_ISREG(at->type))
            assert_ok(store_read(store, at->ino, 0, 4 * (size_t)FILE_SPAN, text, &size));
        if (!S_ISLNK(at->type))
            describe_node(path.text, status.st_mode, (struct bytes){text, size}, out);
        free(text);
        memcpy(path.text + length, "/", 2);
        if (S_ISDIR(at->type))
            describe_names(store, at->ino, path.text, out);
    }
    free(listing);
}

static void expect_view(struct model *model, uint64_t ino)
{
    struct tree_view *view;
    struct unfolding unfolding = {0};
    buffer_clear(&model->found);
    buffer_clear(&model->wanted);
    if (tree_view_take(model->store, ino, &view) == -ENOENT && ino == STORE_SNAPSHOTS)
        return;
    describe_names(model->store, ino, "", &model->wanted);
    if (view->lives) {
        bool *all = malloc(view->node_count);
        assert_non_null(all);
        assert_ok(unfolding_begin(&unfolding, view, memset(all, true, view->node_count), false));
        while (unfolding_next(&unfolding, 20) == 1)
            describe_view(&unfolding.view, &model->found);
        free(all);
    } else {
        describe_view(view, &model->found);
    }
    buffer_put_u8(&model->found, 0);
    buffer_put_u8(&model->wanted, 0);
    assert_string_equal(model->found.data, model->wanted.data);
    unfolding_free(&unfolding);
    tree_view_release(view);
}

static void expect_snapshots(struct model *model, struct store *store)
{
    for (size_t slot = 0; slot < SLOTS; slot++) {
        struct stat top;
        int code = store_lookup(store, STORE_SNAPSHOTS, (char[]){(char)('0' + slot), 0}, &top);
        assert_code(code, model->states[slot].size ? 0 : -ENOENT);
        if (code)
            continue;
        assert_ok(stores_describe_tree(store, top.st_ino, &model->found));
        assert_string_equal(model->found.data, model->states[slot].data);
    }
}

static void expect_backup(struct model *model)
{
    struct store_options reading = {.access = STORE_READ};
    struct store *source = stores_open(model->path.text, reading);
    struct error error;
    if (store_backup_with_history(source, model->backup.text, &(struct backup_job){.keep = 3},
                                  &error))
        fail_now("%s", error.text);
    struct store *copy = stores_open(model->backup.text, reading);
    expect_snapshots(model, copy);
    assert_ok(stores_describe_tree(source, STORE_ROOT, &model->wanted));
    assert_ok(stores_describe_tree(copy, STORE_ROOT, &model->found));
    assert_string_equal(model->found.data, model->wanted.data);
    assert_ok(store_close(copy));
    assert_ok(store_close(source));
}

/* Returns NULL unless something failed. */
static void *keep_rewriting(void *context)
{
    struct model *model = context;
    int code = 0;
    for (unsigned i = 0; !code && !model->stops; i++)
        code = i % 8 ? store_reclaim(model->store)
                     : store_optimize(model->store, &(struct optimize_job){.gentle = true});
    return code ? model : NULL;
}

static void run_round(struct model *model, bool has_upkeep)
{
    pthread_t thread;
    void *failure = NULL;
    model->stops = !has_upkeep;
    assert_ok(pthread_create(&thread, NULL, keep_rewriting, model));
    for (size_t step = 0; step < STEPS; step++) {
        size_t choice = random_below(&model->random, 17);
        if (choice == 16)
            toggle_snapshot(model);
        else
            (choice < 8 ? change_name : change_inode)(model, choice % 8);
        if (random_below(&model->random, 4) == 0)
            expect_view(model, STORE_ROOT);
    }
    model->stops = true;
    pthread_join(thread, &failure);
    assert_null(failure);
}

static uint64_t block_bytes(struct store *store)
{
    struct store_stats stats;
    assert_ok(store_measure(store, &stats));
    return stats.codeword_bytes + stats.spelled_bytes + stats.other_data_bytes;
}

static void expect_space_back(struct model *model)
{
    struct snapshot_info *list;
    for (size_t count = 1; count; free(list)) {
        uint64_t before = block_bytes(model->store);
        assert_ok(store_list_snapshots(model->store, true, &list, &count));
        if (!count)
            continue;
        assert_ok(store_delete_snapshot(model->store, list[count / 2].name));
        /* Shares of blocks are rounded. */
        assert_in_range(before - block_bytes(model->store) + 100, list[count / 2].own_bytes,
                        list[count / 2].own_bytes + 200);
    }
    assert_int_equal(model->store->tree.history.version_count, 0);
}

static void snapshots_stay_as_they_were_made(void **state)
{
    (void)state;
    struct model model = {scratch_create_in_memory(), scratch_create_in_memory(),
                          .random = random_seeded(1)};
    struct store_options options = {.access = STORE_CREATE, .segment_size = 64 << 10};
    model.store = stores_open(model.path.text, options);
    for (size_t round = 0; round < ROUNDS; round++) {
        run_round(&model, round % 3 == 2);
        expect_snapshots(&model, model.store);
        expect_view(&model, STORE_SNAPSHOTS);
        assert_ok(store_sync(model.store));
        expect_backup(&model);
        if (round % 2)
            assert_ok(store_close(model.store));
        else
            store_abandon(model.store);
        model.store = stores_open(model.path.text, options);
        expect_snapshots(&model, model.store);
    }
    expect_space_back(&model);
    assert_ok(store_close(model.store));
    for (size_t slot = 0; slot < SLOTS; slot++)
        buffer_free(&model.states[slot]);
    buffer_free(&model.found);
    buffer_free(&model.wanted);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(snapshots_stay_as_they_were_made)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
