/* A sync that fails and drops the pages that it refused, as NFS may. */
#include "fs/store/contents.h"
#include "fs/store/io.h"
#include "tests/support/random.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <unistd.h>

/* The next `failures` syncs cut their file back to `kept` bytes, and fail. */
struct server {
    unsigned failures;
    off_t kept;
};

static int sync_or_drop(void *context, int file)
{
    struct server *server = context;
    if (!server->failures)
        return io_system.sync(NULL, file);
    server->failures--;
    return ftruncate(file, server->kept) ? -errno : -EIO;
}

static void write_through_failures(unsigned failures, off_t kept)
{
    struct server server = {0, kept};
    struct io_methods io = io_system;
    io.sync = sync_or_drop;
    io.context = &server;
    struct path path = scratch_create();
    struct store *store =
        stores_open(path.text, (struct store_options){.access = STORE_CREATE, .io = &io});
    struct random random = random_seeded(failures);
    struct buffer text = {0};
    random_text(&random, 200000, &text);
    stores_put(store, "first", buffer_bytes(&text));
    uint64_t closed = stores_put(store, "closed", buffer_bytes(&text));
    server.failures = failures;
    assert_code(store_fsync(store, closed), -EIO);
    stores_expect(store, "closed", buffer_bytes(&text));
    while (server.failures)
        assert_code(store_sync(store), -EIO);
    assert_ok(store_fsync(store, stores_put(store, "later", bytes_of_string("later"))));
    store_abandon(store);
    store = stores_open(path.text, (struct store_options){.access = STORE_READ});
    stores_expect(store, "closed", buffer_bytes(&text));
    stores_expect(store, "later", bytes_of_string("later"));
    assert_ok(store_close(store));
    buffer_free(&text);
}

static void the_error_is_reported_and_all_is_written_again(void **state)
{
    (void)state;
    for (unsigned failures = 1; failures <= 4; failures++) {
        write_through_failures(failures, 0);
        write_through_failures(failures, 4096);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_error_is_reported_and_all_is_written_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
