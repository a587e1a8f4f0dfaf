#include "tools/transfer/pack.h"

#include "codec/libc.h"
#include "fs/store/acl.h"
#include "fs/store/attributes.h"
#include "fs/store/contents.h"
#include "fs/store/names.h"
#include "tools/common/command.h"
#include "tools/common/progress.h"

#include <fcntl.h>
#include <inttypes.h>
#include <linux/limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

enum {
    CHUNK_SIZE = 1024 * 1024
};

struct packer {
    const struct source *source;
    struct store *store;
    uint64_t data_size, done, omissions;
    uint8_t chunk[CHUNK_SIZE]; /* file contents, a link's target or an attribute's value */
    char xattr_names[XATTR_LIST_MAX];
};

static int omit(struct packer *packer, const struct source_entry *entry, const char *what,
                const char *cause)
{
    complain("%s%s%s: %s: %s", packer->source->path, trail_joint(entry->trail),
             trail_path(entry->trail), what, cause);
    packer->omissions++;
    return 0;
}

static void skip(void *context, const struct source_entry *entry, int code)
{
    omit(context, entry, entry->file < 0 ? "not imported" : "contents not imported",
         error_cause(code));
}

/* Links and special files are not open, and Linux reads attributes only by descriptor or path. The
 * path through /proc is short at any depth, but /proc may not be mounted. */
static void find_path(const struct packer *packer, const struct source_entry *entry,
                      char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "/proc/self/fd/%d/%s", entry->dir, entry->name);
    if (faccessat(AT_FDCWD, path, F_OK, AT_SYMLINK_NOFOLLOW) != 0 &&
        snprintf(path, PATH_MAX, "%s%s%s", packer->source->path, trail_joint(entry->trail),
                 trail_path(entry->trail)) >= PATH_MAX)
        *path = 0;
}

static ssize_t list_xattrs(struct packer *packer, const struct source_entry *entry)
{
    if (entry->file >= 0)
        return flistxattr(entry->file, packer->xattr_names, sizeof packer->xattr_names);
    char path[PATH_MAX];
    find_path(packer, entry, path);
    return llistxattr(path, packer->xattr_names, sizeof packer->xattr_names);
}

/* Into the chunk. */
static ssize_t read_xattr(struct packer *packer, const struct source_entry *entry, const char *name)
{
    if (entry->file >= 0)
        return fgetxattr(entry->file, name, packer->chunk, XATTR_SIZE_MAX);
    char path[PATH_MAX];
    find_path(packer, entry, path);
    return lgetxattr(path, name, packer->chunk, XATTR_SIZE_MAX);
}

bool pack_wants_xattr(const char *name)
{
    return strcmp(name, "security.selinux") != 0;
}

const char *pack_xattr(struct store *store, uint64_t ino, const char *name, struct bytes value)
{
    int code = store_setxattr(store, ino, name, value, 0);
    return code == -EOPNOTSUPP ? "a store keeps only user.* attributes and POSIX ACLs"
           : code == -EPERM    ? "user.scdc.* names are reserved"
           : code              ? error_cause(code)
                               : NULL;
}

/* Returns why the attribute is not kept, or NULL. */
static const char *copy_xattr(struct packer *packer, const struct source_entry *entry,
                              const char *name)
{
    if (!pack_wants_xattr(name))
        return NULL;
    ssize_t size = read_xattr(packer, entry, name);
    return size < 0 ? strerror(errno)
                    : pack_xattr(packer->store, entry->id, name,
                                 (struct bytes){packer->chunk, (size_t)size});
}

static int pack_attributes(void *context, const struct source_entry *entry)
{
    struct packer *packer = context;
    ssize_t size = list_xattrs(packer, entry);
    bool lost_acl = size < 0 && errno != EOPNOTSUPP;
    if (lost_acl)
        omit(packer, entry, "attributes not kept", strerror(errno));
    for (ssize_t at = 0; at < size; at += (ssize_t)strlen(packer->xattr_names + at) + 1) {
        const char *cause = copy_xattr(packer, entry, packer->xattr_names + at);
        if (cause) {
            char what[XATTR_NAME_MAX + 32];
            snprintf(what, sizeof what, "attribute %.255s not kept", packer->xattr_names + at);
            omit(packer, entry, what, cause);
            lost_acl |= strcmp(packer->xattr_names + at, ACL_ACCESS_NAME) == 0;
        }
    }
    unsigned which = SET_UID | SET_GID | SET_ATIME | SET_MTIME;
    struct stat status = entry->status;
    if (!S_ISLNK(status.st_mode)) {
        which |= SET_MODE;
        if (lost_acl && (status.st_mode & (S_IRWXG | S_IRWXO))) {
            omit(packer, entry, "closed to all but its owner", "its ACL is not kept");
            status.st_mode &= ~(mode_t)(S_IRWXG | S_IRWXO);
        }
    }
    return store_setattr(packer->store, entry->id, which, &status, NULL);
}

/* Copies [*offset, end). Leaves `*offset` short of `end` where the source fails or ends early. */
static int pack_range(struct packer *packer, const struct source_entry *entry, uint64_t *offset,
                      uint64_t end)
{
    while (*offset < end) {
        if (*packer->source->stop)
            return -ECANCELED;
        size_t size = end - *offset < CHUNK_SIZE ? (size_t)(end - *offset) : CHUNK_SIZE, got;
        int unread = source_read(entry, *offset, size, packer->chunk, &got);
        int code =
            got ? store_write(packer->store, entry->id, *offset, (struct bytes){packer->chunk, got})
                : 0;
        if (code)
            return code;
        *offset += got;
        progress_show("importing", packer->done += got, packer->data_size);
        if (got < size) {
            char what[64];
            snprintf(what, sizeof what, "only the first %" PRIu64 " bytes imported", *offset);
            return omit(packer, entry, what, unread ? error_cause(unread) : "it ends early");
        }
    }
    return 0;
}

static bool has_changed(const struct source_entry *entry)
{
    struct stat now;
    return fstat(entry->file, &now) != 0 || now.st_size != entry->status.st_size ||
           now.st_mtim.tv_sec != entry->status.st_mtim.tv_sec ||
           now.st_mtim.tv_nsec != entry->status.st_mtim.tv_nsec;
}

static int pack_contents(struct packer *packer, const struct source_entry *entry)
{
    uint64_t written = 0;
    for (uint64_t start = 0, end; source_next_data(entry, &start, &end); written = start) {
        int code = pack_range(packer, entry, &start, end);
        if (code || start < end)
            return code ? code : store_flush(packer->store, entry->id);
    }
    if (has_changed(entry))
        omit(packer, entry, "the copy may be inconsistent", "it changed while it was read");
    int code = store_flush(packer->store, entry->id);
    if (!code && written < (uint64_t)entry->status.st_size)
        code = store_setattr(packer->store, entry->id, SET_SIZE, &entry->status, NULL);
    return code;
}

/* Why a store cannot take this entry, as an errno, or 0. Leaves a link's target in the chunk. */
static int obstacle(struct packer *packer, const struct source_entry *entry)
{
    if (strlen(entry->name) > STORE_NAME_MAX)
        return ENAMETOOLONG;
    if ((uint64_t)entry->status.st_size > STORE_FILE_SIZE_MAX)
        return EFBIG;
    if (!S_ISLNK(entry->status.st_mode))
        return 0;
    ssize_t size = readlinkat(entry->dir, entry->name, (char *)packer->chunk, STORE_TARGET_MAX + 1);
    if (size < 0 || size > STORE_TARGET_MAX)
        return size < 0 ? errno : ENAMETOOLONG;
    packer->chunk[size] = 0;
    return 0;
}

static int pack_new(struct packer *packer, struct source_entry *entry)
{
    const struct stat *status = &entry->status;
    int cause = obstacle(packer, entry);
    if (cause)
        return S_ISDIR(status->st_mode) ? -cause
                                        : omit(packer, entry, "not imported", strerror(cause));
    struct new_file file = {status->st_mode,
                            status->st_uid,
                            status->st_gid,
                            status->st_rdev,
                            S_ISLNK(status->st_mode) ? (const char *)packer->chunk : NULL,
                            0};
    struct stat made;
    int code = store_make(packer->store, entry->parent, entry->name, &file, &made);
    if (code)
        return code;
    store_forget(packer->store, made.st_ino, 1);
    entry->id = made.st_ino;
    if (S_ISDIR(status->st_mode))
        return 0;
    if (status->st_nlink > 1)
        code = trail_mark(entry->trail, status, &entry->id, sizeof entry->id);
    if (!code && S_ISREG(status->st_mode))
        code = pack_contents(packer, entry);
    return code ? code : pack_attributes(packer, entry);
}

static int visit(void *context, struct source_entry *entry)
{
    struct packer *packer = context;
    if (entry->trail->depth == 0) {
        entry->id = STORE_ROOT;
        return 0;
    }
    const uint64_t *first = trail_recall(entry->trail, &entry->status);
    return first ? store_link(packer->store, *first, entry->parent, entry->name, NULL)
                 : pack_new(packer, entry);
}

int pack_tree(const struct source *source, uint64_t data_size, struct store *store,
              uint64_t *omissions)
{
    struct packer *packer = calloc(1, sizeof *packer);
    if (!packer)
        return -ENOMEM;
    packer->source = source;
    packer->store = store;
    packer->data_size = data_size;
    int code = source_walk(source, &(struct source_visitor){visit, pack_attributes, skip, packer});
    *omissions = packer->omissions;
    free(packer);
    return code;
}
