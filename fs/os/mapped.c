#include "fs/os/mapped.h"

#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stddef.h>
#include <sys/mman.h>
#include <unistd.h>

/* A signal handler belongs to the whole process, so this state has to be global. */
static _Thread_local sigjmp_buf *volatile landing;
static _Thread_local bool is_prepared;
static struct sigaction earlier_action;
static pthread_once_t installed = PTHREAD_ONCE_INIT;

static void on_bus_error(int number)
{
    if (landing)
        siglongjmp(*landing, 1);
    sigaction(number, &earlier_action, NULL);
    raise(number);
}

/* SA_NODEFER leaves the signal mask alone, so that no system call is needed to restore it. */
static void install(void)
{
    struct sigaction action = {.sa_handler = on_bus_error, .sa_flags = SA_NODEFER};
    sigaction(SIGBUS, &action, &earlier_action);
}

/* A thread inherits its mask, and a fault whose signal is blocked kills the process. */
static void prepare_thread(void)
{
    sigset_t bus_error;
    sigemptyset(&bus_error);
    sigaddset(&bus_error, SIGBUS);
    pthread_sigmask(SIG_UNBLOCK, &bus_error, NULL);
    pthread_once(&installed, install);
    is_prepared = true;
}

int mapped_call(int (*work)(void *context), void *context)
{
    if (!is_prepared)
        prepare_thread();
    sigjmp_buf here;
    sigjmp_buf *volatile outer = landing;
    if (sigsetjmp(here, 0)) {
        landing = outer;
        return -EIO;
    }
    landing = &here;
    int result = work(context);
    landing = outer;
    return result;
}

struct copy {
    struct bytes from;
    struct buffer *to;
};

static int run_copy(void *context)
{
    const struct copy *copy = context;
    buffer_put(copy->to, copy->from.data, copy->from.size);
    return buffer_status(copy->to);
}

int mapped_copy(struct bytes mapped, struct buffer *out)
{
    return mapped_call(run_copy, &(struct copy){mapped, out});
}

void mapped_fetch(struct bytes bytes)
{
    size_t before = (uintptr_t)bytes.data % (size_t)getpagesize();
    madvise((void *)(bytes.data - before), before + bytes.size, MADV_WILLNEED);
}
