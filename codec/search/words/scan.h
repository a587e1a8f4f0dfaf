/* One thread's search of a file by words: decides, piece by piece, how its words reach the stream.
 *
 * A dense block is filtered for anchors, which are then read with their surroundings, or else is
 * walked by its ranks. Anything else is decoded. What no single block can tell, such as a word that
 * a piece's end cuts, is read across that end. So the match ranges never depend on how a file is
 * stored.
 */
#ifndef CODEC_SEARCH_WORDS_SCAN_H
#define CODEC_SEARCH_WORDS_SCAN_H

#include "codec/search/words/rank_walk.h"
#include "codec/search/words/reader.h"
#include "codec/search/words/single_word.h"
#include "codec/search/words/strategy.h"

enum {
    /* In text_block.word_count_cache, above the count: the block is as TEXT_BLOCK_NORMAL says. */
    SCAN_FOUND_NORMAL = 0x8000
};

struct scan {
    struct strategy *strategy;
    struct find_job *job;
    struct damage_log log;
    struct word_reader reader;

    /* Optional, and set after scan_start. With a pattern of single words, gets the hits of each
     * block of whole lines in the job's range, in place of the stream. */
    struct single_word_sink single_word;
    enum hit_work single_word_work;
    struct single_word_memory single_word_memory;

    bool knows_anchors;
    struct candidate_worker *scanners[FILTER_KINDS]; /* for those that the strategy has */
    struct excerpt excerpt;
    struct span *hits; /* in the plain bytes of the current block */
    size_t hit_capacity;
    unsigned without_traits; /* blocks so far that the best filter could not speak of */
    unsigned filter_losses;  /* blocks in a row that had too many hits */
    unsigned filter_pause;   /* blocks to go before the filter is tried again */

    struct rank_walk *walk;    /* made when first needed */
    const struct marks *marks; /* the last used */
};

/* The scan must not move afterwards. Free it whatever this returns. */
int scan_init(struct scan *scan, struct strategy *strategy, const atomic_bool *stop);
void scan_free(struct scan *scan);

/* Uses the job's file, range, stats, `skipped` and `ruled_out`. */
void scan_start(struct scan *scan, struct find_job *job, struct match_range_sink sink);
/* Tells the job of any damage that it has not heard of, unless `status` has ended it early. Returns
 * `status`. */
int scan_end(struct scan *scan, int status);
/* Sends all match ranges that overlap [first, end), each exact within it, and maybe some others. */
int scan_range(struct scan *scan, uint64_t first, uint64_t end);
/* Takes every word of a piece to the stream. */
int scan_whole_piece(struct scan *scan, const struct text_piece *piece);

#endif
