/* A sink that collects one page of a search's output, to be the value of an extended attribute.
 *
 * getxattr has no standard error, so messages become lines of the value that start with "scdc: ".
 * Files that the caller may not read are passed over. Programs take an empty value for "no match",
 * and any other for a list or a count. So hints, and notices beside matches, come only with the
 * option explain; notices.c makes all but one notice a hint here. skip=N counts bytes of the whole
 * answer.
 */
#ifndef FS_SEARCH_OUTPUT_PAGE_H
#define FS_SEARCH_OUTPUT_PAGE_H

#include "fs/search/walk/state.h"

enum {
    PAGE_SIZE_MAX = 64 * 1024
};

struct attribute_page {
    struct buffer text;
    const atomic_bool *matched; /* the search's */
    uint64_t skip, skipped;
    uint8_t record_end; /* what ends a line of the output */
    bool json, explains;
    bool overflowed;
};

/* Empties the page and returns a sink that fills it, and ends the search when it is full. */
struct search_sink page_sink(struct attribute_page *page, const struct search *search);
/* Takes what search_run returned. Cuts a full page, and adds the line that says how to go on. */
int page_finish(struct attribute_page *page, int result);

#endif
