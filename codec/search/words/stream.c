#include "codec/search/words/stream.h"

#include "codec/search/words/split.h"

#include <string.h>

int stream_init(struct stream *stream, const struct pattern *pattern)
{
    *stream = (struct stream){.pattern = pattern};
    return tracker_create(pattern, &stream->tracker);
}

void stream_free(struct stream *stream)
{
    tracker_destroy(stream->tracker);
    buffer_free(&stream->unfinished);
}

static void drop_unfinished(struct stream *stream)
{
    buffer_clear(&stream->unfinished);
    stream->known_size = 0;
}

void stream_start(struct stream *stream, struct match_range_sink sink)
{
    tracker_start(stream->tracker, sink);
    stream->word_count = stream->due = stream->whole_after = 0;
    stream->anchors = UINT64_MAX;
    drop_unfinished(stream);
}

static int take_word(struct stream *stream, uint64_t plain_offset, struct bytes text)
{
    struct word_role role = {0};
    if (plain_offset >= stream->whole_after)
        role = pattern_role(stream->pattern, text);
    struct word word = {stream->word_count, role.mask, plain_offset, plain_offset + text.size};
    stream->word_count += !role.stopword;
    return role.mask ? stream_add(stream, &word) : 0;
}

/* The size of the text less a last character that lacks some of its bytes. */
static size_t whole_characters(struct bytes text)
{
    for (size_t back = 1; back < CHARACTER_SIZE_MAX && back <= text.size; back++) {
        uint8_t byte = text.data[text.size - back];
        if (byte < 0x80)
            break;
        if (byte >= 0xc0)
            return back < (byte < 0xe0 ? 2U : byte < 0xf0 ? 3U : 4U) ? text.size - back : text.size;
    }
    return text.size;
}

/* Takes the words of a text whose first known_size bytes are word characters. Sets `*rest` to
 * where the unfinished end starts, and known_size to suit it. */
static int take_words(struct stream *stream, uint64_t plain_offset, struct bytes text, bool last,
                      size_t *rest)
{
    if (!last)
        text.size = whole_characters(text);
    struct split split = split_from(text, stream->known_size);
    split.in_word = stream->known_size;
    struct span word = {0};
    if (!split.in_word)
        word.start = split_next_edge(&split);
    word.end = split_next_edge(&split);
    for (; word.start < word.end && (last || word.end < text.size); split_next(&split, &word)) {
        int status = take_word(stream, plain_offset + word.start, split_text(&split, word));
        if (status)
            return status;
    }
    *rest = word.start;
    stream->known_size = word.end - word.start;
    return 0;
}

int stream_feed(struct stream *stream, uint64_t plain_offset, struct bytes plain, bool last)
{
    struct buffer *unfinished = &stream->unfinished;
    bool continued = unfinished->size;
    if (continued) {
        buffer_put(unfinished, plain.data, plain.size);
        if (buffer_status(unfinished))
            return -ENOMEM;
        plain = buffer_bytes(unfinished);
        plain_offset = stream->unfinished_offset;
    }
    size_t rest;
    int status = take_words(stream, plain_offset, plain, last, &rest);
    if (status)
        return status;
    stream->unfinished_offset = plain_offset + rest;
    unfinished->size = continued ? plain.size - rest : 0;
    if (continued && rest)
        memmove(unfinished->data, unfinished->data + rest, unfinished->size);
    else if (!continued && rest < plain.size)
        buffer_put(unfinished, plain.data + rest, plain.size - rest);
    return buffer_status(unfinished);
}

int stream_skip(struct stream *stream)
{
    drop_unfinished(stream);
    stream->word_count += stream->pattern->reach + 1;
    return tracker_settle(stream->tracker, stream->word_count);
}

int stream_lose(struct stream *stream, uint64_t plain_end)
{
    stream->whole_after = plain_end ? plain_end + CHARACTER_SIZE_MAX : 0;
    return stream_skip(stream);
}
