/* Notices: one line that says why a search may have missed text, and what to type instead.
 *
 * SEARCH_ADVICE is for what may hide matches even when others were found, and SEARCH_HINT for what
 * only explains an empty answer. Whoever runs several searches for one command shows each line
 * once, at the end. A notice changes no exit status.
 */
#ifndef FS_SEARCH_NOTICES_H
#define FS_SEARCH_NOTICES_H

#include "fs/search/walk/state.h"

/* Sends those that are due, once a search is over. */
int notices_say(struct search *search);

/* The one notice with a count, which a caller may add up over its searches. */
void notice_of_compressed_files(size_t count, struct error *notice);
/* The count in a line, or 0 if it is another notice. */
size_t notice_count_in(const char *line);

#endif
