#include "tools/client/route.h"

#include "fs/store/names.h"
#include "tools/common/command.h"

#include <pthread.h>
#include <semaphore.h>
#include <string.h>
#include <time.h>

enum {
    FLUSH_INTERVAL_NS = 20 * 1000 * 1000,
    NS_PER_SECOND = 1000 * 1000 * 1000,
};

static int resolve(struct store *store, const char *path, struct stat *status)
{
    int result = *path ? store_resolve(store, path, true, status) : -ENOENT;
    return result || S_ISDIR(status->st_mode) || S_ISREG(status->st_mode) ? result : -ENODEV;
}

/* Appends one more name and a NUL, which the size leaves out. False if it is ".." or a link. */
static bool descend(struct store *store, struct buffer *path, const char *name, size_t length)
{
    struct stat status;
    if (length == 2 && memcmp(name, "..", 2) == 0)
        return false;
    if (length > 1 || (length && *name != '.')) {
        buffer_put_u8(path, '/');
        buffer_put(path, name, length);
    }
    buffer_put_u8(path, 0);
    if (path->failed)
        return false;
    return --path->size == 0 ||
           (!store_resolve(store, (char *)path->data, false, &status) && !S_ISLNK(status.st_mode));
}

static int locate(const struct route *route, const char *path, struct location *location)
{
    struct stat status;
    int result = resolve(route->store, path, &status);
    if (result)
        return result == -ENODEV ? -EINVAL : result;
    struct buffer plain = {0};
    bool direct = true;
    for (const char *name = path; direct && *name; name += strspn(name, "/")) {
        direct = descend(route->store, &plain, name, strcspn(name, "/"));
        name += strcspn(name, "/");
    }
    *location = (struct location){.is_directory = S_ISDIR(status.st_mode)};
    if (direct)
        location->path = strdup(plain.size ? (char *)plain.data : "/");
    buffer_free(&plain);
    return location->path ? 0 : -EINVAL;
}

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

static int run_with_flushing(struct search *search, struct store *store, uint64_t ino,
                             struct error *error)
{
    pthread_t flusher;
    sem_t told;
    sem_init(&told, 0, 0);
    bool flushing = search->options->report != REPORT_NOTHING &&
                    pthread_create(&flusher, NULL, flush_until_told, &told) == 0;
    int result = search_run(search, store, ino, error);
    sem_post(&told);
    if (flushing)
        pthread_join(flusher, NULL);
    sem_destroy(&told);
    return result;
}

static int search(const struct route *route, const char *path, struct bytes request,
                  struct terminal *terminal)
{
    struct stat status;
    int result = resolve(route->store, path, &status);
    if (result)
        return result;
    /* Whoever can read a store's files can read all that is in them. */
    const struct caller owner = {.reads_all = true};
    struct search_options options;
    struct error error;
    struct search run = {
        .options = &options, .caller = &owner, .sink = {terminal_write, terminal}, .trusted = true};
    result = options_from_request(request, &options, &error);
    if (!result)
        result = run_with_flushing(&run, route->store, status.st_ino, &error);
    options_free(&options);
    if (result) {
        terminal_flush();
        complain("%s", error.text);
    }
    terminal->matched |= run.matched;
    terminal->troubled |= run.troubled || result;
    terminal->ended |= result != 0;
    return 0;
}

struct route route_to_store(struct store *store)
{
    return (struct route){locate, search, store};
}
