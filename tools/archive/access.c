#include "tools/archive/access.h"

#include "codec/error.h"
#include "codec/libc.h"
#include "fs/store/acl.h"

#include <archive.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* The two sides number the permissions alike. */
static const struct {
    uint16_t ours;
    int theirs;
} tags[] = {
    {TAG_OWNER, ARCHIVE_ENTRY_ACL_USER_OBJ},
    {TAG_USER, ARCHIVE_ENTRY_ACL_USER},
    {TAG_OWNING_GROUP, ARCHIVE_ENTRY_ACL_GROUP_OBJ},
    {TAG_GROUP, ARCHIVE_ENTRY_ACL_GROUP},
    {TAG_MASK, ARCHIVE_ENTRY_ACL_MASK},
    {TAG_OTHERS, ARCHIVE_ENTRY_ACL_OTHER},
};
enum {
    TAG_COUNT = sizeof tags / sizeof *tags
};

static int type_of(const char *name)
{
    return strcmp(name, ACL_ACCESS_NAME) == 0 ? ARCHIVE_ENTRY_ACL_TYPE_ACCESS
                                              : ARCHIVE_ENTRY_ACL_TYPE_DEFAULT;
}

static int64_t look_up(const char *name, bool is_group)
{
    const struct group *group = is_group ? getgrnam(name) : NULL;
    const struct passwd *user = is_group ? NULL : getpwnam(name);
    return group ? (int64_t)group->gr_gid : user ? (int64_t)user->pw_uid : -1;
}

/* Negative if neither the name nor the number will do. */
static int64_t choose_id(struct known_owners *owners, bool is_group, const char *name,
                         int64_t number)
{
    struct known_owner *known = is_group ? &owners->group : &owners->user;
    if (name && *name && strcmp(name, known->name) != 0) {
        snprintf(known->name, sizeof known->name, "%s", name);
        known->id = look_up(name, is_group);
    }
    return name && *name && known->id >= 0 ? known->id : number < UINT32_MAX ? number : -1;
}

void access_read_owner(struct archive_entry *member, struct known_owners *known,
                       struct stat *status)
{
    int64_t uid = choose_id(known, false, archive_entry_uname(member), archive_entry_uid(member));
    int64_t gid = choose_id(known, true, archive_entry_gname(member), archive_entry_gid(member));
    bool is_root = geteuid() == 0;
    status->st_mode = archive_entry_mode(member) & (S_IFMT | ALLPERMS);
    status->st_uid = is_root && uid >= 0 ? (uid_t)uid : geteuid();
    status->st_gid = is_root && gid >= 0 ? (gid_t)gid : getegid();
    if (!S_ISDIR(status->st_mode) && (status->st_uid != uid || status->st_gid != gid))
        status->st_mode &= ~(mode_t)(S_ISUID | S_ISGID);
}

/* A name that is all digits is a number, which may be too large for libarchive's int. */
static int64_t id_in_acl(struct known_owners *known, bool is_group, const char *name, int number)
{
    char *end;
    long long written = name && *name ? strtoll(name, &end, 10) : -1;
    return written >= 0 && !*end ? choose_id(known, is_group, NULL, written)
                                 : choose_id(known, is_group, name, number);
}

static int compare_entries(const void *left, const void *right)
{
    const struct acl_entry *a = left, *b = right;
    return a->tag != b->tag ? a->tag - b->tag : (a->id > b->id) - (a->id < b->id);
}

/* `otherwise` if the ACL has no such entry. */
static uint16_t owning_group_permissions(struct bytes acl, uint16_t otherwise)
{
    for (size_t i = 0; i < acl_count(acl); i++)
        if (acl_entry_at(acl, i).tag == TAG_OWNING_GROUP)
            otherwise = acl_entry_at(acl, i).permissions;
    return otherwise;
}

/* Replaces `acl`, which is empty or the member's attribute. Only the owning group's permissions are
 * taken from that: see access_write_acl. */
static const char *read_entries(struct archive_entry *member, int type, struct known_owners *known,
                                struct buffer *acl)
{
    struct acl_entry entries[ACL_ENTRIES_MAX];
    size_t count = 0;
    int found_type, permissions, tag, number;
    for (const char *name; archive_entry_acl_next(member, type, &found_type, &permissions, &tag,
                                                  &number, &name) == ARCHIVE_OK;) {
        struct acl_entry entry = {.permissions = (uint16_t)permissions};
        for (size_t i = 0; i < TAG_COUNT; i++)
            if (tags[i].theirs == tag)
                entry.tag = tags[i].ours;
        int64_t id =
            entry.tag & TAGS_NAMED ? id_in_acl(known, entry.tag == TAG_GROUP, name, number) : 0;
        if (id < 0)
            return "it names a user or group that this host does not know";
        if (count == ACL_ENTRIES_MAX)
            return error_cause(-E2BIG);
        entry.id = (uint32_t)id;
        if (entry.tag == TAG_OWNING_GROUP)
            entry.permissions = owning_group_permissions(buffer_bytes(acl), entry.permissions);
        entries[count++] = entry;
    }
    buffer_clear(acl);
    qsort(entries, count, sizeof *entries, compare_entries);
    for (size_t i = 0; i < count; i++)
        acl_put_entry(acl, entries[i]);
    return NULL;
}

/* tar --xattrs can also hold an ACL as the attribute that it is. */
static void read_attribute(struct archive_entry *member, const char *wanted, struct buffer *acl)
{
    const char *name;
    const void *value;
    size_t size;
    archive_entry_xattr_reset(member);
    while (!acl->size && archive_entry_xattr_next(member, &name, &value, &size) == ARCHIVE_OK)
        if (strcmp(name, wanted) == 0)
            buffer_put(acl, value, size);
}

const char *access_read_acl(struct archive_entry *member, const char *name,
                            struct known_owners *known, struct buffer *acl)
{
    const char *cause = NULL;
    buffer_clear(acl);
    read_attribute(member, name, acl);
    if (archive_entry_acl_reset(member, type_of(name)))
        cause = read_entries(member, type_of(name), known, acl);
    return acl->failed ? error_cause(-ENOMEM) : cause;
}

/* libarchive puts the owning group's entry into the header's mode, where a tar that ignores ACLs
 * would grant all of it. So what the mask denies is left out, and kept in the attribute. */
int access_write_acl(struct archive_entry *member, const char *name, struct bytes acl)
{
    uint16_t mask = type_of(name) == ARCHIVE_ENTRY_ACL_TYPE_ACCESS
                        ? (uint16_t)(acl_permissions(acl) >> 3 & S_IRWXO)
                        : S_IRWXO;
    for (size_t i = 0; i < acl_count(acl); i++) {
        struct acl_entry entry = acl_entry_at(acl, i);
        if (entry.tag == TAG_OWNING_GROUP && (entry.permissions & ~mask)) {
            entry.permissions &= mask;
            archive_entry_xattr_add_entry(member, name, acl.data, acl.size);
        }
        int tag = 0;
        for (size_t j = 0; j < TAG_COUNT; j++)
            if (tags[j].ours == entry.tag)
                tag = tags[j].theirs;
        /* libarchive's ids are ints, and it writes no larger one properly. */
        char number[16];
        snprintf(number, sizeof number, "%u", entry.id);
        bool is_named = entry.tag & TAGS_NAMED, is_large = is_named && entry.id > INT32_MAX;
        if (archive_entry_acl_add_entry(member, type_of(name), entry.permissions, tag,
                                        is_named && !is_large ? (int)entry.id : -1,
                                        is_large ? number : NULL) != ARCHIVE_OK)
            return -ENOMEM;
    }
    return 0;
}
