#include "fs/fuse/daemon.h"

#include "fs/fuse/control.h"
#include "fs/fuse/search/service.h"
#include "fs/search/text/escape.h"
#include "fs/store/names.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <syslog.h>

void daemon_log(const struct daemon *daemon, const char *format, ...)
{
    char sentence[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    struct buffer line = {0};
    escape_message(&line, (struct bytes){(const uint8_t *)sentence, strlen(sentence)});
    buffer_put_u8(&line, 0);
    const char *text = line.failed ? error_cause(-ENOMEM) : (const char *)line.data;
    if (daemon->logs_to_syslog)
        syslog(LOG_WARNING, "%s", text);
    else
        fprintf(stderr, "scdcfs: %s\n", text);
    buffer_free(&line);
}

/* The kernel reads ENOSYS as "never ask again", and ESTALE as "look the name up again". Neither is
 * meant when the backing filesystem says it. */
void reply_result(fuse_req_t request, int result)
{
    bool is_internal = result == -EDAMAGED || result == -ENOSYS || result == -ESTALE;
    fuse_reply_err(request, is_internal ? EIO : -result);
}

void daemon_refresh_status(struct daemon *daemon, uint64_t ino)
{
    pthread_rwlock_rdlock(&daemon->serving_lock);
    if (daemon->is_serving)
        fuse_lowlevel_notify_inval_inode(daemon->session, ino, -1, 0);
    pthread_rwlock_unlock(&daemon->serving_lock);
}

struct fuse_entry_param entry_of(fuse_req_t request, const struct stat *status)
{
    struct fuse_entry_param entry = {
        .ino = status->st_ino,
        .attr = *status,
        .attr_timeout = cache_seconds(request),
        .entry_timeout = cache_seconds(request),
    };
    if (status->st_ino == STORE_SNAPSHOTS)
        entry.attr_timeout = entry.entry_timeout = 0;
    open_files_add_blocks(&daemon_of(request)->files, &entry.attr);
    return entry;
}

void reply_entry(fuse_req_t request, int result, const struct stat *status)
{
    if (result) {
        reply_result(request, result);
        return;
    }
    struct store *store = store_of(request);
    struct fuse_entry_param entry = entry_of(request, status);
    if (fuse_reply_entry(request, &entry) != 0)
        store_forget(store, status->st_ino, 1);
}

void release_handle(struct daemon *daemon, uint64_t handle)
{
    search_service_release(daemon->search, handle);
    control_release(daemon->control, handle);
}
