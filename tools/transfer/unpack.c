#include "tools/transfer/unpack.h"

#include "codec/libc.h"
#include "fs/store/acl.h"
#include "fs/store/attributes.h"
#include "fs/store/names.h"
#include "tools/common/command.h"
#include "tools/common/progress.h"
#include "tools/transfer/recover.h"
#include "tools/transfer/trail.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

struct unpacker {
    const struct unpack_job *job;
    int top;
    int file; /* the regular file being written */
    struct trail trail;
    bool inherits_acl; /* what is made in the directory being filled does */
    int status;
    uint64_t done, total;
    char temporary_name[48];
    char target[STORE_TARGET_MAX + 1];
};

/* Where a file goes. With no name, `dir` is the file itself. */
struct place {
    int dir;
    const char *name;
};

static int system_code(long result)
{
    return result < 0 ? -errno : 0;
}

static void report(struct unpacker *unpacker, int status, const char *what, const char *cause)
{
    complain("%s%s%s: %s: %s", unpacker->job->path, trail_joint(&unpacker->trail),
             trail_path(&unpacker->trail), what, cause);
    unpacker->status = exit_status_worse(unpacker->status, status);
}

static void check(struct unpacker *unpacker, const char *what, int code)
{
    if (code)
        report(unpacker, exit_status_of(code), what,
               code == -EEXIST    ? "it exists (--overwrite replaces it)"
               : code == -EDEADLK ? "it is the store that is being read"
                                  : error_cause(code));
}

static int open_directory(int dir, const char *name, int access)
{
    return openat(dir, name, access | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

static int restore_xattrs(const struct unpacker *unpacker, uint64_t ino, int file)
{
    struct buffer names = {0}, value = {0};
    int code = store_listxattr(unpacker->job->store, ino, &names);
    for (size_t at = 0; at < names.size; at += strlen((const char *)names.data + at) + 1) {
        const char *name = (const char *)names.data + at;
        if (acl_is_name(bytes_of_string(name)))
            continue;
        buffer_clear(&value);
        /* Any other name could grant privileges, and no store of ours holds one. */
        int result = strncmp(name, "user.", strlen("user.")) != 0
                         ? -EDAMAGED
                         : store_getxattr(unpacker->job->store, ino, name, &value);
        if (!result)
            result = system_code(fsetxattr(file, name, value.data, value.size, 0));
        code = code ? code : result;
    }
    buffer_free(&names);
    buffer_free(&value);
    return code;
}

/* Removes the ACL if `acl` is empty. Special files are not open, and Linux sets attributes only by
 * descriptor or path. */
static int write_acl(struct place place, const char *name, struct bytes acl)
{
    char path[STORE_NAME_MAX + 32];
    int code;
    if (place.name) {
        snprintf(path, sizeof path, "/proc/self/fd/%d/%s", place.dir, place.name);
        code = system_code(acl.size ? lsetxattr(path, name, acl.data, acl.size, 0)
                                    : lremovexattr(path, name));
    } else {
        code = system_code(acl.size ? fsetxattr(place.dir, name, acl.data, acl.size, 0)
                                    : fremovexattr(place.dir, name));
    }
    return !acl.size && (code == -ENODATA || code == -EOPNOTSUPP) ? 0 : code;
}

/* Leaves the stored ACL in `acl`. Where there is none, one that the destination gave is removed. */
static int restore_acl(const struct unpacker *unpacker, struct place place,
                       const struct stat *status, const char *name, struct buffer *acl)
{
    buffer_clear(acl);
    int code = store_getxattr(unpacker->job->store, status->st_ino, name, acl);
    if (code && code != -ENODATA)
        return code;
    return acl->size || unpacker->inherits_acl || S_ISDIR(status->st_mode)
               ? write_acl(place, name, buffer_bytes(acl))
               : 0;
}

/* Returns the mode to give the file, which lets in nobody whom a lost ACL kept out. */
static mode_t restore_acls(struct unpacker *unpacker, struct place place, const struct stat *status)
{
    struct buffer acl = {0};
    mode_t mode = status->st_mode;
    if (S_ISDIR(mode))
        check(unpacker, "default ACL not restored",
              restore_acl(unpacker, place, status, ACL_DEFAULT_NAME, &acl));
    int code = S_ISLNK(mode) ? 0 : restore_acl(unpacker, place, status, ACL_ACCESS_NAME, &acl);
    if (code) {
        char what[64];
        mode = acl.size ? acl_narrow_mode((struct file_access){mode, status->st_uid, status->st_gid,
                                                               buffer_bytes(&acl)})
                        : mode & ~(mode_t)(S_IRWXG | S_IRWXO);
        snprintf(what, sizeof what, "given mode %04o, since its ACL was not restored",
                 mode & ALLPERMS);
        check(unpacker, what, code);
    }
    buffer_free(&acl);
    return mode;
}

/* The owner comes first, because changing it clears the set-id bits. Those bits are dropped where
 * the owner cannot be kept, which is no fault for an ordinary user. */
static void restore_status(struct unpacker *unpacker, struct place place, const struct stat *status)
{
    if (!place.name)
        check(unpacker, "attributes not restored",
              restore_xattrs(unpacker, status->st_ino, place.dir));
    int code = system_code(fchownat(place.dir, place.name ? place.name : "", status->st_uid,
                                    status->st_gid, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH));
    if (geteuid() == 0)
        check(unpacker, "owner not restored", code);
    mode_t mode =
        restore_acls(unpacker, place, status) & (code && !S_ISDIR(status->st_mode) ? 01777 : 07777);
    if (!S_ISLNK(status->st_mode))
        check(unpacker, "mode not restored",
              system_code(place.name ? fchmodat(place.dir, place.name, mode, AT_SYMLINK_NOFOLLOW)
                                     : fchmod(place.dir, mode)));
    const struct timespec times[] = {status->st_atim, status->st_mtim};
    check(unpacker, "times not restored",
          system_code(place.name ? utimensat(place.dir, place.name, times, AT_SYMLINK_NOFOLLOW)
                                 : futimens(place.dir, times)));
}

static int write_data(void *context, uint64_t offset, struct bytes data)
{
    struct unpacker *unpacker = context;
    for (size_t at = 0; at < data.size;) {
        ssize_t count =
            pwrite(unpacker->file, data.data + at, data.size - at, (off_t)(offset + at));
        if (count <= 0)
            return count < 0 ? -errno : -EIO;
        at += (size_t)count;
    }
    progress_show("extracting", unpacker->done += data.size, unpacker->total);
    return 0;
}

static int note_damage(void *context, uint64_t start, uint64_t end)
{
    char what[80];
    snprintf(what, sizeof what, "bytes %" PRIu64 " to %" PRIu64 " are damaged", start, end - 1);
    report(context, EXIT_DAMAGE, what, "zeros stand in for them");
    return 0;
}

static int create_regular(struct unpacker *unpacker, struct place place, const struct stat *status)
{
    unpacker->file = openat(place.dir, place.name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (unpacker->file < 0)
        return -errno;
    int code = recover_file(unpacker->job->store, status->st_ino,
                            &(struct recover_sink){write_data, note_damage, unpacker});
    if (!code)
        code = system_code(ftruncate(unpacker->file, status->st_size));
    if (!code)
        restore_status(unpacker, (struct place){unpacker->file, NULL}, status);
    if (close(unpacker->file) != 0 && !code)
        code = -errno;
    if (code)
        unlinkat(place.dir, place.name, 0);
    return code;
}

static int create_special(struct unpacker *unpacker, struct place place, const struct stat *status)
{
    int code;
    if (S_ISLNK(status->st_mode)) {
        code = store_readlink(unpacker->job->store, status->st_ino, unpacker->target);
        if (!code)
            code = system_code(symlinkat(unpacker->target, place.dir, place.name));
    } else {
        code =
            system_code(mknodat(place.dir, place.name, status->st_mode & S_IFMT, status->st_rdev));
    }
    if (!code)
        restore_status(unpacker, place, status);
    return code;
}

/* Links to a file that was extracted earlier, walking to it name by name. */
static int create_link(const struct unpacker *unpacker, struct place place, const char *first_path)
{
    char *copy = strdup(first_path), *rest = copy;
    if (!copy)
        return -ENOMEM;
    int dir = open_directory(unpacker->top, ".", O_PATH);
    const char *name = strsep(&rest, "/");
    for (; rest && dir >= 0; name = strsep(&rest, "/")) {
        int above = dir;
        dir = open_directory(above, name, O_PATH);
        close(above);
    }
    int code = system_code(dir < 0 ? dir : linkat(dir, name, place.dir, place.name, 0));
    if (dir >= 0)
        close(dir);
    free(copy);
    return code;
}

static int create_file(struct unpacker *unpacker, struct place place, const struct stat *status)
{
    const char *first_path = trail_recall(&unpacker->trail, status);
    if (first_path) {
        int code = create_link(unpacker, place, first_path);
        if (!code || code == -EEXIST)
            return code;
        check(unpacker, "a copy stands in for a hard link", code);
    }
    return S_ISREG(status->st_mode) ? create_regular(unpacker, place, status)
                                    : create_special(unpacker, place, status);
}

static int replace_file(struct unpacker *unpacker, struct place place, const struct stat *status)
{
    struct place temporary = {place.dir, unpacker->temporary_name};
    int code = create_file(unpacker, temporary, status);
    if (code)
        return code;
    code = system_code(renameat(place.dir, temporary.name, place.dir, place.name));
    if (code)
        unlinkat(place.dir, temporary.name, 0);
    return code;
}

static int unpack_file(struct unpacker *unpacker, struct place place, const struct stat *status)
{
    int code = create_file(unpacker, place, status);
    if (code == -EEXIST && unpacker->job->overwrite)
        code = replace_file(unpacker, place, status);
    const char *path = trail_path(&unpacker->trail);
    if (!code && status->st_nlink > 1)
        code = trail_mark(&unpacker->trail, status, path, strlen(path) + 1);
    return code;
}

static int unpack_entry(struct unpacker *unpacker, struct place place, uint64_t ino,
                        enum want want);

/* A directory that is being filled. */
struct filling {
    struct unpacker *unpacker;
    int dir;
    bool has_default_acl;
};

static int unpack_child(void *context, const struct listing_entry *child, enum want want)
{
    const struct filling *filling = context;
    struct unpacker *unpacker = filling->unpacker;
    unpacker->inherits_acl = filling->has_default_acl;
    check(unpacker, "not extracted",
          unpack_entry(unpacker, (struct place){filling->dir, child->name}, child->ino, want));
    return 0;
}

static int unpack_children(struct unpacker *unpacker, int dir, uint64_t ino, enum want want)
{
    struct stat found;
    const struct stat *store = &unpacker->job->store_status;
    if (fstat(dir, &found) == 0 && found.st_dev == store->st_dev && found.st_ino == store->st_ino)
        return -EDEADLK;
    struct filling filling = {unpacker, dir, fgetxattr(dir, ACL_DEFAULT_NAME, NULL, 0) > 0};
    return wanted_visit_children(unpacker->job->wanted, &unpacker->trail, ino, want,
                                 (struct wanted_visitor){unpack_child, &filling});
}

/* A directory that was there keeps its own status, unless it is to be overwritten. */
static int unpack_directory(struct unpacker *unpacker, struct place place,
                            const struct stat *status, enum want want)
{
    bool overwrite = unpacker->job->overwrite;
    int made = system_code(mkdirat(place.dir, place.name, 0700));
    if (made && made != -EEXIST)
        return made;
    int dir = open_directory(place.dir, place.name, O_RDONLY);
    if (dir < 0 && (errno == ENOTDIR || errno == ELOOP)) {
        if (!overwrite)
            return -EEXIST;
        if (unlinkat(place.dir, place.name, 0) == 0 && mkdirat(place.dir, place.name, 0700) == 0)
            dir = open_directory(place.dir, place.name, O_RDONLY);
        made = 0;
    }
    if (dir < 0)
        return -errno;
    int code = unpack_children(unpacker, dir, status->st_ino, want);
    if (!made || (!code && overwrite && want == WANTED_WHOLLY))
        restore_status(unpacker, (struct place){dir, NULL}, status);
    close(dir);
    return code;
}

static int unpack_entry(struct unpacker *unpacker, struct place place, uint64_t ino, enum want want)
{
    struct stat status;
    int code = store_getattr(unpacker->job->store, ino, &status);
    if (code)
        return code;
    return S_ISDIR(status.st_mode) ? unpack_directory(unpacker, place, &status, want)
                                   : unpack_file(unpacker, place, &status);
}

static int unpack_top(struct unpacker *unpacker)
{
    const struct unpack_job *job = unpacker->job;
    bool made = mkdir(job->path, 0700) == 0;
    if (!made && errno != EEXIST)
        return -errno;
    unpacker->top = open(job->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (unpacker->top < 0)
        return -errno;
    struct stat root;
    int code =
        unpack_children(unpacker, unpacker->top, job->wanted->top, wanted_test(job->wanted, ""));
    if (made && store_getattr(job->store, job->wanted->top, &root) == 0)
        restore_status(unpacker, (struct place){unpacker->top, NULL}, &root);
    close(unpacker->top);
    return code;
}

int unpack_tree(const struct unpack_job *job)
{
    struct unpacker unpacker = {.job = job, .total = wanted_size(job->wanted)};
    snprintf(unpacker.temporary_name, sizeof unpacker.temporary_name, ".scdc-extract-%ld",
             (long)getpid());
    check(&unpacker, "not extracted", unpack_top(&unpacker));
    progress_clear();
    trail_free(&unpacker.trail);
    return unpacker.status;
}
