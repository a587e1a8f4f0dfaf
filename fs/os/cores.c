#include "fs/os/cores.h"

#include <sched.h>
#include <stdbool.h>
#include <unistd.h>

/* Those of the main thread, which is never steered. */
static bool process_cores(cpu_set_t *cores)
{
    return sched_getaffinity(getpid(), sizeof *cores, cores) == 0;
}

unsigned cores_count(void)
{
    cpu_set_t cores;
    return process_cores(&cores) ? (unsigned)CPU_COUNT(&cores) : 1;
}

/* Only the GNU C library can place a thread before it starts. */
static void choose_other_cores(pthread_attr_t *attributes)
{
    cpu_set_t cores;
    int core = sched_getcpu();
    if (core < 0 || core >= CPU_SETSIZE || !process_cores(&cores))
        return;
    CPU_CLR((size_t)core, &cores);
#ifdef __GLIBC__
    if (CPU_COUNT(&cores) > 0)
        pthread_attr_setaffinity_np(attributes, sizeof cores, &cores);
#endif
}

int cores_start_elsewhere(pthread_t *thread, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    choose_other_cores(&attributes);
    int result = pthread_create(thread, &attributes, run, argument);
    pthread_attr_destroy(&attributes);
    return -(result ? pthread_create(thread, NULL, run, argument) : 0);
}

void cores_roam(void)
{
    cpu_set_t cores;
    if (process_cores(&cores))
        sched_setaffinity(0, sizeof cores, &cores);
}

struct errand {
    void (*run)(void *);
    void *context;
};

static void *run_errand(void *argument)
{
    const struct errand *errand = argument;
    cores_roam();
    errand->run(errand->context);
    return NULL;
}

void cores_run_both(void (*first)(void *), void (*second)(void *), void *context)
{
    pthread_t thread;
    struct errand errand = {second, context};
    bool started = cores_count() > 1 && cores_start_elsewhere(&thread, run_errand, &errand) == 0;
    first(context);
    if (started)
        pthread_join(thread, NULL);
    else
        second(context);
}
