/* Copies a directory tree into an empty store, with all that a store can keep of it. */
#ifndef TOOLS_TRANSFER_PACK_H
#define TOOLS_TRANSFER_PACK_H

#include "fs/store/store.h"
#include "tools/transfer/source.h"

/* Names each thing that cannot be read or kept on standard error, counts it in `*omissions` and
 * carries on. Fails only if the store does, or when stopped. `data_size` is for showing progress.
 */
int pack_tree(const struct source *source, uint64_t data_size, struct store *store,
              uint64_t *omissions);

/* Every file has a label where SELinux runs, and there the mount supplies it. */
bool pack_wants_xattr(const char *name);
/* Sets an extended attribute. Returns why it is not kept, or NULL. */
const char *pack_xattr(struct store *store, uint64_t ino, const char *name, struct bytes value);

#endif
