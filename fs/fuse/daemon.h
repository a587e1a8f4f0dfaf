/* What the handlers of a mount share. Each family of handlers adds itself to the operations. */
#ifndef FS_FUSE_DAEMON_H
#define FS_FUSE_DAEMON_H

#include "fs/fuse/open_files.h"
#include "fs/os/mounts.h"
#include "fs/store/store.h"

#include <fuse_lowlevel.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

struct daemon {
    struct store *store;
    char store_path[PATH_MAX];
    bool follows;
    bool refuses_acls; /* new ones; those that are stored still hold */
    int parent;        /* for detach_finish */
    struct search_service *search;
    struct control *control;
    struct fuse_session *session;
    pthread_rwlock_t serving_lock;
    bool is_serving; /* the kernel can be told things; under serving_lock */
    atomic_bool logs_to_syslog;
    struct mount mount;
    bool is_listed; /* `mount` was found in the mount table */
    _Atomic uint64_t last_handle;
    _Atomic uint64_t last_unreadable; /* inode; keeps retries out of the log */
    pthread_mutex_t directories_lock; /* guards the list */
    struct open_directory *directories;
    struct open_files files;
};

void names_add_handlers(struct fuse_lowlevel_ops *operations);
void directories_add_handlers(struct fuse_lowlevel_ops *operations);
void attributes_add_handlers(struct fuse_lowlevel_ops *operations);
void files_add_handlers(struct fuse_lowlevel_ops *operations);
void seek_add_handlers(struct fuse_lowlevel_ops *operations);

/* An unmount drops the releases that are still on their way. */
void directories_close_all(struct daemon *daemon);

static inline struct daemon *daemon_of(fuse_req_t request)
{
    return fuse_req_userdata(request);
}

static inline struct store *store_of(fuse_req_t request)
{
    return daemon_of(request)->store;
}

/* For how long the kernel may keep names and attributes. Every change comes through it, so they
 * stay true, except in a mount that follows. */
static inline double cache_seconds(fuse_req_t request)
{
    return daemon_of(request)->follows ? 0 : 86400;
}

/* The same for the names in a directory. Snapshots come and go without the kernel. */
static inline double name_seconds(fuse_req_t request, uint64_t parent, const char *name)
{
    return parent == STORE_SNAPSHOTS ||
                   (parent == STORE_ROOT && strcmp(name, STORE_SNAPSHOTS_NAME) == 0)
               ? 0
               : cache_seconds(request);
}

/* Has the kernel ask for a file's status again, after the space that it takes has changed. */
void daemon_refresh_status(struct daemon *daemon, uint64_t ino);
/* Logs one line, to standard error or to syslog. */
void daemon_log(const struct daemon *daemon, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Replies with 0 or a negative errno. */
void reply_result(fuse_req_t request, int result);
struct fuse_entry_param entry_of(fuse_req_t request, const struct stat *status);
/* Replies with an inode that the store holds, or with `result` if that is a failure. */
void reply_entry(fuse_req_t request, int result, const struct stat *status);
/* Ends what was begun on a file or directory handle. */
void release_handle(struct daemon *daemon, uint64_t handle);

#endif
