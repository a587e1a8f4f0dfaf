/* Import from tar and zip, and extraction to tar.
 *
 * These use libarchive, which scdc must not be linked with: as a shared library it takes longer to
 * load than a search takes, and linked statically it loads the system's iconv modules. So there is
 * a second program, scdc-archive, which is scdc with tools/archive/ in place of archives.c.
 */
#ifndef TOOLS_TRANSFER_ARCHIVES_H
#define TOOLS_TRANSFER_ARCHIVES_H

#include "tools/transfer/source.h"
#include "tools/transfer/wanted.h"

struct archives {
    /* As pack_tree, in one pass. `spool` is a directory for a temporary file. Returns -EBADMSG,
     * having said why, if the archive cannot be read to its end. */
    int (*pack)(const struct source *source, const char *spool, struct store *store,
                uint64_t *omissions);
    /* As unpack_tree, to standard output. */
    int (*unpack)(const struct wanted *wanted);
};

/* In scdc this runs the subcommand `argv` anew in scdc-archive, so call it before doing anything
 * else. NULL, after a message, if that fails. */
const struct archives *archives_get(char *const *argv);

#endif
