/* The paths and globs that extract was asked for, and the walk over them. With none, everything is
 * wanted. */
#ifndef TOOLS_TRANSFER_WANTED_H
#define TOOLS_TRANSFER_WANTED_H

#include "fs/search/options/globs.h"
#include "fs/store/names.h"
#include "tools/transfer/trail.h"

struct wanted {
    struct store *store;
    uint64_t top; /* the directory that the paths start from */
    const struct search_options *globs;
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
int wanted_add(struct wanted *wanted, const char *path, struct error *error);
/* `path` is relative to the root, and empty for the root itself. */
enum want wanted_test(const struct wanted *wanted, const char *path);

/* The bytes in the wanted files, or 0 if that is not known. */
uint64_t wanted_size(const struct wanted *wanted);

struct wanted_visitor {
    /* The trail ends in the entry's name. A failure ends the walk. */
    int (*visit)(void *context, const struct listing_entry *entry, enum want want);
    void *context;
};

/* Visits the wanted entries of the directory `ino`, to which `trail` leads, in name order. */
int wanted_visit_children(const struct wanted *wanted, struct trail *trail, uint64_t ino,
                          enum want want, struct wanted_visitor visitor);

#endif
