#include "tests/support/workload.h"

#include "fs/store/attributes.h"
#include "fs/store/contents.h"
#include "fs/store/names.h"
#include "fs/store/snapshots.h"
#include "fs/store/upkeep.h"
#include "tests/support/disk.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <stdio.h>
#include <string.h>

enum {
    SMALL_SEGMENT = 32 * 1024
};

enum action {
    /* On a name. */
    CREATE,
    MKDIR,
    SYMLINK,
    LINK,
    RENAME,
    EXCHANGE,
    UNLINK,
    RMDIR,
    SNAPSHOT,
    DELETE_SNAPSHOT,
    /* On a file. */
    WRITE_TEXT,
    WRITE_NOISE,
    WRITE_SAME, /* the bytes of the other file */
    COPY,       /* the same, as copy_file_range does */
    TRUNCATE,
    PUNCH,
    CHMOD,
    SET_XATTR,
    HOLD,
    FSYNC,
    /* On the store. */
    OPEN,
    SYNC,
    CHECKPOINT,
    RECLAIM,
    OPTIMIZE,
    OPTIMIZE_WITH_INDEX,
    RESTART,
    KILL,
    CLOSE,
};

struct step {
    enum action action;
    const char *path, *other;
    uint32_t offset, size;
};

static const struct step steps[] = {
    {.action = OPEN},
    {MKDIR, .path = "docs"},
    {CREATE, .path = "docs/first"},
    {WRITE_TEXT, "docs/first", .size = 9000},
    {FSYNC, .path = "docs/first"},
    {CREATE, .path = "new words"},
    {WRITE_TEXT, "new words", .size = 24000},
    {FSYNC, .path = "new words"},
    {CREATE, .path = "noise"},
    {WRITE_NOISE, "noise", .size = 70000},
    {CREATE, .path = "twin"},
    {WRITE_SAME, "twin", .other = "new words", .size = 24000},
    {LINK, "docs/first", .other = "linked"},
    {SYMLINK, "pointer", .other = "docs/first"},
    {SET_XATTR, "linked", .other = "user.colour"},
    {CREATE, .path = "draft"},
    {WRITE_TEXT, "draft", .size = 3000},
    {FSYNC, .path = "draft"},
    {SNAPSHOT, .path = "early"},
    {RENAME, "draft", .other = "docs/first"},
    {FSYNC, .path = "docs"},
    {WRITE_TEXT, "linked", .offset = 9000, .size = 80},
    {WRITE_TEXT, "linked", .offset = 9080, .size = 80},
    {.action = CHECKPOINT},
    {WRITE_TEXT, "new words", .offset = 8000, .size = 5000},
    {TRUNCATE, "new words", .size = 16000},
    {PUNCH, "new words", .offset = 1000, .size = 3000},
    {CREATE, .path = "sparse"},
    {WRITE_TEXT, "sparse", .offset = 100000, .size = 2000},
    {.action = KILL},
    {CHMOD, .path = "sparse"},
    {FSYNC, .path = "sparse"},
    {CREATE, .path = "garbage"},
    {WRITE_NOISE, "garbage", .size = 35000},
    {WRITE_TEXT, "linked", .offset = 9160, .size = 80},
    {WRITE_NOISE, "garbage", .offset = 35000, .size = 35000},
    {COPY, "twin", .other = "garbage", .offset = 30000, .size = 35000},
    {UNLINK, .path = "garbage"},
    {SNAPSHOT, .path = "late"},
    {TRUNCATE, "noise", .size = 1000},
    {.action = SYNC},
    {.action = RECLAIM},
    {.action = SYNC},
    {EXCHANGE, "docs", .other = "noise"},
    {CREATE, .path = "held"},
    {WRITE_TEXT, "held", .size = 4000},
    {HOLD, .path = "held"},
    {UNLINK, .path = "held"},
    {.action = SYNC},
    {.action = OPTIMIZE},
    {WRITE_TEXT, "noise/first", .offset = 3000, .size = 6000},
    {.action = RESTART},
    {RENAME, "noise/first", .other = "last"},
    {RMDIR, .path = "noise"},
    {DELETE_SNAPSHOT, .path = "late"},
    {.action = SYNC},
    {.action = OPTIMIZE_WITH_INDEX},
    {WRITE_TEXT, "last", .size = 500},
    {.action = CLOSE},
};

size_t workload_step_count(void)
{
    return sizeof steps / sizeof *steps;
}

enum workload_promise workload_promise(size_t step)
{
    switch (steps[step].action) {
    case SNAPSHOT:
    case FSYNC:
    case SYNC:
    case CHECKPOINT:
    case OPTIMIZE:
    case OPTIMIZE_WITH_INDEX:
    case RESTART:
    case CLOSE:
        return SURVIVES_POWER_CUT;
    case WRITE_TEXT:
    case WRITE_NOISE:
    case WRITE_SAME:
    case COPY:
        return SURVIVES_KILL;
    default:
        return PROMISES_NOTHING;
    }
}

static int change_name(struct store *store, const struct step *step)
{
    uint64_t parent, new_parent;
    const char *name, *new_name;
    assert_ok(stores_parent(store, step->path, &parent, &name));
    assert_ok(stores_parent(store, step->other ? step->other : "", &new_parent, &new_name));
    struct new_file file = {.mode = S_IFREG | 0644, .uid = 1000, .gid = 100};
    char snapshot[STORE_NAME_MAX + 1];
    switch (step->action) {
    case SNAPSHOT:
        snprintf(snapshot, sizeof snapshot, "%s", name);
        return store_lookup(store, STORE_SNAPSHOTS, name, NULL) == 0
                   ? store_sync(store)
                   : store_snapshot(store, snapshot);
    case DELETE_SNAPSHOT:
        return store_delete_snapshot(store, name);
    case LINK:
        return store_link(store, stores_find(store, step->path), new_parent, new_name, NULL);
    case RENAME:
    case EXCHANGE:
        return store_rename(store, parent, name, new_parent, new_name,
                            step->action == EXCHANGE ? RENAME_EXCHANGE : 0);
    case UNLINK:
        return store_unlink(store, parent, name);
    case RMDIR:
        return store_rmdir(store, parent, name);
    case MKDIR:
        file.mode = S_IFDIR | 0755;
        break;
    case SYMLINK:
        file.mode = S_IFLNK | 0777;
        file.target = step->other;
        break;
    default:
        break;
    }
    return store_make(store, parent, name, &file, NULL);
}

static int write_and_flush(struct store *store, uint64_t ino, const struct step *step)
{
    struct random random = random_seeded((uint64_t)(step - steps));
    struct buffer data = {0};
    (step->action == WRITE_TEXT ? random_text : random_bytes)(&random, step->size, &data);
    if (step->action == WRITE_SAME)
        assert_ok(store_read(store, stores_find(store, step->other), 0, data.size, data.data,
                             &data.size));
    int code = store_write(store, ino, step->offset, buffer_bytes(&data));
    buffer_free(&data);
    return code ? code : store_flush(store, ino);
}

static int change_file(struct store *store, const struct step *step)
{
    uint64_t ino = stores_find(store, step->path);
    struct stat status = {.st_size = step->size, .st_mode = S_IFREG | 0600};
    switch (step->action) {
    case TRUNCATE:
        return store_setattr(store, ino, SET_SIZE, &status, NULL);
    case CHMOD:
        return store_setattr(store, ino, SET_MODE, &status, NULL);
    case PUNCH:
        return store_punch(store, ino, step->offset, step->size);
    case SET_XATTR:
        return store_setxattr(store, ino, step->other, (struct bytes){(const uint8_t *)"red", 3},
                              0);
    case COPY:
        return store_copy(store,
                          (struct file_range){stores_find(store, step->other), 0, step->size}, ino,
                          step->offset, &(uint64_t){0});
    case HOLD:
        return store_lookup(store, STORE_ROOT, step->path, &status);
    case FSYNC:
        return store_fsync(store, ino);
    default:
        return write_and_flush(store, ino, step);
    }
}

static int restart(struct workload *workload, enum action action)
{
    /* After a close that failed, only a new opening can keep its promise. */
    int code = !workload->store && action == CLOSE ? restart(workload, OPEN) : 0;
    if (workload->store && action == KILL)
        store_abandon(workload->store);
    else if (workload->store)
        code = store_close(workload->store);
    workload->store = NULL;
    if (code || action == CLOSE)
        return code;
    struct store_options options = {
        .access = STORE_CREATE, .segment_size = SMALL_SEGMENT, .io = workload->io};
    struct store *store;
    code = store_open(workload->path.text, &options, &store, NULL);
    if (!code)
        workload->store = store;
    return code;
}

int workload_run(struct workload *workload, size_t step)
{
    enum action action = steps[step].action;
    struct optimize_job job = {.index = action == OPTIMIZE_WITH_INDEX, .gentle = true};
    if (action < WRITE_TEXT)
        return change_name(workload->store, &steps[step]);
    if (action < OPEN)
        return change_file(workload->store, &steps[step]);
    switch (action) {
    case SYNC:
        return store_sync(workload->store);
    case CHECKPOINT:
        return store_checkpoint(workload->store);
    case RECLAIM:
        return store_reclaim(workload->store);
    case OPTIMIZE:
    case OPTIMIZE_WITH_INDEX:
        return store_optimize(workload->store, &job);
    default:
        return restart(workload, action);
    }
}

static void record(struct workload_history *history)
{
    size_t count = workload_step_count();
    *history = (struct workload_history){disk_create(), calloc(count, sizeof *history->states),
                                         calloc(count, sizeof *history->calls)};
    if (!history->states || !history->calls)
        fail_now("out of memory");
    struct workload workload = {.path = scratch_create_in_memory(),
                                .io = disk_methods(history->disk)};
    for (size_t step = 0; step < count; step++) {
        int code = workload_run(&workload, step);
        if (code)
            fail_now("step %zu: %s", step, error_cause(code));
        history->calls[step] = disk_calls(history->disk);
        struct store *store = workload.store;
        if (!store)
            store = stores_open(workload.path.text, (struct store_options){.access = STORE_READ});
        assert_ok(stores_describe(store, &history->states[step]));
        if (!workload.store)
            assert_ok(store_close(store));
        if (step > 0 && steps[step].action >= HOLD)
            assert_string_equal(history->states[step].data, history->states[step - 1].data);
    }
    scratch_remove(workload.path.text);
}

int workload_setup(void **state)
{
    static struct workload_history history;
    record(&history);
    *state = &history;
    return 0;
}

int workload_teardown(void **state)
{
    struct workload_history *history = *state;
    if (!history)
        return 0;
    for (size_t step = 0; step < workload_step_count(); step++)
        buffer_free(&history->states[step]);
    free(history->states);
    free(history->calls);
    disk_destroy(history->disk);
    return 0;
}

bool workload_had_state(const struct workload_history *history, size_t first, size_t last,
                        const struct buffer *state)
{
    for (size_t step = first; step <= last; step++) {
        if (strcmp((const char *)history->states[step].data, (const char *)state->data) == 0)
            return true;
    }
    return false;
}
