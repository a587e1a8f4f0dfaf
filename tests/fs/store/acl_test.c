/* What a mount cannot show of ACLs: the kernel hands on no malformed one, and knows all groups. */
#include "fs/store/acl.h"
#include "fs/store/attributes.h"
#include "tests/support/random.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

enum {
    ENTRIES_MAX = 6
};

static void a_malformed_acl_is_refused_and_changes_nothing(void **state)
{
    (void)state;
    const struct acl_entry owner = {TAG_OWNER, 7, 0}, user = {TAG_USER, 7, 1000},
                           group = {TAG_OWNING_GROUP, 7, 0}, mask = {TAG_MASK, 7, 0},
                           others = {TAG_OTHERS, 7, 0};
    const struct acl_entry malformed[][ENTRIES_MAX] = {
        {owner},
        {owner, others},
        {owner, user, group, others},
        {owner, group, user, mask, others},
        {owner, group, mask, mask, others},
        {owner, group, others, {64, 7, 0}},
        {owner, {3, 7, 1}, group, mask, others},
        {owner, group, {TAG_OTHERS, 8, 0}},
        {owner, {TAG_USER, 7, UINT32_MAX}, group, mask, others},
    };
    struct store *store = stores_create(NULL);
    uint64_t ino = stores_put(store, "file", bytes_of_string("text"));
    struct stat before, after;
    assert_ok(store_getattr(store, ino, &before));
    struct buffer acl = {0};
    for (size_t i = 0; i < sizeof malformed / sizeof *malformed; i++, buffer_clear(&acl)) {
        for (const struct acl_entry *entry = malformed[i]; entry->tag; entry++)
            acl_put_entry(&acl, *entry);
        assert_code(store_setxattr(store, ino, ACL_ACCESS_NAME, buffer_bytes(&acl), 0), -EINVAL);
    }
    acl_put_entry(&acl, owner);
    acl_put_entry(&acl, group);
    acl_put_entry(&acl, others);
    for (size_t size = 0; size < acl.size; size++)
        assert_code(store_setxattr(store, ino, ACL_ACCESS_NAME, (struct bytes){acl.data, size}, 0),
                    -EINVAL);
    assert_code(store_setxattr(store, ino, ACL_DEFAULT_NAME, buffer_bytes(&acl), 0), -EACCES);
    assert_ok(store_getattr(store, ino, &after));
    assert_int_equal(after.st_mode, before.st_mode);
    assert_ok(store_setxattr(store, ino, ACL_ACCESS_NAME, buffer_bytes(&acl), 0));
    assert_ok(store_getattr(store, ino, &after));
    assert_int_equal(after.st_mode, S_IFREG | 0777);
    buffer_free(&acl);
    assert_ok(store_close(store));
}

/* For the users and the groups 0 to 2. */
static void draw_acl(struct random *random, struct buffer *acl)
{
    buffer_clear(acl);
    for (unsigned tag = TAG_OWNER; tag <= TAG_OTHERS; tag *= 2)
        for (uint32_t id = 0; id < (tag & TAGS_NAMED ? 3 : 1); id++)
            if (!(tag & TAGS_NAMED) || random_below(random, 2))
                acl_put_entry(
                    acl, (struct acl_entry){(uint16_t)tag, (uint16_t)random_below(random, 8), id});
}

static bool all_groups_grant(struct file_access file, struct caller caller)
{
    for (unsigned set = 0; set < 16; set++) {
        gid_t groups[4];
        caller.groups = groups;
        caller.group_count = 0;
        for (gid_t gid = 0; gid < 4; gid++)
            if (set >> gid & 1)
                groups[caller.group_count++] = gid;
        if (!acl_grants(file, &caller, S_IROTH))
            return false;
    }
    return true;
}

static void with_unknown_groups_access_is_what_any_groups_would_give(void **state)
{
    (void)state;
    struct random random = random_seeded(1);
    struct buffer acl = {0};
    for (int i = 0; i < 10000; i++) {
        draw_acl(&random, &acl);
        struct file_access file = {acl_permissions(buffer_bytes(&acl)), 0, 3,
                                   i % 4 ? buffer_bytes(&acl) : (struct bytes){0}};
        struct caller caller = {.uid = (uid_t)random_below(&random, 4),
                                .gid = (gid_t)random_below(&random, 5)};
        bool expected = all_groups_grant(file, caller);
        caller.groups_unknown = true;
        assert_int_equal(acl_grants(file, &caller, S_IROTH), expected);
    }
    buffer_free(&acl);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_malformed_acl_is_refused_and_changes_nothing),
        cmocka_unit_test(with_unknown_groups_access_is_what_any_groups_would_give),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
