/* The finder for -z, under which NUL ends a line and a newline is an ordinary character.
 *
 * Finders, the selection of lines and the count of them all know only newlines. So the window swaps
 * the two bytes in the text, the printer swaps them back, and this makes patterns fit that text.
 */
#ifndef FS_SEARCH_GREP_NULL_DATA_H
#define FS_SEARCH_GREP_NULL_DATA_H

#include "codec/search/finder.h"

/* As matcher_create and then line_finder_create. A matcher that was made outlasts a failure. */
int null_data_finder_create(struct bytes patterns, const struct matcher_options *options,
                            struct matcher **matcher, struct finder **finder, struct error *error);

#endif
