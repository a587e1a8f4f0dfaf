#include "tools/client/route.h"

#include "tools/client/file_stream.h"
#include "tools/client/in_process.h"
#include "tools/common/command.h"

#include <string.h>

static int stat_path(const struct route *route, const char *path, bool follow, struct stat *status)
{
    return *path ? store_resolve(route->store, path, follow, status) : -ENOENT;
}

static int resolve(const struct route *route, const char *path, struct stat *status)
{
    int result = stat_path(route, path, true, status);
    return result || S_ISDIR(status->st_mode) || S_ISREG(status->st_mode) ? result : -ENODEV;
}

static int list(const struct route *route, const char *path, struct listing **listing)
{
    struct stat status;
    int result = resolve(route, path, &status);
    return result ? result : store_list(route->store, status.st_ino, listing);
}

static int open_path(const struct route *route, const char *path, const struct stat *output,
                     struct byte_stream **stream)
{
    struct stat status;
    (void)output;
    int result = resolve(route, path, &status);
    return result ? result : stored_stream_open(route->store, &status, stream);
}

static bool is_stored(struct route *route, const char *path, const struct stat *status)
{
    (void)route, (void)path, (void)status;
    return true;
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
    int result = resolve(route, path, &status);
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

static int search(const struct route *route, const char *path, struct bytes request,
                  struct terminal *terminal)
{
    struct stat status;
    int result = resolve(route, path, &status);
    if (result)
        return result;
    struct search_options options;
    struct error error;
    if (options_from_request(request, &options, &error)) {
        complain("%s", error.text);
        terminal->troubled = terminal->ended = true;
    } else {
        in_process_search(&options, NULL, route->store, status.st_ino, terminal);
    }
    options_free(&options);
    return 0;
}

struct route route_to_store(struct store *store)
{
    return (struct route){.stat = stat_path,
                          .list = list,
                          .open = open_path,
                          .is_stored = is_stored,
                          .locate = locate,
                          .search = search,
                          .store = store};
}
