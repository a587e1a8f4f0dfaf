#include "fs/fuse/wakeup.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

static int watch(const struct alarm *alarm, int operation, int file, uint32_t events)
{
    struct epoll_event event = {events, {.fd = file}};
    return epoll_ctl(alarm->epoll, operation, file, &event) == 0 ? 0 : -errno;
}

int alarm_open(struct alarm *alarm, int device)
{
    *alarm = (struct alarm){device, epoll_create1(EPOLL_CLOEXEC), .ending = -1, .may_be_on = true};
    if (alarm->epoll >= 0)
        alarm->ending = eventfd(0, EFD_CLOEXEC);
    if (alarm->ending < 0 || fcntl(device, F_SETFL, O_NONBLOCK) != 0)
        return -errno;
    int result = watch(alarm, EPOLL_CTL_ADD, alarm->ending, EPOLLIN);
    return result ? result : watch(alarm, EPOLL_CTL_ADD, device, EPOLLONESHOT | EPOLLIN);
}

void alarm_close(struct alarm *alarm)
{
    if (alarm->ending >= 0)
        close(alarm->ending);
    if (alarm->epoll >= 0)
        close(alarm->epoll);
}

static int try_to_turn_on(const struct alarm *alarm)
{
    int result = watch(alarm, EPOLL_CTL_MOD, alarm->device, EPOLLONESHOT | EPOLLIN);
    if (result == -ENOENT)
        result = watch(alarm, EPOLL_CTL_ADD, alarm->device, EPOLLONESHOT | EPOLLIN);
    return result == -EEXIST ? 0 : result;
}

/* A passing shortage in the kernel is waited out, unless the mount is ending anyway. */
void alarm_turn_on(struct alarm *alarm)
{
    enum {
        RETRY_MS = 10
    };
    struct pollfd ending = {alarm->ending, POLLIN, 0};
    int result;
    while ((result = try_to_turn_on(alarm)) == -ENOMEM || result == -ENOSPC)
        if (poll(&ending, 1, RETRY_MS) > 0)
            return;
    if (result)
        alarm_end(alarm, result);
    alarm->may_be_on = true;
}

/* Masking the device's events would not do: FUSE wakes its waiters without naming any. */
void alarm_turn_off(struct alarm *alarm)
{
    if (atomic_exchange(&alarm->may_be_on, false))
        watch(alarm, EPOLL_CTL_DEL, alarm->device, 0);
}

bool alarm_await(struct alarm *alarm)
{
    struct epoll_event event;
    int count;
    alarm->sleepers++;
    do
        count = epoll_wait(alarm->epoll, &event, 1, -1);
    while (count < 0 && errno == EINTR);
    if (count < 0)
        alarm_end(alarm, -errno);
    alarm->sleepers--;
    return count > 0 && event.data.fd == alarm->device;
}

void alarm_end(struct alarm *alarm, int failure)
{
    if (failure)
        alarm->failure = failure;
    eventfd_write(alarm->ending, 1);
}
