#include "codec/search/words/prescan.h"

#include <string.h>

enum {
    LANES = 8
};

/* Compilers turn these into the vector instructions that every processor of a family has. */
typedef uint16_t lanes __attribute__((vector_size(2 * LANES)));
typedef uint8_t byte_lanes __attribute__((vector_size(LANES)));

/* A loop of its own, so short that many of its cache misses overlap. */
static bool look_up(const struct marks *marks, const uint32_t *restrict ranks, size_t count,
                    uint16_t *restrict looked_up)
{
    const uint16_t *restrict of_rank = marks->of_rank;
    uint32_t mark_count = marks->count;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        if (ranks[i] >= mark_count)
            return false;
        looked_up[i] = of_rank[ranks[i]];
    }
    return true;
}

/* Each lane plus all before it, on top of the last lane of `carried`. */
static inline lanes running_sums(lanes values, lanes carried)
{
    const lanes zero = {0};
    values += __builtin_shufflevector(zero, values, 7, 8, 9, 10, 11, 12, 13, 14);
    values += __builtin_shufflevector(zero, values, 6, 7, 8, 9, 10, 11, 12, 13);
    values += __builtin_shufflevector(zero, values, 4, 5, 6, 7, 8, 9, 10, 11);
    return values + __builtin_shufflevector(carried, carried, 7, 7, 7, 7, 7, 7, 7, 7);
}

/* The marks are followed by zeros up to a whole vector. */
static void add_up(struct prescan *prescan)
{
    const uint16_t *restrict marks = prescan->marks;
    uint16_t *restrict offsets = prescan->offsets, *restrict words = prescan->words;
    uint8_t *restrict traits = prescan->traits;
    lanes size_sums = {0}, word_sums = {0};
    for (size_t i = 0, count = prescan->count; i < count; i += LANES) {
        lanes previous, mark;
        memcpy(&previous, marks + i, sizeof previous);
        memcpy(&mark, marks + i + 1, sizeof mark);
        lanes sizes = mark >> MARK_SIZE_SHIFT, counts = mark >> MARK_WORDS_SHIFT & MARK_WORDS_MAX;
        size_sums = running_sums(sizes + (mark & previous >> 1 & MARK_STARTS_WORD), size_sums);
        word_sums = running_sums(counts, word_sums);
        lanes sizes_before = size_sums - sizes, words_before = word_sums - counts;
        byte_lanes low_bytes = __builtin_convertvector(mark, byte_lanes);
        memcpy(offsets + i, &sizes_before, sizeof sizes_before);
        memcpy(words + i, &words_before, sizeof words_before);
        memcpy(traits + i, &low_bytes, sizeof low_bytes);
    }
    prescan->plain_size = size_sums[LANES - 1];
}

bool prescan_take(struct prescan *prescan, const struct marks *marks, struct bytes codewords)
{
    prescan->count = kernels_current()->ranks(vocab_code(marks->vocab), codewords, prescan->ranks);
    if (!prescan->count || !look_up(marks, prescan->ranks, prescan->count, prescan->marks + 1))
        return false;
    prescan->marks[0] = 0;
    memset(prescan->marks + 1 + prescan->count, 0, sizeof(lanes));
    add_up(prescan);
    return true;
}

/* The first and the last codeword count as many words that fill slots: whatever lies beyond them
 * may make a cluster. */
static void list_notable(struct prescan *prescan)
{
    uint8_t *traits = prescan->traits;
    traits[0] |= MARK_FILLS_MANY << MARK_FILLS_SHIFT;
    traits[prescan->count - 1] |= MARK_FILLS_MANY << MARK_FILLS_SHIFT;
    memset(traits + prescan->count, 0, MASK_BYTES);
    uint32_t *end = prescan->stops;
    for (uint32_t at = 0; at < prescan->count; at += MASK_BYTES)
        end = mask_list(mask_between(traits + at, MARK_SPELLED, UINT8_MAX), at, end);
    prescan->stop_count = (size_t)(end - prescan->stops);
}

/* Wakes a stop, and those before it that end within reach. Stops below `settled` need no waking. */
static void wake_back(struct prescan *prescan, size_t stop, size_t settled, uint32_t reach)
{
    uint32_t *stops = prescan->stops;
    stops[stop] &= ~PRESCAN_IDLE;
    uint32_t start = prescan->words[stops[stop]];
    while (stop-- > settled && prescan->words[(stops[stop] & ~PRESCAN_IDLE) + 1] + reach > start)
        stops[stop] &= ~PRESCAN_IDLE;
}

/* The words of an entry are taken to be as near to the others as they could be. Whatever is within
 * reach of an entry that may hold many stays awake. */
static void find_clusters(struct prescan *prescan, uint32_t quorum, uint32_t reach, uint32_t wild)
{
    uint32_t *stops = prescan->stops, *ends = prescan->fill_ends;
    size_t fills = 0, settled = 0;
    uint32_t awake_until = 0;
    for (size_t i = 0; i < prescan->stop_count; i++) {
        uint32_t index = stops[i], traits = prescan->traits[index], count = mark_fills(traits);
        uint32_t start = prescan->words[index], end = start + mark_words(traits);
        bool many = count == MARK_FILLS_MANY || (traits & wild);
        ends[fills] = ends[fills + 1] = end;
        fills += many ? 0 : count;
        stops[i] |= PRESCAN_IDLE;
        if (many || (fills >= quorum && ends[fills - quorum] + reach > start)) {
            wake_back(prescan, i, settled, reach);
            settled = i + 1;
            awake_until = many ? end + reach : awake_until;
        } else if (start < awake_until) {
            stops[i] = index;
        }
    }
}

void prescan_find_stops(struct prescan *prescan, uint32_t quorum, uint32_t reach, bool spelled_idle)
{
    list_notable(prescan);
    find_clusters(prescan, quorum, reach, spelled_idle ? 0 : MARK_SPELLED);
}
