/* A TARGET: a mount point or a store. A store that is mounted for writing is worked on through its
 * mount, so that the two names mean the same. */
#ifndef TOOLS_TARGET_H
#define TOOLS_TARGET_H

#include "fs/os/mounts.h"
#include "fs/store/store.h"

struct target {
    const char *name;   /* as the user gave it */
    struct mount mount; /* `store` is always set */
    int root;           /* the mount's top directory, open; -1 if the store is not mounted */
};

/* Prints its failure. */
int target_open(const char *name, struct target *target);
void target_close(struct target *target);
/* Opens the store if it is not mounted, and otherwise leaves `*store` NULL. Prints its failure. */
int target_open_store(const struct target *target, enum store_access access, struct store **store);
/* Makes what was written to the mount so far durable, through mappings too. Prints its failure. */
int target_sync(const struct target *target);

#endif
