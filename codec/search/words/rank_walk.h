/* The automaton strategy: searches a dense block by the ranks of its codewords, without decoding.
 * For a phrase of common words it is up to five times as fast as decoding the block.
 *
 * A prescan of the marks finds the codewords that matter, and a second pass hands the masks of
 * their words to the stream. Only an entry with a spelled token that matters, or at an edge where a
 * word may be cut, is put together as text.
 */
#ifndef CODEC_SEARCH_WORDS_RANK_WALK_H
#define CODEC_SEARCH_WORDS_RANK_WALK_H

#include "codec/search/words/marks.h"
#include "codec/search/words/stream.h"
#include "codec/search/words/view.h"

struct rank_walk;

int rank_walk_create(struct rank_walk **walk);
void rank_walk_destroy(struct rank_walk *walk);

/* The first pass, over the open piece of `view`: a whole dense block whose runs are tokens.
 * Returns 0, or -ERANGE if the marks do not account for the block, which must then be decoded. */
int rank_walk_prepare(struct rank_walk *walk, const struct pattern *pattern,
                      const struct marks *marks, struct view *view);
/* The second pass. Like stream_feed of the block's bytes, which may go on in the next piece. */
int rank_walk_run(struct rank_walk *walk, struct stream *stream);

#endif
