/* Cuts a file's text into runs and words as it goes by, numbers them, and hands the occurrences of
 * the pattern's elements to a tracker.
 *
 * Text comes either as plain bytes, in pieces that may end inside a run or a character, or from the
 * walk over ranks, which counts and adds runs of one word itself.
 */
#ifndef CODEC_SEARCH_WORDS_STREAM_H
#define CODEC_SEARCH_WORDS_STREAM_H

#include "codec/search/words/stretch.h"

struct stream {
    const struct pattern *pattern;
    struct tracker *tracker;
    struct stretch_matcher stretches;
    uint64_t run_count;   /* so far, those of only stopwords left out: the number of the next */
    uint64_t extra_words; /* that those runs have besides their first */
    uint64_t anchors;     /* the slots whose occurrences extend `due` */
    uint64_t due;         /* a match may still be under way until this many runs have passed */

    /* The end of the plain bytes so far, if more bytes could make it a longer run. */
    struct buffer unfinished;
    uint64_t unfinished_offset;
    size_t known_size;    /* its first so many bytes are characters of a run */
    uint64_t whole_after; /* a word that starts before this offset may have lost its beginning */
};

int stream_init(struct stream *stream, const struct pattern *pattern);
void stream_free(struct stream *stream);
void stream_start(struct stream *stream, struct match_range_sink sink);

/* Whether so many more bytes keep the run under way within the limit. */
static inline bool stream_has_room(const struct stream *stream, size_t size)
{
    return stream->unfinished.size + size <= FINDER_LINE_MAX;
}

/* Takes the bytes that follow those before. With `last`, no word goes on after them. */
int stream_feed(struct stream *stream, uint64_t plain_offset, struct bytes plain, bool last);

/* Says that a hole or the file's end comes next. */
int stream_end_word(struct stream *stream);

/* Says that a match may reach `runs` runs past the one that is under way or comes next. */
static inline void stream_owe(struct stream *stream, uint32_t runs)
{
    if (stream->due < stream->run_count + 1 + runs)
        stream->due = stream->run_count + 1 + runs;
}

/* Takes all the occurrences that end with one word, of which there is at least one. */
int stream_add(struct stream *stream, const struct occurrence *occurrences, size_t count);

/* Whether the text that comes next must be read, whatever it holds. */
static inline bool stream_is_open(const struct stream *stream)
{
    return stream->run_count < stream->due || stream->unfinished.size;
}

/* Says that text is left out, so that no match spans it, and sends the match ranges before it. */
int stream_skip(struct stream *stream);
/* The same for text that could not be read, and that may end inside a word at `plain_end`,
 * unless that is 0. */
int stream_lose(struct stream *stream, uint64_t plain_end);

#endif
