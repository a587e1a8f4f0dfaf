#include "fs/store/tree/xattrs.h"

#include "fs/store/acl.h"
#include "fs/store/attributes.h"

#include <linux/limits.h>
#include <stdlib.h>

static bool starts_with(struct bytes name, const char *prefix)
{
    return name.size >= strlen(prefix) && memcmp(name.data, prefix, strlen(prefix)) == 0;
}

struct bytes xattrs_bytes(const struct xattrs *xattrs)
{
    return xattrs ? (struct bytes){xattrs->packed, xattrs->size} : (struct bytes){0};
}

bool xattrs_next(struct cursor *cursor, struct bytes *name, struct bytes *value)
{
    if (!cursor->left)
        return false;
    *name = cursor_sized(cursor);
    *value = cursor_sized(cursor);
    return !cursor->failed;
}

bool xattrs_find(const struct xattrs *xattrs, struct bytes name, struct bytes *value)
{
    struct cursor cursor = cursor_over(xattrs_bytes(xattrs));
    for (struct bytes found; xattrs_next(&cursor, &found, value);)
        if (bytes_equal(found, name))
            return true;
    return false;
}

struct bytes xattrs_acl(const struct xattrs *xattrs, const char *name)
{
    struct bytes acl;
    return xattrs && xattrs_find(xattrs, bytes_of_string(name), &acl) ? acl : (struct bytes){0};
}

int xattrs_check(struct bytes name, struct bytes value)
{
    if (acl_is_name(name))
        return acl_check(value);
    if (!starts_with(name, "user."))
        return -EOPNOTSUPP;
    if (starts_with(name, "user.scdc."))
        return -EPERM;
    if (name.size == strlen("user.") || memchr(name.data, 0, name.size))
        return -EINVAL;
    if (name.size > XATTR_NAME_MAX)
        return -ERANGE;
    return value.size > XATTR_SIZE_MAX ? -E2BIG : 0;
}

bool xattrs_have_room(const struct xattrs *xattrs, struct bytes name, struct bytes value)
{
    size_t total = name.size + value.size, listed = name.size + 1;
    struct cursor cursor = cursor_over(xattrs_bytes(xattrs));
    for (struct bytes other, other_value; xattrs_next(&cursor, &other, &other_value);) {
        if (bytes_equal(other, name))
            continue;
        total += other.size + other_value.size;
        listed += other.size + 1;
    }
    return total <= STORE_XATTRS_MAX && listed <= XATTR_LIST_MAX;
}

static int replace(struct xattrs **xattrs, struct bytes packed)
{
    struct xattrs *made = NULL;
    if (packed.size) {
        made = malloc(sizeof *made + packed.size);
        if (!made)
            return -ENOMEM;
        made->size = packed.size;
        memcpy(made->packed, packed.data, packed.size);
    }
    free(*xattrs);
    *xattrs = made;
    return 0;
}

int xattrs_set(struct xattrs **xattrs, struct bytes name, const struct bytes *value)
{
    struct buffer packed = {0};
    struct cursor cursor = cursor_over(xattrs_bytes(*xattrs));
    for (struct bytes other, other_value; xattrs_next(&cursor, &other, &other_value);) {
        if (bytes_equal(other, name))
            continue;
        buffer_put_sized(&packed, other);
        buffer_put_sized(&packed, other_value);
    }
    if (value) {
        buffer_put_sized(&packed, name);
        buffer_put_sized(&packed, *value);
    }
    int result = packed.failed ? -ENOMEM : replace(xattrs, buffer_bytes(&packed));
    buffer_free(&packed);
    return result;
}

int xattrs_set_acl(struct xattrs **xattrs, struct bytes acl, uint32_t mode)
{
    uint8_t copy[ACL_SIZE_MAX];
    struct bytes value = {memcpy(copy, acl.data, acl.size), acl.size};
    acl_set_permissions(copy, acl.size, mode);
    return xattrs_set(xattrs, bytes_of_string(ACL_ACCESS_NAME),
                      acl_is_minimal(acl) ? NULL : &value);
}

int xattrs_load(struct bytes packed, struct xattrs **xattrs)
{
    struct cursor cursor = cursor_over(packed);
    for (struct bytes name, value; xattrs_next(&cursor, &name, &value);)
        if (xattrs_check(name, value))
            return -EDAMAGED;
    return cursor.failed ? -EDAMAGED : replace(xattrs, packed);
}
