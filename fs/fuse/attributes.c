/* Handlers for status, link targets and extended attributes. */
#include "fs/store/attributes.h"

#include "fs/fuse/control.h"
#include "fs/fuse/daemon.h"
#include "fs/fuse/search/service.h"
#include "fs/store/acl.h"
#include "fs/store/report.h"

#include <string.h>

static void reply_status(fuse_req_t request, int result, const struct stat *status)
{
    if (result) {
        reply_result(request, result);
        return;
    }
    struct fuse_entry_param entry = entry_of(request, status);
    fuse_reply_attr(request, &entry.attr, entry.attr_timeout);
}

static void on_getattr(fuse_req_t request, fuse_ino_t ino, struct fuse_file_info *info)
{
    (void)info;
    struct stat status;
    reply_status(request, store_getattr(store_of(request), ino, &status), &status);
}

static void on_setattr(fuse_req_t request, fuse_ino_t ino, struct stat *wanted, int fields,
                       struct fuse_file_info *info)
{
    (void)info;
    static const struct {
        int field;
        unsigned which;
    } meanings[] = {
        {FUSE_SET_ATTR_MODE, SET_MODE},
        {FUSE_SET_ATTR_UID, SET_UID},
        {FUSE_SET_ATTR_GID, SET_GID},
        {FUSE_SET_ATTR_SIZE, SET_SIZE},
        {FUSE_SET_ATTR_ATIME | FUSE_SET_ATTR_ATIME_NOW, SET_ATIME},
        {FUSE_SET_ATTR_MTIME | FUSE_SET_ATTR_MTIME_NOW, SET_MTIME},
    };
    unsigned which = 0;
    for (size_t i = 0; i < sizeof meanings / sizeof *meanings; i++)
        if (fields & meanings[i].field)
            which |= meanings[i].which;
    if (fields & FUSE_SET_ATTR_ATIME_NOW)
        wanted->st_atim.tv_nsec = UTIME_NOW;
    if (fields & FUSE_SET_ATTR_MTIME_NOW)
        wanted->st_mtim.tv_nsec = UTIME_NOW;
    struct stat status;
    reply_status(request, store_setattr(store_of(request), ino, which, wanted, &status), &status);
}

static void on_readlink(fuse_req_t request, fuse_ino_t ino)
{
    char target[STORE_TARGET_MAX + 1];
    int result = store_readlink(store_of(request), ino, target);
    if (result)
        reply_result(request, result);
    else
        fuse_reply_readlink(request, target);
}

static void on_statfs(fuse_req_t request, fuse_ino_t ino)
{
    (void)ino;
    struct statvfs space;
    int result = store_statfs(store_of(request), &space);
    if (result)
        reply_result(request, result);
    else
        fuse_reply_statfs(request, &space);
}

/* With `room` 0 the caller asks only for the size. Frees the value. */
static void reply_value(fuse_req_t request, int result, struct buffer *value, size_t room)
{
    if (result || (room && value->size > room))
        reply_result(request, result ? result : -ERANGE);
    else if (room)
        fuse_reply_buf(request, (const char *)value->data, value->size);
    else
        fuse_reply_xattr(request, value->size);
    buffer_free(value);
}

static void get_statistics(fuse_req_t request, bool as_json, size_t room)
{
    static const char slack[64]; /* the numbers may grow between the probe and the fetch */
    struct store_stats stats;
    struct buffer value = {0};
    int result = control_is_owner(request) ? store_measure(store_of(request), &stats) : -EACCES;
    if (!result)
        (as_json ? report_json : report_text)(&stats, &value);
    if (!room)
        buffer_put(&value, slack, sizeof slack);
    reply_value(request, result ? result : buffer_status(&value), &value, room);
}

static void get_store_path(fuse_req_t request, size_t room)
{
    struct buffer value = {0};
    buffer_put_string(&value, daemon_of(request)->store_path);
    reply_value(request, buffer_status(&value), &value, room);
}

static bool has_prefix(const char *name, const char *prefix)
{
    return strncmp(name, prefix, strlen(prefix)) == 0;
}

static void on_getxattr(fuse_req_t request, fuse_ino_t ino, const char *name, size_t room)
{
    struct buffer value = {0};
    if (!has_prefix(name, "user.") && !acl_is_name(bytes_of_string(name)))
        reply_result(request, has_prefix(name, "security.") ? -ENODATA : -EOPNOTSUPP);
    else if (strcmp(name, "user.scdc.stat") == 0 || strcmp(name, "user.scdc.stat,json") == 0)
        get_statistics(request, strchr(name, ',') != NULL, room);
    else if (strcmp(name, MOUNTS_STORE_ATTRIBUTE) == 0)
        get_store_path(request, room);
    else if (has_prefix(name, "user.scdc."))
        search_service_getxattr(daemon_of(request)->search, request, ino, name, room);
    else
        reply_value(request, store_getxattr(store_of(request), ino, name, &value), &value, room);
}

static void on_listxattr(fuse_req_t request, fuse_ino_t ino, size_t room)
{
    struct buffer names = {0};
    reply_value(request, store_listxattr(store_of(request), ino, &names), &names, room);
}

/* Like chmod, setting an access ACL takes the set-group-ID bit from a file whose group the caller
 * is not in. libfuse does not pass on the kernel's word that this is so. */
static int drop_set_gid(fuse_req_t request, fuse_ino_t ino)
{
    struct stat status;
    int result = store_getattr(store_of(request), ino, &status);
    if (result || !(status.st_mode & S_ISGID))
        return result;
    struct caller caller = search_service_identify(daemon_of(request)->search, request);
    bool keeps_it = caller.keeps_set_id || caller_is_member(&caller, status.st_gid);
    caller_free(&caller);
    status.st_mode &= ~(mode_t)S_ISGID;
    return keeps_it ? 0 : store_setattr(store_of(request), ino, SET_MODE, &status, NULL);
}

static void on_setxattr(fuse_req_t request, fuse_ino_t ino, const char *name, const char *value,
                        size_t size, int flags)
{
    struct bytes bytes = {(const uint8_t *)value, size};
    int result = 0;
    if (daemon_of(request)->refuses_acls && acl_is_name(bytes_of_string(name)))
        result = -EOPNOTSUPP;
    else if (strcmp(name, ACL_ACCESS_NAME) == 0)
        result = drop_set_gid(request, ino);
    reply_result(request,
                 result ? result : store_setxattr(store_of(request), ino, name, bytes, flags));
}

/* As on ext4, it is no error to remove an ACL that is not there. */
static void on_removexattr(fuse_req_t request, fuse_ino_t ino, const char *name)
{
    int result = store_removexattr(store_of(request), ino, name);
    reply_result(request, result == -ENODATA && acl_is_name(bytes_of_string(name)) ? 0 : result);
}

void attributes_add_handlers(struct fuse_lowlevel_ops *operations)
{
    operations->getattr = on_getattr;
    operations->setattr = on_setattr;
    operations->readlink = on_readlink;
    operations->statfs = on_statfs;
    operations->getxattr = on_getxattr;
    operations->listxattr = on_listxattr;
    operations->setxattr = on_setxattr;
    operations->removexattr = on_removexattr;
}
