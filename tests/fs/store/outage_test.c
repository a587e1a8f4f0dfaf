/* Storage that is away for a while: calls fail, perhaps after taking effect, and then work again.
 */
#include "fs/store/names.h"
#include "fs/store/upkeep.h"
#include "fs/store/upkeep/optimize.h"
#include "tests/support/random.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <unistd.h>

/* `context` points to whether the storage is away. A write arrives, but its answer does not. */
static int append_unanswered(void *context, int file, uint64_t offset, struct bytes data)
{
    int result = io_system.append(NULL, file, offset, data);
    return *(const bool *)context ? -EIO : result;
}

static int remove_unless_away(void *context, int dir, const char *name)
{
    return *(const bool *)context ? -EIO : io_system.remove(NULL, dir, name);
}

struct fixture {
    bool is_away;
    struct io_methods io;
    struct path path;
    struct store *store;
};

static int set_up(void **state)
{
    static struct fixture fixture;
    fixture = (struct fixture){.io = io_system, .path = scratch_create()};
    fixture.io.append = append_unanswered;
    fixture.io.remove = remove_unless_away;
    fixture.io.context = &fixture.is_away;
    fixture.store = stores_open(
        fixture.path.text,
        (struct store_options){.access = STORE_CREATE, .lease_ms = 4000, .io = &fixture.io});
    *state = &fixture;
    return 0;
}

static int tear_down(void **state)
{
    return store_close(((struct fixture *)*state)->store);
}

static int make_directory(struct store *store, const char *name)
{
    struct stat made;
    return store_make(store, STORE_ROOT, name, &(struct new_file){.mode = S_IFDIR | 0755}, &made);
}

/* Reading a mapping beyond its file's end faults, as it does when a server is gone. */
static void upkeep_waits_for_segments_that_cannot_be_read(void **state)
{
    (void)state;
    struct store *store = stores_create(NULL);
    struct random random = random_seeded(1);
    struct buffer text = {0}, saved = {0};
    random_text(&random, 600000, &text);
    stores_put(store, "kept", (struct bytes){text.data, 300000});
    stores_put(store, "deleted", (struct bytes){text.data + 300000, 300000});
    stores_optimize(store, false);
    struct segment *segment = store->segments[0];
    uint64_t generation = store->generation->number, number = segment->number;
    struct path file = path_join(store->folder.path, folder_name(FILE_SEGMENT, number).text);
    assert_ok(store_unlink(store, STORE_ROOT, "deleted"));
    store->least_text = 0; /* as if the text had grown */

    file_read(file.text, &saved);
    assert_ok(truncate(file.text, 0));
    assert_code(optimize_catch_up(store, &(struct optimize_job){0}, true), -EDAMAGED);
    assert_code(store_reclaim(store), -EDAMAGED);
    file_write(file.text, buffer_bytes(&saved));
    assert_int_equal(store->generation->number, generation);
    assert_int_equal(optimize_due(store), UPKEEP_TRAINING);

    assert_ok(store_reclaim(store));
    assert_ptr_equal(core_find_segment(store, number), segment);
    segment->stuck_until_ms -= 30000;
    assert_ok(store_reclaim(store));
    assert_null(core_find_segment(store, number));
    stores_expect(store, "kept", (struct bytes){text.data, 300000});
    assert_ok(store_close(store));
    buffer_free(&text);
    buffer_free(&saved);
}

static void a_follower_leaves_a_segment_that_the_writer_gave_up(void **state)
{
    struct fixture *fixture = *state;
    struct error error;
    assert_ok(make_directory(fixture->store, "before"));
    stores_optimize(fixture->store, false); /* after a checkpoint, a change starts a segment */
    struct store *follower = stores_open(
        fixture->path.text, (struct store_options){.access = STORE_READ, .follow = true});
    fixture->is_away = true;
    assert_code(make_directory(fixture->store, "refused"), -EIO);
    assert_ok(store_follow(follower, &error));
    fixture->is_away = false;
    assert_ok(make_directory(fixture->store, "after"));
    assert_ok(store_sync(fixture->store));
    assert_ok(store_follow(follower, &error));
    stores_find(follower, "after");
    assert_ok(store_close(follower));
}

static void a_leftover_that_cannot_be_removed_is_not_taken_for_the_users_file(void **state)
{
    struct fixture *fixture = *state;
    assert_ok(make_directory(fixture->store, "before"));
    fixture->is_away = true;
    for (int try = 0; try < 4; try++)
        assert_code(make_directory(fixture->store, "new"), -EIO);
    fixture->is_away = false;
    assert_ok(make_directory(fixture->store, "new"));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    /* The first, because cmocka puts back its own SIGBUS handler around every test. */
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(upkeep_waits_for_segments_that_cannot_be_read),
        TEST(a_follower_leaves_a_segment_that_the_writer_gave_up),
        TEST(a_leftover_that_cannot_be_removed_is_not_taken_for_the_users_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
