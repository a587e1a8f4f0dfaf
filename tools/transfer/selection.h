/* The paths that extract was asked for. With none, everything is selected. */
#ifndef TOOLS_TRANSFER_SELECTION_H
#define TOOLS_TRANSFER_SELECTION_H

#include "fs/store/store.h"

#include <stddef.h>

/* Start it zeroed. */
struct selection {
    char **paths; /* without empty and "." parts */
    size_t count, capacity;
};

enum selected {
    SELECTED_NOT,
    SELECTED_PARTLY, /* a directory on the way to a selected path */
    SELECTED_WHOLLY,
};

void selection_free(struct selection *selection);
/* Adds a path that exists in the store. Follows no symbolic link, and refuses "..". */
int selection_add(struct selection *selection, struct store *store, const char *path,
                  struct error *error);
/* `path` is relative to the root, and empty for the root itself. */
enum selected selection_test(const struct selection *selection, const char *path);

#endif
