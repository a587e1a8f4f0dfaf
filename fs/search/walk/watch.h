/* Watches the files of a search for signs that a pattern would miss text in them, and records those
 * in search.met, for notices.h. */
#ifndef FS_SEARCH_WALK_WATCH_H
#define FS_SEARCH_WALK_WATCH_H

#include "fs/search/walk/window.h"

/* One thread's. */
struct watch {
    struct search *search;
    bool enabled;
    bool wide;  /* a pattern is UTF-8 and not ASCII */
    bool loose; /* by a wildcard, -k or --fold, an ASCII pattern may match letters that are not
                   ASCII */
};

struct watch watch_for(struct search *search);
/* For a file that is searched as its own bytes. `text` is false for a binary file. */
void watch_stored(const struct watch *watch, const struct walk_part *part,
                  struct block_coder *coder, bool text);
/* For each view of a stream that is searched as its own bytes. */
void watch_view(const struct watch *watch, const struct window *window, bool text);
/* For each view of a file that is converted. */
void watch_converted(const struct watch *watch, const struct window *window);

#endif
