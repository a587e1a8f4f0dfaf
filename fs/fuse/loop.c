/* Most callers send one request after another and wait for each, and waking a thread costs more
 * than most requests do. So a worker that has replied becomes the poller: it disarms the wakeup and
 * busy-polls the device for the next request. Against fuse_session_loop_mt, on two cores, that
 * makes `cp -a` of small files 1.2 times as fast, and reading them 1.1 times.
 *
 * So that a slow request holds up no other, the main thread is a watchdog: it arms the wakeup when
 * the poller has not been back for a while.
 */
#include "fs/fuse/loop.h"

#include "fs/fuse/busy_poll.h"
#include "fs/fuse/wakeup.h"
#include "fs/os/clock.h"
#include "fs/os/cores.h"

#include <errno.h>
#include <linux/fuse.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum {
    WATCHDOG_PERIOD_US = 2000,
    ABSENCE_US = 500
};

struct loop {
    struct fuse_session *session;
    struct wakeup wakeup;
    struct busy_poll busy_poll;
    int watchdog; /* a timerfd */
    bool may_poll;
    _Atomic uint64_t seen_us; /* when the poller last asked the device */

    pthread_mutex_t poller_lock; /* held by the poller */
    bool is_watching;            /* under poller_lock */

    pthread_mutex_t threads_lock; /* guards the rest */
    pthread_t *threads;
    unsigned thread_count, max_threads;
};

struct worker {
    struct loop *loop;
    struct fuse_buf request;
    bool has_request;
    bool has_lone_caller;
};

static void *work(void *argument);

static int add_worker(struct loop *loop)
{
    int result = 0;
    pthread_mutex_lock(&loop->threads_lock);
    if (loop->thread_count < loop->max_threads) {
        result = -pthread_create(&loop->threads[loop->thread_count], NULL, work, loop);
        loop->thread_count += !result;
    }
    pthread_mutex_unlock(&loop->threads_lock);
    return result;
}

static void join_workers(struct loop *loop)
{
    pthread_mutex_lock(&loop->threads_lock);
    loop->max_threads = 0;
    pthread_mutex_unlock(&loop->threads_lock);
    for (unsigned i = 0; i < loop->thread_count; i++)
        pthread_join(loop->threads[i], NULL);
}

/* Requests are never spliced, so all of one is in memory. */
static const struct fuse_in_header *header_of(const struct worker *worker)
{
    return worker->request.mem;
}

/* Does not wait. After an unmount, the size is 0. */
static bool receive(struct worker *worker)
{
    struct loop *loop = worker->loop;
    int size = fuse_session_receive_buf(loop->session, &worker->request);
    worker->has_request = size > 0;
    if (worker->has_request)
        worker->has_lone_caller = busy_poll_note_request(&loop->busy_poll, header_of(worker));
    else if (size != -EAGAIN && size != -EINTR)
        wakeup_end(&loop->wakeup, size);
    return worker->has_request;
}

static void serve(struct worker *worker)
{
    struct loop *loop = worker->loop;
    if (!loop->wakeup.sleepers)
        add_worker(loop); /* one that cannot be started is done without */
    fuse_session_process_buf(loop->session, &worker->request);
    worker->has_request = false;
}

/* INIT has been waiting since the mount. libfuse refuses it by telling the session to exit, as it
 * does for an unmount or a signal, so it is served before a thread could meet either. */
static int serve_init(struct loop *loop)
{
    struct worker worker = {.loop = loop};
    if (receive(&worker))
        fuse_session_process_buf(loop->session, &worker.request);
    free(worker.request.mem);
    return worker.has_request && fuse_session_exited(loop->session) ? -EPROTO : 0;
}

static int set_watchdog(struct loop *loop, bool is_on)
{
    struct timespec period = {0, is_on ? WATCHDOG_PERIOD_US * 1000 : 0};
    if (is_on != loop->is_watching &&
        timerfd_settime(loop->watchdog, 0, &(struct itimerspec){period, period}, NULL) != 0)
        return -errno;
    loop->is_watching = is_on;
    return 0;
}

/* It yields between tries, since the caller may be waiting for this very core. */
static bool receive_soon(struct worker *worker)
{
    struct loop *loop = worker->loop;
    uint64_t start_us = monotonic_us(), now_us = start_us;
    if (busy_poll_is_paused(&loop->busy_poll, start_us))
        return false;
    loop->seen_us = start_us;
    wakeup_disarm(&loop->wakeup);
    while (!receive(worker) && now_us - start_us < BUSY_POLL_US) {
        sched_yield();
        loop->seen_us = now_us = monotonic_us();
    }
    busy_poll_note_wait(&loop->busy_poll, start_us, now_us, worker->has_request);
    return worker->has_request;
}

/* May leave the worker with a request that others are likely to follow before it is answered. The
 * kernel sends reads ahead of their caller. */
static void poll_for_more(struct worker *worker)
{
    struct loop *loop = worker->loop;
    if (!loop->may_poll || !worker->has_lone_caller || pthread_mutex_trylock(&loop->poller_lock))
        return;
    if (!busy_poll_is_paused(&loop->busy_poll, monotonic_us()) && set_watchdog(loop, true) == 0) {
        while (receive_soon(worker) && worker->has_lone_caller &&
               header_of(worker)->opcode != FUSE_READ)
            serve(worker);
        wakeup_arm(&loop->wakeup);
    }
    pthread_mutex_unlock(&loop->poller_lock);
}

static void *work(void *argument)
{
    struct worker worker = {.loop = argument};
    while (wakeup_wait(&worker.loop->wakeup)) {
        receive(&worker);
        wakeup_arm(&worker.loop->wakeup);
        while (worker.has_request) {
            serve(&worker);
            poll_for_more(&worker);
        }
    }
    free(worker.request.mem);
    return NULL;
}

static void check_on_poller(struct loop *loop)
{
    uint64_t ticks;
    if (read(loop->watchdog, &ticks, sizeof ticks) < 0)
        return;
    if (pthread_mutex_trylock(&loop->poller_lock) == 0) {
        set_watchdog(loop, false);
        pthread_mutex_unlock(&loop->poller_lock);
    } else if (monotonic_us() >= loop->seen_us + ABSENCE_US) {
        wakeup_arm(&loop->wakeup);
    }
}

/* libfuse's handler of the signals tells the session to exit. */
static void watch_until_end(struct loop *loop, const sigset_t *mask)
{
    struct pollfd waits[] = {{loop->wakeup.ending, POLLIN, 0}, {loop->watchdog, POLLIN, 0}};
    while (!fuse_session_exited(loop->session) && !waits[0].revents)
        if (ppoll(waits, 2, NULL, mask) > 0 && waits[1].revents)
            check_on_poller(loop);
    fuse_session_exit(loop->session);
    wakeup_end(&loop->wakeup, 0);
}

void loop_block_signals(sigset_t *before)
{
    sigset_t ending;
    sigemptyset(&ending);
    sigaddset(&ending, SIGTERM);
    sigaddset(&ending, SIGINT);
    sigaddset(&ending, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &ending, before);
}

int loop_run(struct fuse_session *session, unsigned max_threads, const sigset_t *before)
{
    struct loop loop = {
        .session = session,
        .watchdog = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK),
        .poller_lock = PTHREAD_MUTEX_INITIALIZER,
        .threads_lock = PTHREAD_MUTEX_INITIALIZER,
        .threads = calloc(max_threads, sizeof(pthread_t)),
        .max_threads = max_threads,
    };
    loop.may_poll = loop.watchdog >= 0 && cores_count() > 1;
    int result = wakeup_open(&loop.wakeup, fuse_session_fd(session));
    if (!result)
        result = serve_init(&loop);
    if (!result)
        result = loop.threads ? add_worker(&loop) : -ENOMEM;
    if (!result)
        watch_until_end(&loop, before);
    join_workers(&loop);
    wakeup_close(&loop.wakeup);
    if (loop.watchdog >= 0)
        close(loop.watchdog);
    free(loop.threads);
    return result ? result : loop.wakeup.failure;
}
