/* A member's owner and ACLs, between libarchive's terms and a store's. */
#ifndef TOOLS_ARCHIVE_ACCESS_H
#define TOOLS_ARCHIVE_ACCESS_H

#include "codec/buffer.h"

#include <archive_entry.h>

/* The last user and group that were looked up by name. Start it zeroed. */
struct known_owners {
    struct known_owner {
        char name[64];
        int64_t id; /* negative if this host has no such name */
    } user, group;
};

/* Sets the mode and owner in `status`, as tar would. Root takes the owner from the member: by its
 * name if this host knows that, else by its number. For anyone else the file is theirs, and keeps
 * no set-id bit that would then lend their rights. */
void access_read_owner(struct archive_entry *member, struct known_owners *known,
                       struct stat *status);

/* `name` is that of one of a store's two ACLs. Leaves `acl` empty if the member has no such ACL.
 * Returns why it cannot be had, or NULL. */
const char *access_read_acl(struct archive_entry *member, const char *name,
                            struct known_owners *known, struct buffer *acl);
int access_write_acl(struct archive_entry *member, const char *name, struct bytes acl);

#endif
