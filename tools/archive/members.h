/* Makes the members of an archive the files of a store.
 *
 * A member lands inside the store's tree or nowhere. Its path is followed name by name through
 * directories alone, so one with ".." or one that leads through a link is refused, and slashes at
 * its start are dropped. A later member replaces an earlier one of the same path.
 */
#ifndef TOOLS_ARCHIVE_MEMBERS_H
#define TOOLS_ARCHIVE_MEMBERS_H

#include "fs/store/store.h"
#include "tools/transfer/source.h"

/* The `pack` of archives.h. */
int members_pack(const struct source *source, const char *spool, struct store *store,
                 uint64_t *omissions);

#endif
