#include "tools/archive/members.h"

#include "codec/libc.h"
#include "fs/store/acl.h"
#include "fs/store/attributes.h"
#include "fs/store/contents.h"
#include "tools/archive/access.h"
#include "tools/archive/member_path.h"
#include "tools/archive/reader.h"
#include "tools/common/command.h"
#include "tools/transfer/pack.h"

#include <archive.h>
#include <ctype.h>
#include <linux/limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* What a directory gets after the last member, since any member may be made in it. */
struct pending_directory {
    uint64_t ino;
    struct timespec atime, mtime;
    struct buffer default_acl;
};

struct member_packer {
    const struct source *source;
    struct store *store;
    struct archive_reader *reader;
    struct archive_entry *member; /* the present one */
    struct buffer path, target_path, acl;
    struct new_file implied; /* a directory that is no member */
    struct known_owners owners;
    struct pending_directory *directories;
    size_t directory_count, directory_capacity;
    uint64_t omissions;
    bool met_absolute_path;
};

static int omit(struct member_packer *packer, const char *what, const char *cause)
{
    const char *name = archive_entry_pathname(packer->member);
    complain("%s: %s: %s: %s", packer->source->path, name && *name ? name : "a member", what,
             cause);
    packer->omissions++;
    return 0;
}

/* Tells what is wrong with this member from a failure of the store, which it returns. */
static int refuse(struct member_packer *packer, int code)
{
    const char *cause = code == -ELOOP       ? "its path leads through a symbolic link"
                        : code == -ENOTDIR   ? "its path leads through a file"
                        : code == -ENOTEMPTY ? "a directory of that name has files"
                                             : NULL;
    return cause ? omit(packer, "not imported", cause) : code;
}

/* tar programs write '%' and '=' in the name of an attribute as %25 and %3D, and libarchive other
 * bytes too. It leaves them so when it reads. */
static void decode_name(const char *coded, char name[XATTR_NAME_MAX + 2])
{
    size_t size = 0;
    for (; *coded && size <= XATTR_NAME_MAX; coded++) {
        name[size++] = *coded;
        if (*coded != '%' || !isxdigit((unsigned char)coded[1]) ||
            !isxdigit((unsigned char)coded[2]))
            continue;
        name[size - 1] = (char)strtol((char[]){coded[1], coded[2], 0}, NULL, 16);
        coded += 2;
    }
    name[size] = 0;
}

static void pack_xattrs(struct member_packer *packer, uint64_t ino)
{
    const char *coded;
    const void *value;
    size_t size;
    archive_entry_xattr_reset(packer->member);
    while (archive_entry_xattr_next(packer->member, &coded, &value, &size) == ARCHIVE_OK) {
        char name[XATTR_NAME_MAX + 2], what[sizeof name + 32];
        decode_name(coded, name);
        if (acl_is_name(bytes_of_string(name)) || !pack_wants_xattr(name))
            continue;
        const char *cause = pack_xattr(packer->store, ino, name, (struct bytes){value, size});
        snprintf(what, sizeof what, "attribute %s not kept", name);
        if (cause)
            omit(packer, what, cause);
    }
    if (archive_entry_acl_types(packer->member) & ARCHIVE_ENTRY_ACL_TYPE_NFS4)
        omit(packer, "NFSv4 ACL not kept", "a store keeps only POSIX ACLs");
}

/* Leaves the ACL empty if it returns why there can be none. */
static const char *read_acl(struct member_packer *packer, const char *name, struct buffer *acl)
{
    const char *cause = access_read_acl(packer->member, name, &packer->owners, acl);
    if (!cause && acl->size && acl_check(buffer_bytes(acl)))
        cause = "it is malformed or too long";
    if (cause)
        buffer_clear(acl);
    return cause;
}

static int defer_directory(struct member_packer *packer, const struct stat *status)
{
    if (array_reserve(&packer->directories, &packer->directory_capacity,
                      packer->directory_count + 1, sizeof *packer->directories))
        return -ENOMEM;
    struct pending_directory *directory = &packer->directories[packer->directory_count++];
    *directory = (struct pending_directory){status->st_ino, status->st_atim, status->st_mtim, {0}};
    const char *cause = read_acl(packer, ACL_DEFAULT_NAME, &directory->default_acl);
    return cause ? omit(packer, "default ACL not kept", cause) : 0;
}

/* Sets an ACL, or if it is empty removes the one that an earlier member of that path left. */
static int set_acl(struct store *store, uint64_t ino, const char *name, const struct buffer *acl)
{
    int code = acl->size ? store_setxattr(store, ino, name, buffer_bytes(acl), 0)
                         : store_removexattr(store, ino, name);
    return code == -ENODATA ? 0 : code;
}

static int finish_directory(struct store *store, const struct pending_directory *directory)
{
    struct stat times = {.st_atim = directory->atime, .st_mtim = directory->mtime};
    int code = store_setattr(store, directory->ino, SET_ATIME | SET_MTIME, &times, NULL);
    if (!code)
        code = set_acl(store, directory->ino, ACL_DEFAULT_NAME, &directory->default_acl);
    return code == -ENOENT ? 0 : code; /* a later member took its place */
}

/* `flaw`: part of the member's header could not be read, and that may have been its ACL. */
static int pack_attributes(struct member_packer *packer, struct stat *status, const char *flaw)
{
    unsigned which = SET_UID | SET_GID | SET_ATIME | SET_MTIME;
    bool is_link = S_ISLNK(status->st_mode);
    const char *cause = is_link ? NULL : read_acl(packer, ACL_ACCESS_NAME, &packer->acl);
    if (!is_link && (cause || flaw)) {
        omit(packer, "closed to all but its owner, since its ACL is not known",
             cause ? cause : flaw);
        status->st_mode &= ~(mode_t)(S_IRWXG | S_IRWXO);
        buffer_clear(&packer->acl);
    }
    which |= is_link ? 0 : SET_MODE;
    which |= S_ISREG(status->st_mode) && status->st_size ? SET_SIZE : 0;
    int code = store_setattr(packer->store, status->st_ino, which, status, NULL);
    if (!code && !is_link)
        code = set_acl(packer->store, status->st_ino, ACL_ACCESS_NAME, &packer->acl);
    if (code)
        return code;
    pack_xattrs(packer, status->st_ino);
    return S_ISDIR(status->st_mode) ? defer_directory(packer, status) : 0;
}

/* Sets `*flaw` if the contents cannot be had. Leaves the file's whole size in `status`. */
static int pack_contents(struct member_packer *packer, struct stat *status, const char **flaw)
{
    for (;;) {
        uint64_t offset;
        struct bytes data;
        int code = reader_read(packer->reader, &offset, &data, flaw);
        if (code || !data.size)
            return code ? code : store_flush(packer->store, status->st_ino);
        if (offset > STORE_FILE_SIZE_MAX - data.size) {
            *flaw = error_cause(-EFBIG);
            return 0;
        }
        code = store_write(packer->store, status->st_ino, offset, data);
        if (code)
            return code;
        if ((uint64_t)status->st_size < offset + data.size)
            status->st_size = (off_t)(offset + data.size);
    }
}

/* tar appends a file's new version under the same name. In a zip file that is a mistake. */
static int remove_earlier(struct member_packer *packer, uint64_t parent, const char *name,
                          const struct stat *earlier)
{
    int code = S_ISDIR(earlier->st_mode) ? store_rmdir(packer->store, parent, name)
                                         : store_unlink(packer->store, parent, name);
    if (!code && reader_is_zip(packer->reader))
        omit(packer, "an earlier member is not kept", "it has the same name");
    return code;
}

static struct timespec time_of(bool is_set, time_t seconds, long nanoseconds)
{
    return is_set && nanoseconds >= 0 && nanoseconds < 1000000000
               ? (struct timespec){seconds, nanoseconds}
               : (struct timespec){.tv_nsec = UTIME_NOW};
}

/* Returns why a store cannot take the member, or NULL. */
static const char *describe(struct member_packer *packer, struct stat *status)
{
    struct archive_entry *member = packer->member;
    *status =
        (struct stat){.st_size = archive_entry_size(member), .st_rdev = archive_entry_rdev(member)};
    access_read_owner(member, &packer->owners, status);
    status->st_mtim = time_of(archive_entry_mtime_is_set(member), archive_entry_mtime(member),
                              archive_entry_mtime_nsec(member));
    status->st_atim =
        archive_entry_atime_is_set(member)
            ? time_of(true, archive_entry_atime(member), archive_entry_atime_nsec(member))
            : status->st_mtim;
    mode_t mode = status->st_mode;
    const char *target = archive_entry_symlink(member);
    if (S_ISLNK(mode))
        return !target || !*target                 ? "its target is empty or cannot be read"
               : strlen(target) > STORE_TARGET_MAX ? error_cause(-ENAMETOOLONG)
                                                   : NULL;
    if (S_ISREG(mode))
        return (uint64_t)status->st_size > STORE_FILE_SIZE_MAX ? error_cause(-EFBIG) : NULL;
    return S_ISDIR(mode) || S_ISFIFO(mode) || S_ISCHR(mode) || S_ISBLK(mode) || S_ISSOCK(mode)
               ? NULL
               : "its type is unknown";
}

/* Sets the inode number in `status`. A directory that is there already stays. */
static int make(struct member_packer *packer, uint64_t parent, const char *name,
                struct stat *status)
{
    struct stat found;
    int code = *name ? member_look_up(packer->store, parent, name, &found)
                     : store_getattr(packer->store, STORE_ROOT, &found);
    if (code || !S_ISDIR(found.st_mode) || !S_ISDIR(status->st_mode)) {
        struct new_file file = {.mode =
                                    status->st_mode | (S_ISLNK(status->st_mode) ? ACCESSPERMS : 0),
                                .device = status->st_rdev,
                                .target = archive_entry_symlink(packer->member)};
        code = code ? 0 : *name ? remove_earlier(packer, parent, name, &found) : -ENOTEMPTY;
        if (!code)
            code = member_make(packer->store, parent, name, &file, &found);
    }
    status->st_ino = code ? 0 : found.st_ino;
    return code;
}

static int pack_file(struct member_packer *packer, const char *header_flaw)
{
    struct stat status;
    const char *cause = describe(packer, &status), *name;
    if (cause)
        return omit(packer, "not imported", cause);
    uint64_t parent;
    int code = member_path_find_parent(packer->store, (char *)packer->path.data, &packer->implied,
                                       &parent, &name);
    if (!code)
        code = make(packer, parent, name, &status);
    if (code)
        return refuse(packer, code);
    if (S_ISREG(status.st_mode))
        code = pack_contents(packer, &status, &cause);
    if (code || !cause)
        return code ? code : pack_attributes(packer, &status, header_flaw);
    omit(packer, "not imported", cause);
    return store_unlink(packer->store, parent, name);
}

static int pack_hard_link(struct member_packer *packer, const char *target)
{
    struct stat file, earlier;
    uint64_t parent;
    const char *name;
    if (member_path_parse(target, &packer->target_path) ||
        member_path_find_parent(packer->store, (char *)packer->target_path.data, NULL, &parent,
                                &name) ||
        member_look_up(packer->store, parent, name, &file) || S_ISDIR(file.st_mode))
        return omit(packer, "not imported", "it is a hard link to a file that was not imported");
    if (archive_entry_size(packer->member) > 0)
        omit(packer, "its own contents are not kept", "it is a hard link");
    int code = member_path_find_parent(packer->store, (char *)packer->path.data, &packer->implied,
                                       &parent, &name);
    if (!code && !*name)
        code = -ENOTEMPTY;
    if (!code && member_look_up(packer->store, parent, name, &earlier) == 0) {
        if (earlier.st_ino == file.st_ino)
            return 0;
        code = remove_earlier(packer, parent, name, &earlier);
    }
    return code ? refuse(packer, code) : store_link(packer->store, file.st_ino, parent, name, NULL);
}

static int pack_member(struct member_packer *packer, const char *flaw)
{
    struct archive_entry *member = packer->member;
    const char *text = archive_entry_pathname(member), *target = archive_entry_hardlink(member);
    const char *cause = member_path_parse(text, &packer->path);
    if (cause)
        return omit(packer, "not imported", cause);
    if (member_path_is_excluded((char *)packer->path.data, S_ISDIR(archive_entry_mode(member)),
                                packer->source->globs))
        return 0;
    if (*text == '/' && !packer->met_absolute_path) {
        complain("%s: paths that start with '/' are taken from the top of the store",
                 packer->source->path);
        packer->met_absolute_path = true;
    }
    return target ? pack_hard_link(packer, target) : pack_file(packer, flaw);
}

int members_pack(const struct source *source, const char *spool, struct store *store,
                 uint64_t *omissions)
{
    mode_t mask = umask(0);
    umask(mask);
    struct member_packer packer = {
        source, store,
        .implied = {
            .mode = S_IFDIR | ACCESSPERMS, .uid = geteuid(), .gid = getegid(), .umask = mask}};
    int code = reader_open(source, spool, &packer.reader);
    for (const char *flaw;
         !code && !(code = reader_next(packer.reader, &packer.member, &flaw)) && packer.member;)
        code = pack_member(&packer, flaw);
    for (size_t i = 0; i < packer.directory_count; i++) {
        if (!code)
            code = finish_directory(store, &packer.directories[i]);
        buffer_free(&packer.directories[i].default_acl);
    }
    reader_close(packer.reader);
    free(packer.directories);
    buffer_free(&packer.path);
    buffer_free(&packer.target_path);
    buffer_free(&packer.acl);
    *omissions = packer.omissions;
    return code;
}
