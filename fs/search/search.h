/* The entry point of search: runs grep or query over a file or tree of a store, or over streams.
 *
 * The attribute, the ioctl and --store all call search_run, and differ only in the sink that takes
 * the output.
 */
#ifndef FS_SEARCH_SEARCH_H
#define FS_SEARCH_SEARCH_H

#include "fs/search/walk/state.h"

/* Searches `ino`, or the options' paths beneath it. Failures of single files are messages in the
 * stream. A failure of the whole search is returned: -EINVAL or -E2BIG for a bad pattern, with
 * the reason in `error`. */
int search_run(struct search *search, struct store *store, uint64_t ino, struct error *error);
/* The same for files outside a store. The options' paths and globs are the caller's business. */
int search_run_streams(struct search *search, const struct search_streams *streams,
                       struct error *error);

#endif
