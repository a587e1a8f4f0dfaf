#include "fs/store/acl.h"

#include "codec/cursor.h"

#include <errno.h>
#include <sys/stat.h>

enum {
    VERSION = 2,
    HEADER_SIZE = 4,
    ENTRY_SIZE = 8,
    PERMISSIONS_OFFSET = 2, /* in an entry */
    MINIMAL_COUNT = 3
};

bool acl_is_name(struct bytes attribute)
{
    return bytes_equal(attribute, bytes_of_string(ACL_ACCESS_NAME)) ||
           bytes_equal(attribute, bytes_of_string(ACL_DEFAULT_NAME));
}

size_t acl_count(struct bytes acl)
{
    return acl.size < HEADER_SIZE ? 0 : (acl.size - HEADER_SIZE) / ENTRY_SIZE;
}

struct acl_entry acl_entry_at(struct bytes acl, size_t index)
{
    struct cursor cursor = cursor_over(acl);
    cursor_bytes(&cursor, HEADER_SIZE + index * ENTRY_SIZE);
    uint32_t first = cursor_u32(&cursor);
    return (struct acl_entry){(uint16_t)first, (uint16_t)(first >> 16), cursor_u32(&cursor)};
}

void acl_put_entry(struct buffer *out, struct acl_entry entry)
{
    if (!out->size)
        buffer_put_u32(out, VERSION);
    buffer_put_u32(out, entry.tag | (uint32_t)entry.permissions << 16);
    buffer_put_u32(out, entry.tag & TAGS_NAMED ? entry.id : UINT32_MAX);
}

int acl_check(struct bytes acl)
{
    struct cursor cursor = cursor_over(acl);
    if (cursor_u32(&cursor) != VERSION || cursor.left % ENTRY_SIZE)
        return -EINVAL;
    unsigned seen = 0, last = 0;
    for (size_t i = 0; i < acl_count(acl); i++) {
        struct acl_entry entry = acl_entry_at(acl, i);
        bool is_named = entry.tag & TAGS_NAMED;
        if ((entry.tag & (entry.tag - 1)) || entry.tag > TAG_OTHERS || entry.tag < last ||
            (entry.tag == last && !is_named) || entry.permissions > S_IRWXO ||
            (is_named && entry.id == UINT32_MAX))
            return -EINVAL;
        seen |= last = entry.tag;
    }
    unsigned needed =
        TAG_OWNER | TAG_OWNING_GROUP | TAG_OTHERS | (seen & TAGS_NAMED ? TAG_MASK : 0);
    return (seen & needed) != needed ? -EINVAL : acl.size > ACL_SIZE_MAX ? -E2BIG : 0;
}

bool acl_is_minimal(struct bytes acl)
{
    return acl_count(acl) == MINIMAL_COUNT;
}

/* By the order of the tags, the entries that the mode shows are the first and the last two. */
uint32_t acl_permissions(struct bytes acl)
{
    size_t count = acl_count(acl);
    return (uint32_t)(acl_entry_at(acl, 0).permissions << 6 |
                      acl_entry_at(acl, count - 2).permissions << 3 |
                      acl_entry_at(acl, count - 1).permissions);
}

void acl_set_permissions(uint8_t *acl, size_t size, uint32_t mode)
{
    uint8_t *last = acl + size - ENTRY_SIZE, *before_last = last - ENTRY_SIZE;
    acl[HEADER_SIZE + PERMISSIONS_OFFSET] = mode >> 6 & S_IRWXO;
    before_last[PERMISSIONS_OFFSET] = mode >> 3 & S_IRWXO;
    last[PERMISSIONS_OFFSET] = mode & S_IRWXO;
}

/* Without the ACL a named user falls to the group or to the others, and a named group to the
 * others. */
uint32_t acl_narrow_mode(struct file_access file)
{
    uint32_t mask = file.mode >> 3 & S_IRWXO, group = mask, others = file.mode & S_IRWXO;
    for (size_t i = 0; i < acl_count(file.acl); i++) {
        struct acl_entry entry = acl_entry_at(file.acl, i);
        bool is_other_user = entry.tag == TAG_USER && entry.id != file.uid;
        if (is_other_user || entry.tag == TAG_OWNING_GROUP)
            group &= entry.permissions;
        if (is_other_user || entry.tag == TAG_GROUP)
            others &= entry.permissions & mask;
    }
    return (file.mode & ~(uint32_t)(S_IRWXG | S_IRWXO)) | group << 3 | others;
}

bool caller_is_member(const struct caller *caller, gid_t gid)
{
    for (size_t i = 0; i < caller->group_count; i++)
        if (caller->groups[i] == gid)
            return true;
    return caller->gid == gid;
}

/* For a caller who is not the owner. A named user's entry decides. Otherwise one of the caller's
 * groups must grant the permission, and only a caller who is in none counts among the others. */
static bool entries_grant(struct file_access file, const struct caller *caller, uint32_t permission)
{
    uint32_t masked = permission & file.mode >> 3;
    bool is_in_group = false, every_group_grants = true;
    for (size_t i = 0; i < acl_count(file.acl); i++) {
        struct acl_entry entry = acl_entry_at(file.acl, i);
        bool grants = entry.permissions & masked;
        if (entry.tag == TAG_USER && entry.id == caller->uid)
            return grants;
        if (entry.tag != TAG_OWNING_GROUP && entry.tag != TAG_GROUP)
            continue;
        if (caller_is_member(caller, entry.tag == TAG_GROUP ? entry.id : file.gid)) {
            if (grants)
                return true;
            is_in_group = true;
        }
        every_group_grants &= grants;
    }
    return !is_in_group && (file.mode & permission) &&
           (every_group_grants || !caller->groups_unknown);
}

bool acl_grants(struct file_access file, const struct caller *caller, uint32_t permission)
{
    if (caller->uid == file.uid)
        return file.mode >> 6 & permission;
    /* Linux does not look at an ACL whose mask is empty, so those whom it names are others. */
    if (file.acl.size && (file.mode & S_IRWXG))
        return entries_grant(file, caller, permission);
    bool group_has_it = file.mode >> 3 & permission;
    return caller_is_member(caller, file.gid)
               ? group_has_it
               : (file.mode & permission) && (group_has_it || !caller->groups_unknown);
}
