#include "tools/client/in_process.h"

#include "tools/common/command.h"

#include <pthread.h>
#include <semaphore.h>
#include <time.h>

enum {
    FLUSH_INTERVAL_NS = 20 * 1000 * 1000,
    NS_PER_SECOND = 1000 * 1000 * 1000,
};

/* Keeps the output moving, as the daemon's clock does for a mount. */
static void *flush_until_told(void *told)
{
    for (;;) {
        struct timespec due;
        clock_gettime(CLOCK_REALTIME, &due);
        due.tv_sec += (due.tv_nsec + FLUSH_INTERVAL_NS) / NS_PER_SECOND;
        due.tv_nsec = (due.tv_nsec + FLUSH_INTERVAL_NS) % NS_PER_SECOND;
        if (sem_timedwait(told, &due) == 0)
            return NULL;
        terminal_flush();
        terminal_check_reader();
    }
}

void in_process_search(const struct search_options *options, const struct search_streams *streams,
                       struct store *store, uint64_t ino, struct terminal *terminal)
{
    /* Whoever can read a store's files can read all that is in them. */
    const struct caller owner = {.reads_all = true};
    struct search search = {.options = options,
                            .caller = &owner,
                            .sink = {terminal_write, terminal, false},
                            .trusted = true};
    struct error error;
    pthread_t flusher;
    sem_t told;
    sem_init(&told, 0, 0);
    bool flushing = options->report != REPORT_NOTHING &&
                    pthread_create(&flusher, NULL, flush_until_told, &told) == 0;
    int result = streams ? search_run_streams(&search, streams, &error)
                         : search_run(&search, store, ino, &error);
    sem_post(&told);
    if (flushing)
        pthread_join(flusher, NULL);
    sem_destroy(&told);
    if (result) {
        terminal_flush();
        complain("%s", error.text);
    }
    terminal->matched |= search.matched;
    terminal->troubled |= search.troubled || result;
    terminal->ended |= result != 0;
}
