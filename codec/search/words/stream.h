/* Numbers the words of a file as they go by, and hands those that fill a slot to a tracker.
 *
 * Text comes either as plain bytes, in pieces that may end inside a word or a character, or from
 * the walk over ranks, which counts and adds whole words itself.
 */
#ifndef CODEC_SEARCH_WORDS_STREAM_H
#define CODEC_SEARCH_WORDS_STREAM_H

#include "codec/search/words/tracker.h"

struct stream {
    const struct pattern *pattern;
    struct tracker *tracker;
    uint64_t word_count; /* so far, stopwords left out: the number of the next word */
    uint64_t anchors;    /* the slots whose words extend `due` */
    uint64_t due;        /* a match may still be under way until this many words have passed */

    /* The end of the plain bytes so far, if more bytes could make it a longer word. */
    struct buffer unfinished;
    uint64_t unfinished_offset;
    size_t known_size;    /* its first so many bytes are word characters */
    uint64_t whole_after; /* a word that starts before this offset may have lost its beginning */
};

int stream_init(struct stream *stream, const struct pattern *pattern);
void stream_free(struct stream *stream);
void stream_start(struct stream *stream, struct match_range_sink sink);

/* Whether so many more bytes keep the word under way within the limit. */
static inline bool stream_has_room(const struct stream *stream, size_t size)
{
    return stream->unfinished.size + size <= FINDER_LINE_MAX;
}

/* Takes the bytes that follow those before. With `last`, no word goes on after them. */
int stream_feed(struct stream *stream, uint64_t plain_offset, struct bytes plain, bool last);

/* Says that a separator comes next. */
static inline int stream_end_word(struct stream *stream)
{
    return stream->unfinished.size ? stream_feed(stream, 0, (struct bytes){0}, true) : 0;
}

static inline int stream_add(struct stream *stream, const struct word *word)
{
    if (word->mask & stream->anchors)
        stream->due = word->number + 1 + stream->pattern->reach;
    return tracker_add(stream->tracker, word);
}

/* Whether the text that comes next must be read, whatever it holds. */
static inline bool stream_is_open(const struct stream *stream)
{
    return stream->word_count < stream->due || stream->unfinished.size;
}

/* Says that text is left out, so that no match spans it, and sends the match ranges before it. */
int stream_skip(struct stream *stream);
/* The same for text that could not be read, and that may end inside a word at `plain_end`,
 * unless that is 0. */
int stream_lose(struct stream *stream, uint64_t plain_end);

#endif
