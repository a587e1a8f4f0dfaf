/* The handler of the search ioctl: requests in, and a session for each open file that searches. */
#ifndef FS_FUSE_SEARCH_IOCTL_H
#define FS_FUSE_SEARCH_IOCTL_H

#include "fs/fuse/search/scheduler.h"

struct session;

/* Zeroed, with `scheduler` set, it is ready. The scheduler's lock guards the list. */
struct ioctl_handler {
    struct scheduler *scheduler;
    struct session *sessions;
    atomic_size_t session_count; /* may be read without the lock */
};

void ioctl_handler_start(struct ioctl_handler *handler, fuse_req_t request, uint64_t ino,
                         uint64_t handle, struct bytes input);
void ioctl_handler_next(struct ioctl_handler *handler, fuse_req_t request, uint64_t handle);
/* getxattr carries four batches to an ioctl's one, but no file handle. A ticket is a secret
 * attribute name that identifies the session instead. */
void ioctl_handler_ticket(struct ioctl_handler *handler, fuse_req_t request, uint64_t handle);
bool ioctl_handler_is_ticket(const char *name);
void ioctl_handler_redeem(struct ioctl_handler *handler, fuse_req_t request, const char *name,
                          size_t size);
void ioctl_handler_release(struct ioctl_handler *handler, uint64_t handle);
/* Answers calls that have waited and ends abandoned searches; with `closing`, all of them. Returns
 * whether any are left. */
bool ioctl_handler_tick(struct ioctl_handler *handler, uint64_t now_ms, bool closing);

#endif
