/* scdcfs: opens a store, mounts it, and serves it until it is unmounted. */
#include "codec/libc.h"
#include "fs/fuse/arguments.h"
#include "fs/fuse/control.h"
#include "fs/fuse/daemon.h"
#include "fs/fuse/detach.h"
#include "fs/fuse/device.h"
#include "fs/fuse/loop.h"
#include "fs/fuse/mountpoint.h"
#include "fs/fuse/search/service.h"
#include "fs/os/process.h"
#include "fs/search/warm_up.h"
#include "fs/store/upkeep.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

enum {
    EXIT_TROUBLE = 2
};

static void on_init(void *context, struct fuse_conn_info *connection)
{
    const struct daemon *daemon = context;
    /* Without the first two, the kernel itself drops set-id bits on write, chown and truncation.
     * The page cache needs no watching, and must not hold back writes that a search should see. */
    connection->want &= ~(unsigned)(FUSE_CAP_HANDLE_KILLPRIV | FUSE_CAP_ATOMIC_O_TRUNC |
                                    FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_WRITEBACK_CACHE);
    connection->want |= connection->capable & (FUSE_CAP_IOCTL_DIR | FUSE_CAP_CACHE_SYMLINKS);
    /* The umask is left to the store, since a default ACL takes its place. */
    connection->want |= connection->capable & (FUSE_CAP_POSIX_ACL | FUSE_CAP_DONT_MASK);
    if (daemon->follows)
        connection->want |= connection->capable & FUSE_CAP_AUTO_INVAL_DATA;
    connection->time_gran = 1;
}

static void on_notice(void *context, const char *sentence)
{
    daemon_log(context, "%s", sentence);
}

static void on_recoded(void *context, uint64_t ino)
{
    daemon_refresh_status(context, ino);
}

/* Upkeep outlives the session's descriptor, whose number a file of the store may get next. */
static void set_serving(struct daemon *daemon, bool is_serving)
{
    pthread_rwlock_wrlock(&daemon->serving_lock);
    daemon->is_serving = is_serving;
    pthread_rwlock_unlock(&daemon->serving_lock);
}

static int open_store(struct daemon *daemon, const struct arguments *arguments,
                      const struct mount *mount, struct error *error)
{
    struct mount other;
    struct store_options options = {
        .access = arguments->is_read_only ? STORE_READ
                  : arguments->may_create ? STORE_CREATE
                                          : STORE_WRITE,
        .follow = arguments->follows,
        .sync_changes = arguments->syncs_changes,
        .owner = arguments->owner,
        .lease_ms = arguments->lease_seconds * 1000,
        .lock_wait_ms = mounts_lock_wait_ms(mount->store),
        .idle_ms = arguments->idle_seconds * 1000,
        .notice = on_notice,
        .recoded = on_recoded,
        .notice_context = daemon,
    };
    int result = store_open(mount->store, &options, &daemon->store, error);
    if (result == -EBUSY && mounts_find_writer(mount->store, &other))
        error_format(error, "%s is busy: it is already mounted on %s", mount->store, other.point);
    if (!result && !arguments->is_read_only && store_is_backup(daemon->store))
        daemon_log(daemon,
                   "%s is a backup: once a file in it is changed, `scdc backup` will refuse it. "
                   "Mount it with -o ro to be safe",
                   mount->store);
    if (!result)
        search_expand_vocabulary(daemon->store);
    libc_trim_heap();
    return result;
}

static int serve(struct daemon *daemon, const struct arguments *arguments)
{
    int result = device_attach(daemon->session);
    if (result)
        return result;
    if (!arguments->in_foreground) {
        openlog("scdcfs", LOG_PID, LOG_DAEMON);
        daemon->logs_to_syslog = true;
        detach_finish(daemon->parent);
    } else if (chdir("/") != 0) {
        return -errno;
    }
    sigset_t signals;
    loop_block_signals(&signals);
    result = search_service_create(daemon->store, &daemon->search);
    if (result)
        return result;
    result = control_create(daemon->store, &daemon->control);
    if (!result)
        result = store_start_upkeep(daemon->store, arguments->auto_optimize);
    set_serving(daemon, true);
    if (!result)
        result = loop_run(daemon->session, arguments->single_threaded ? 1 : arguments->max_threads,
                          &signals);
    set_serving(daemon, false);
    search_service_destroy(daemon->search);
    control_destroy(daemon->control);
    directories_close_all(daemon);
    open_files_clear(&daemon->files);
    return result;
}

/* Without /proc there is no telling whose mount is on top. */
static int serve_and_unmount(struct daemon *daemon, const struct arguments *arguments,
                             const char *point)
{
    daemon->is_listed = mounts_find_at(point, &daemon->mount);
    int result = serve(daemon, arguments);
    if (daemon->is_listed && !mounts_is_on_top(&daemon->mount))
        device_disconnect(daemon->session);
    fuse_session_unmount(daemon->session);
    return result;
}

static int mount_and_serve(struct daemon *daemon, const struct arguments *arguments,
                           const struct mount *mount, struct error *error)
{
    int result = open_store(daemon, arguments, mount, error);
    if (result)
        return result;
    if (fuse_set_signal_handlers(daemon->session) != 0 ||
        fuse_session_mount(daemon->session, mount->point) != 0) {
        result = error_set(error, -EIO, "cannot mount %s on %s", mount->store, mount->point);
    } else {
        result = serve_and_unmount(daemon, arguments, mount->point);
        if (result)
            error_format(error, "cannot serve %s: %s", mount->point, error_cause(result));
    }
    /* The handlers stay until the store is closed, so that a second signal cannot cut that off. */
    int closing = store_close(daemon->store);
    fuse_remove_signal_handlers(daemon->session);
    if (closing)
        return error_set(error, closing, "cannot save everything to %s: %s", mount->store,
                         error_cause(closing));
    return result;
}

static int run(struct daemon *daemon, struct arguments *arguments, struct error *error)
{
    struct mount mount;
    int result = mountpoint_prepare(arguments->store, arguments->mount_point, &mount, error);
    if (result)
        return result;
    if (!arguments->may_hide_files && mountpoint_has_files(mount.point))
        daemon_log(daemon, "%s is not empty; its files are hidden until it is unmounted",
                   mount.point);
    daemon->parent = arguments->in_foreground ? 0 : detach_begin();
    if (daemon->parent < 0)
        return error_set(error, daemon->parent, "cannot start the daemon: %s",
                         error_cause(daemon->parent));
    daemon->follows = arguments->follows;
    daemon->refuses_acls = arguments->refuses_acls;
    memcpy(daemon->store_path, mount.store, sizeof mount.store);
    struct fuse_lowlevel_ops operations = {.init = on_init};
    names_add_handlers(&operations);
    directories_add_handlers(&operations);
    attributes_add_handlers(&operations);
    files_add_handlers(&operations);
    seek_add_handlers(&operations);
    if (arguments_complete(arguments, mount.store) == 0)
        daemon->session =
            fuse_session_new(&arguments->fuse, &operations, sizeof operations, daemon);
    if (!daemon->session)
        return error_set(error, -EINVAL, "cannot use these options; try scdcfs --help");
    result = mount_and_serve(daemon, arguments, &mount, error);
    fuse_session_destroy(daemon->session);
    return result;
}

/* Buffers of a few megabytes come and go with every request. Left to itself, malloc would map and
 * unmap each, and the page faults would cost more than the encoding. */
static void tune_process(void)
{
#ifdef __GLIBC__
    mallopt(M_MMAP_THRESHOLD, 16 << 20);
    mallopt(M_TRIM_THRESHOLD, 8 << 20);
    mallopt(M_ARENA_MAX, 4);
    mallopt(M_TOP_PAD, 1 << 20);
#endif
    signal(SIGXFSZ, SIG_IGN); /* a file size limit is then an error like any other */
}

int main(int argc, char **argv)
{
    struct daemon daemon = {.serving_lock = PTHREAD_RWLOCK_INITIALIZER,
                            .directories_lock = PTHREAD_MUTEX_INITIALIZER,
                            .files.lock = PTHREAD_MUTEX_INITIALIZER};
    struct arguments arguments;
    struct error error;
    process_start();
    tune_process();
    int result = arguments_parse(argc, argv, &arguments, &error);
    if (!result && arguments.wants_help)
        fputs(arguments_help, stdout);
    else if (!result && arguments.wants_version)
        printf("scdcfs %s (libfuse %s)\n", SCDC_VERSION, fuse_pkgversion());
    else if (!result)
        result = run(&daemon, &arguments, &error);
    fuse_opt_free_args(&arguments.fuse);
    if (result)
        daemon_log(&daemon, "%s", error.text);
    return !result ? EXIT_SUCCESS : result == -EDAMAGED ? EXIT_FAILURE : EXIT_TROUBLE;
}
