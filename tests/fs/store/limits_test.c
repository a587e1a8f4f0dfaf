/* The limits of docs/limits.md that a test cannot reach through a mount: the kernel refuses first,
 * or it would take billions of calls. */
#include "fs/store/attributes.h"
#include "fs/store/core/core.h"
#include "fs/store/names.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <string.h>

static void a_file_has_at_most_two_to_the_31_less_one_names(void **state)
{
    (void)state;
    struct store *store = stores_create(NULL);
    uint64_t ino = stores_put(store, "file", (struct bytes){0});
    tree_find(&store->tree, ino)->links = INT32_MAX - 1;
    assert_ok(store_link(store, ino, STORE_ROOT, "last", NULL));
    assert_code(store_link(store, ino, STORE_ROOT, "more", NULL), -EMLINK);
    assert_code(store_lookup(store, STORE_ROOT, "more", NULL), -ENOENT);
    assert_ok(store_unlink(store, STORE_ROOT, "last"));
    assert_ok(store_link(store, ino, STORE_ROOT, "more", NULL));
    store_abandon(store);
}

static void the_name_of_an_attribute_has_at_most_255_bytes(void **state)
{
    (void)state;
    struct store *store = stores_create(NULL);
    char name[257] = "user.";
    assert_code(store_setxattr(store, STORE_ROOT, name, (struct bytes){0}, 0), -EINVAL);
    memset(name + 5, 'n', 251);
    assert_code(store_setxattr(store, STORE_ROOT, name, (struct bytes){0}, 0), -ERANGE);
    name[255] = 0;
    assert_ok(store_setxattr(store, STORE_ROOT, name, (struct bytes){0}, 0));
    assert_ok(store_close(store));
}

static void the_target_of_a_link_has_at_most_4095_bytes(void **state)
{
    (void)state;
    struct store *store = stores_create(NULL);
    char target[4097] = "";
    memset(target, 't', 4096);
    struct new_file link = {.mode = S_IFLNK | 0777, .target = target};
    assert_code(store_make(store, STORE_ROOT, "link", &link, NULL), -ENAMETOOLONG);
    target[4095] = 0;
    assert_ok(store_make(store, STORE_ROOT, "link", &link, NULL));
    assert_ok(store_close(store));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_has_at_most_two_to_the_31_less_one_names),
        cmocka_unit_test(the_name_of_an_attribute_has_at_most_255_bytes),
        cmocka_unit_test(the_target_of_a_link_has_at_most_4095_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
