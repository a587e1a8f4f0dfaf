/* The first pass of the automaton strategy: looks up the mark of every codeword in a dense block,
 * and finds those that a match could include.
 *
 * A match needs a certain number of words that fill slots, within a certain distance. The marks
 * tell both, so a word that stands too far from others is passed over like one that fills nothing.
 * The loops over all codewords have no branches.
 */
#ifndef CODEC_SEARCH_WORDS_PRESCAN_H
#define CODEC_SEARCH_WORDS_PRESCAN_H

#include "codec/search/words/marks.h"

/* Arrays have an item for each codeword. Zeroed, it can be freed. */
struct prescan {
    size_t count;
    uint32_t *ranks;
    uint16_t *marks; /* after a 0, which stands for what precedes the block */
    uint8_t *traits; /* the low byte of its mark */
    /* What the marks before it add up to: its implied space is included, spelled tokens are not. */
    uint16_t *offsets, *words;
    uint16_t plain_size; /* of all, in the same way, and modulo 2^16 */

    /* Codewords to look at, in order: the first, the last and the notable ones. */
    uint32_t *stops;
    size_t stop_count;
    uint32_t *fill_ends; /* for each word that fills a slot, the words up to its entry's end */
};

enum {
    PRESCAN_CODED_MAX = BLOCK_PLAIN_MAX,
};

/* Set in a stop whose words need not be taken. */
#define PRESCAN_IDLE (1U << 31)

int prescan_init(struct prescan *prescan);
void prescan_free(struct prescan *prescan);

/* Fills all but the stops, from at most PRESCAN_CODED_MAX bytes. False if there is no codeword, or
 * one without a mark. */
bool prescan_take(struct prescan *prescan, const struct marks *marks, struct bytes codewords);
/* Finds the stops. A cluster is `quorum` words that fill slots, the first and last at most `reach`
 * apart. Without `spelled_idle`, a spelled token may be any number of them. */
void prescan_find_stops(struct prescan *prescan, uint32_t quorum, uint32_t reach,
                        bool spelled_idle);

#endif
