/* Backups beside failing disks. */
#include "fs/store/backup.h"
#include "fs/store/contents.h"
#include "fs/store/snapshots.h"
#include "fs/store/upkeep/checkpoint.h"
#include "tests/support/disk.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"
#include "tests/support/workload.h"

#include <string.h>

enum {
    STEPS_BETWEEN = 5
};

struct trial {
    const struct workload_history *history;
    struct disk *disk; /* under the destination */
    struct path image;
    struct random random;
    struct buffer state;
};

static void back_up(const char *source, const char *destination, const struct io_methods *io)
{
    struct store *store = stores_open(source, (struct store_options){.access = STORE_READ});
    struct error error;
    if (store_backup(store, destination, &(struct backup_job){.io = io}, &error))
        fail_now("%s", error.text);
    assert_ok(store_close(store));
}

static bool holds_step(struct trial *trial, size_t step)
{
    struct store *store;
    if (store_open(trial->image.text, &(struct store_options){.access = STORE_READ}, &store, NULL))
        return step == SIZE_MAX;
    assert_ok(stores_describe(store, &trial->state));
    assert_ok(store_close(store));
    return step != SIZE_MAX && workload_had_state(trial->history, step, step, &trial->state);
}

/* `previous` is SIZE_MAX for the first backup, which must not open before it is whole. */
static void cut_backup(struct trial *trial, const char *source, size_t first_call, size_t previous,
                       size_t step)
{
    size_t last_call = disk_calls(trial->disk);
    static const enum disk_cut cuts[] = {CUT_PROCESS, CUT_AT_RANDOM};
    for (size_t calls = first_call; calls <= last_call; calls++) {
        for (size_t i = 0; i < sizeof cuts / sizeof *cuts; i++) {
            enum disk_cut cut = calls == last_call && i ? CUT_EVERYTHING : cuts[i];
            disk_image(trial->disk, calls, cut, &trial->random, trial->image.text);
            if (!holds_step(trial, step) && (calls == last_call || !holds_step(trial, previous))) {
                disk_print_calls(trial->disk, calls);
                fail_now("cut %d of the backup after step %zu leaves neither backup", cut, step);
            }
            back_up(source, trial->image.text, NULL);
            assert_true(holds_step(trial, step));
        }
    }
}

/* Backs the workload's store up every few steps, and cuts the destination's power at every call. */
static void a_cut_leaves_the_previous_backup_or_the_new_one(void **state)
{
    struct trial trial = {*state, disk_create(), scratch_create_in_memory(),
                          .random = random_seeded(1)};
    struct workload workload = {.path = scratch_create_in_memory()};
    struct path destination = scratch_create_in_memory();
    for (size_t step = 0, previous = SIZE_MAX; step < workload_step_count(); step++) {
        assert_ok(workload_run(&workload, step));
        if (step % STEPS_BETWEEN != STEPS_BETWEEN - 1 && workload.store)
            continue;
        size_t first_call = disk_calls(trial.disk);
        back_up(workload.path.text, destination.text, disk_methods(trial.disk));
        cut_backup(&trial, workload.path.text, first_call, previous, step);
        previous = step;
    }
    buffer_free(&trial.state);
    disk_destroy(trial.disk);
}

static void back_up_with_history(const char *source, const char *destination,
                                 const struct io_methods *io)
{
    struct store *store = stores_open(source, (struct store_options){.access = STORE_READ});
    struct error error;
    if (store_backup_with_history(store, destination, &(struct backup_job){io, .keep = 2}, &error))
        fail_now("%s", error.text);
    assert_ok(store_close(store));
}

/* The present files, then those of each backup, newest first. Empty if it does not open. */
static void describe_history(const char *path, struct buffer *out)
{
    struct store *store;
    struct snapshot_info *list;
    struct buffer tree = {0};
    size_t count;
    buffer_clear(out);
    if (store_open(path, &(struct store_options){.access = STORE_READ}, &store, NULL))
        return;
    assert_ok(store_list_snapshots(store, false, &list, &count));
    for (size_t i = count + 1; i--;) {
        assert_ok(stores_describe_tree(store, i == count ? STORE_ROOT : list[i].root, &tree));
        if (i == count || list[i].is_backup)
            buffer_put(out, tree.data, tree.size + 1);
    }
    free(list);
    buffer_free(&tree);
    assert_ok(store_close(store));
}

static void a_cut_leaves_a_history_as_it_was_or_with_one_more_backup(void **state)
{
    struct trial trial = {*state, disk_create(), scratch_create_in_memory(),
                          .random = random_seeded(1)};
    struct workload workload = {.path = scratch_create_in_memory()};
    struct path destination = scratch_create_in_memory();
    struct buffer before = {0}, after = {0}, wanted = {0};
    for (size_t step = 0; step < workload_step_count(); step++) {
        assert_ok(workload_run(&workload, step));
        if (step % 16 != 15 && workload.store)
            continue;
        size_t first_call = disk_calls(trial.disk);
        describe_history(destination.text, &before);
        back_up_with_history(workload.path.text, destination.text, disk_methods(trial.disk));
        describe_history(destination.text, &after);
        describe_history(workload.path.text, &wanted);
        assert_string_equal(after.data, wanted.data);
        for (size_t calls = first_call, last = disk_calls(trial.disk); calls <= last; calls++) {
            disk_image(trial.disk, calls, calls < last ? CUT_AT_RANDOM : CUT_EVERYTHING,
                       &trial.random, trial.image.text);
            describe_history(trial.image.text, &trial.state);
            /* A first backup is whole before it has its snapshot. */
            assert_true(
                bytes_equal(buffer_bytes(&trial.state), buffer_bytes(&after)) ||
                (calls < last && bytes_equal(buffer_bytes(&trial.state), buffer_bytes(&before))) ||
                (!before.size && bytes_equal(buffer_bytes(&trial.state), buffer_bytes(&wanted))));
            back_up_with_history(workload.path.text, trial.image.text, NULL);
            describe_history(trial.image.text, &trial.state);
            assert_string_equal(trial.state.data, wanted.data);
        }
    }
    buffer_free(&trial.state);
    buffer_free(&before);
    buffer_free(&after);
    buffer_free(&wanted);
    disk_destroy(trial.disk);
}

static int append_all_but_a_byte(void *context, int file, uint64_t offset, struct bytes data)
{
    data.size--;
    assert_ok(io_system.append(context, file, offset, data));
    return -EIO;
}

/* The backup finds the new words of the write whole in the log, but the store goes on without. */
static void a_backup_taken_after_a_failed_write_can_be_renewed(void **state)
{
    (void)state;
    struct random random = random_seeded(2);
    struct buffer text = {0};
    random_text(&random, 50000, &text);
    struct path source = scratch_create_in_memory(), destination = scratch_create_in_memory();
    struct io_methods io = io_system;
    struct store *store =
        stores_open(source.text, (struct store_options){.access = STORE_CREATE, .io = &io});
    uint64_t ino = stores_put(store, "file", (struct bytes){text.data, 100});
    assert_ok(store_write(store, ino, 0, buffer_bytes(&text)));
    io.append = append_all_but_a_byte;
    assert_code(store_flush(store, ino), -EIO);
    io.append = io_system.append;
    back_up(source.text, destination.text, NULL);
    struct store *copy =
        stores_open(destination.text, (struct store_options){.access = STORE_READ});
    assert_true(copy->sequence > store->sequence);
    assert_ok(store_close(copy));

    assert_ok(checkpoint_write(store, false));
    store_abandon(store);
    back_up(source.text, destination.text, NULL);
    copy = stores_open(destination.text, (struct store_options){.access = STORE_READ});
    stores_expect(copy, "file", (struct bytes){text.data, 100});
    assert_ok(store_close(copy));
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cut_leaves_the_previous_backup_or_the_new_one),
        cmocka_unit_test(a_cut_leaves_a_history_as_it_was_or_with_one_more_backup),
        cmocka_unit_test(a_backup_taken_after_a_failed_write_can_be_renewed),
    };
    return cmocka_run_group_tests(tests, workload_setup, workload_teardown);
}
