#include "fs/fuse/wakeup.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

static int watch(const struct wakeup *wakeup, int operation, int file, uint32_t events)
{
    struct epoll_event event = {events, {.fd = file}};
    return epoll_ctl(wakeup->epoll, operation, file, &event) == 0 ? 0 : -errno;
}

int wakeup_open(struct wakeup *wakeup, int device)
{
    *wakeup =
        (struct wakeup){device, epoll_create1(EPOLL_CLOEXEC), .ending = -1, .may_be_armed = true};
    if (wakeup->epoll >= 0)
        wakeup->ending = eventfd(0, EFD_CLOEXEC);
    if (wakeup->ending < 0 || fcntl(device, F_SETFL, O_NONBLOCK) != 0)
        return -errno;
    int result = watch(wakeup, EPOLL_CTL_ADD, wakeup->ending, EPOLLIN);
    return result ? result : watch(wakeup, EPOLL_CTL_ADD, device, EPOLLONESHOT | EPOLLIN);
}

void wakeup_close(struct wakeup *wakeup)
{
    if (wakeup->ending >= 0)
        close(wakeup->ending);
    if (wakeup->epoll >= 0)
        close(wakeup->epoll);
}

static int try_to_arm(const struct wakeup *wakeup)
{
    int result = watch(wakeup, EPOLL_CTL_MOD, wakeup->device, EPOLLONESHOT | EPOLLIN);
    if (result == -ENOENT)
        result = watch(wakeup, EPOLL_CTL_ADD, wakeup->device, EPOLLONESHOT | EPOLLIN);
    return result == -EEXIST ? 0 : result;
}

/* A passing shortage in the kernel is waited out, unless the mount is ending anyway. */
void wakeup_arm(struct wakeup *wakeup)
{
    enum {
        RETRY_MS = 10
    };
    struct pollfd ending = {wakeup->ending, POLLIN, 0};
    int result;
    while ((result = try_to_arm(wakeup)) == -ENOMEM || result == -ENOSPC)
        if (poll(&ending, 1, RETRY_MS) > 0)
            return;
    if (result)
        wakeup_end(wakeup, result);
    wakeup->may_be_armed = true;
}

/* Masking the device's events would not do: FUSE wakes its waiters without naming any. */
void wakeup_disarm(struct wakeup *wakeup)
{
    if (atomic_exchange(&wakeup->may_be_armed, false))
        watch(wakeup, EPOLL_CTL_DEL, wakeup->device, 0);
}

bool wakeup_wait(struct wakeup *wakeup)
{
    struct epoll_event event;
    int count;
    wakeup->sleepers++;
    do
        count = epoll_wait(wakeup->epoll, &event, 1, -1);
    while (count < 0 && errno == EINTR);
    if (count < 0)
        wakeup_end(wakeup, -errno);
    wakeup->sleepers--;
    return count > 0 && event.data.fd == wakeup->device;
}

void wakeup_end(struct wakeup *wakeup, int failure)
{
    if (failure)
        wakeup->failure = failure;
    eventfd_write(wakeup->ending, 1);
}
