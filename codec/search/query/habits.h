/* Habits from other search boxes, such as exam* and -word, which are valid here but mean something
 * else. When nothing is found, they are the likely cause. */
#ifndef CODEC_SEARCH_QUERY_HABITS_H
#define CODEC_SEARCH_QUERY_HABITS_H

#include "codec/buffer.h"
#include "codec/error.h"

/* Looks through a query, or else phrases of --words, that parsed with operators on. If it sees such
 * a habit, says in `hint` what to type in place of the first, and returns true. */
bool habits_explain(struct bytes text, bool is_query, struct error *hint);

#endif
