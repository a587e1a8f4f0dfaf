/* A stretch of a dense block's codewords, as ranks and their traits (lexicon.h). Lines are found
 * and counted in it without being decoded. */
#ifndef CODEC_SEARCH_LINES_RANK_WINDOW_H
#define CODEC_SEARCH_LINES_RANK_WINDOW_H

#include "codec/search/candidates/lexicon.h"
#include "codec/vocab_tables.h"

/* A place among a window's codewords: just after so many of one's newlines. With none, it is the
 * start of that codeword. Places compare as numbers. */
typedef uint32_t line_place;

enum {
    PLACE_INDEX_SHIFT = 8,
};

static inline line_place place_at(size_t index, size_t newlines)
{
    return (line_place)(index << PLACE_INDEX_SHIFT | newlines);
}

static inline size_t place_index(line_place place)
{
    return place >> PLACE_INDEX_SHIFT;
}

static inline size_t place_newlines(line_place place)
{
    return place & ((1U << PLACE_INDEX_SHIFT) - 1);
}

/* A codeword of the window, and the offset in the block at which it starts. */
struct window_cursor {
    size_t index, coded_offset;
};

struct rank_window {
    /* In: of the block, which has at most FILTER_INPUT_MAX bytes of codewords. */
    struct bytes codewords;
    struct dense_code code;
    const struct vocab_packed_shape *shapes;
    uint32_t universe; /* all ranks lie below it */

    uint32_t *ranks;
    uint8_t *traits;
    size_t count;
    size_t from, to; /* bytes of the block */
    bool is_whole;   /* in: it is the block's only window, and holds all of it */
    /* No line is taken to start before it. Only if it `has_floor` does a line start there. */
    line_place floor;
    bool has_floor;

    struct window_cursor indexed, measured;
    size_t counted; /* the codewords before it hold the two numbers below */
    uint32_t newlines, escapes;
};

int rank_window_init(struct rank_window *window);
void rank_window_free(struct rank_window *window);

/* Takes the codewords that end in [from, to), of which the first starts at `from`, and looks their
 * traits up in `table`. -EDAMAGED for a rank that the vocabulary lacks. */
int rank_window_load(struct rank_window *window, size_t from, size_t to, const uint8_t *table);

/* None of these three goes back between two loads. */
/* The codeword whose stopper is at `end`. */
size_t rank_window_index(struct rank_window *window, size_t end);
/* Where a codeword starts in the block. */
size_t rank_window_offset(struct rank_window *window, size_t index);
/* Brings `newlines` and `escapes` up to the start of a codeword. */
void rank_window_count(struct rank_window *window, size_t index);

/* A codeword, and the escapes before it in the window. */
struct escape_cursor {
    size_t index;
    uint32_t escapes;
};

/* Moves on to the codeword that has the escape with this ordinal, or to the window's end. */
size_t rank_window_find_escape(const struct rank_window *window, uint32_t ordinal,
                               struct escape_cursor *cursor);
/* Moves to a codeword, and returns the escapes before it. */
uint32_t rank_window_escapes_before(const struct rank_window *window, size_t index,
                                    struct escape_cursor *cursor);

static inline size_t rank_window_newlines(const struct rank_window *window, size_t index)
{
    size_t newlines = window->traits[index] & TRAIT_NEWLINES;
    return newlines < TRAIT_NEWLINES ? newlines : window->shapes[window->ranks[index]].newlines;
}

/* Moves to the start of the place's line, and on back over `lines` more, but not below the floor.
 * False if that lies outside the window. */
bool rank_window_rewind(const struct rank_window *window, size_t lines, line_place *place);
/* Moves past `newlines` newlines, 1 or more, or to the end of the block, which is place_at(count,
 * 0). False if that lies outside the window. */
bool rank_window_advance(const struct rank_window *window, size_t newlines, line_place *place);

#endif
