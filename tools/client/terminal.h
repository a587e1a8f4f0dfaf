/* The sink of scdc grep and query: writes one command's searches to standard output and standard
 * error, and works out the exit status. */
#ifndef TOOLS_CLIENT_TERMINAL_H
#define TOOLS_CLIENT_TERMINAL_H

#include "fs/search/search.h"

/* Zeroed, with the first group set, it is ready. */
struct terminal {
    const struct search_options *options;
    /* Searches the compressed files that another search has named, each followed by a NUL. */
    void (*search_compressed)(void *context, struct bytes names);
    void *context;

    bool matched, troubled;
    bool ended; /* no further search is of any use */

    bool has_printed, search_has_printed;
    bool in_message;
    struct buffer compressed, advice, hints; /* as they came from the searches */
};

/* Call these around each search. */
void terminal_begin(struct terminal *terminal);
void terminal_end(struct terminal *terminal);
/* A search_sink's write, with a terminal as its context. Messages may come in any pieces. */
int terminal_write(void *context, enum search_stream stream, struct bytes bytes);
/* Another thread may call these two while a search writes. The second ends the process, as a write
 * would, if nobody reads the output any more. */
void terminal_flush(void);
void terminal_check_reader(void);
/* Reports a path that cannot be searched. */
void terminal_refuse(struct terminal *terminal, const char *path, const char *reason);
/* Shows the notices, frees what the terminal holds, and returns the exit status. */
int terminal_close(struct terminal *terminal);

#endif
