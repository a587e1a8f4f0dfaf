/* The first pass of the automaton strategy: looks up the mark of every codeword in a dense block,
 * and finds those that a match could include.
 *
 * A match needs a certain number of words that fill slots, within a certain distance. The marks
 * tell both, so a word that stands too far from others is passed over like one that fills nothing.
 * The loops over all codewords have no branches.
 */
#ifndef CODEC_SEARCH_WORDS_PRESCAN_H
#define CODEC_SEARCH_WORDS_PRESCAN_H

#include "codec/byte_masks.h"
#include "codec/search/words/marks.h"
#include "codec/simd/kernels.h"

enum {
    PRESCAN_CODED_MAX = BLOCK_PLAIN_MAX,
    PRESCAN_ROOM = PRESCAN_CODED_MAX + KERNEL_SLACK + MASK_BYTES,
};

/* Arrays have an item for each codeword. */
struct prescan {
    size_t count;
    uint32_t ranks[PRESCAN_ROOM];
    uint16_t marks[PRESCAN_ROOM]; /* after a 0, which stands for what precedes the block */
    uint8_t traits[PRESCAN_ROOM]; /* the low byte of its mark */
    /* What the marks before it add up to: its implied space is included, spelled tokens are not. */
    uint16_t offsets[PRESCAN_ROOM], words[PRESCAN_ROOM];
    uint16_t plain_size; /* of all, in the same way, and modulo 2^16 */

    /* Codewords to look at, in order: the first, the last and the notable ones. */
    uint32_t stops[PRESCAN_ROOM];
    size_t stop_count;
    /* For each word that fills a slot, the words up to its entry's end. */
    uint32_t fill_ends[2 * PRESCAN_ROOM];
};

/* Set in a stop whose words need not be taken. */
#define PRESCAN_IDLE (1U << 31)

/* Fills all but the stops, from at most PRESCAN_CODED_MAX bytes. False if there is no codeword, or
 * one without a mark. */
bool prescan_take(struct prescan *prescan, const struct marks *marks, struct bytes codewords);
/* Finds the stops. A cluster is `quorum` words that fill slots, the first and last at most `reach`
 * apart. Without `spelled_idle`, a spelled token may be any number of them. */
void prescan_find_stops(struct prescan *prescan, uint32_t quorum, uint32_t reach,
                        bool spelled_idle);

#endif
