/* The paths that extract was asked for. With none, everything is wanted. */
#ifndef TOOLS_TRANSFER_WANTED_H
#define TOOLS_TRANSFER_WANTED_H

#include "fs/store/store.h"

#include <stddef.h>

/* Start it zeroed. */
struct wanted {
    char **paths; /* without empty and "." parts */
    size_t count, capacity;
};

enum want {
    WANTED_NOT,
    WANTED_PARTLY, /* a directory on the way to a wanted path */
    WANTED_WHOLLY,
};

void wanted_free(struct wanted *wanted);
/* Adds a path that exists in the store. Follows no symbolic link, and refuses "..". */
int wanted_add(struct wanted *wanted, struct store *store, const char *path, struct error *error);
/* `path` is relative to the root, and empty for the root itself. */
enum want wanted_test(const struct wanted *wanted, const char *path);

#endif
