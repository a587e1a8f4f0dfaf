/* Searches that run in the client's own process: of a --store, and of streams. */
#ifndef TOOLS_CLIENT_IN_PROCESS_H
#define TOOLS_CLIENT_IN_PROCESS_H

#include "tools/client/terminal.h"

/* Searches the streams or, if they are NULL, `ino` of the store. The answer, any failure and the
 * outcome all go to the terminal. */
void in_process_search(const struct search_options *options, const struct search_streams *streams,
                       struct store *store, uint64_t ino, struct terminal *terminal);

#endif
