#include "codec/search/words/reader.h"

#include "codec/search/words/split.h"

enum {
    WORD_SIZE_GUESS = 7, /* with its separator */
};

/* A piece that fails takes the word under way with it. */
static int feed_piece(struct word_reader *reader, const struct text_piece *piece, uint32_t from,
                      uint32_t to)
{
    const uint8_t *plain;
    int status = view_read(&reader->view, piece, from, to, &plain);
    reader->position = view_is_damage(status) ? piece_end(piece) : piece->plain_offset + to;
    if (view_is_damage(status))
        return stream_lose(&reader->stream, piece_ends_line(piece) ? 0 : reader->position);
    if (status)
        return status;
    struct stream *stream = &reader->stream;
    struct bytes text = {plain + from, to - from};
    if (!stream_has_room(stream, text.size)) {
        damage_note(reader->view.log, (struct damage){stream->unfinished_offset,
                                                      stream->unfinished.size + text.size, -E2BIG});
        status = stream_lose(stream, piece->plain_offset + from);
    }
    return status ? status : stream_feed(stream, piece->plain_offset + from, text, false);
}

/* Feeds up to `limit`, but at most one piece or hole, and about `stride` bytes of a piece. */
static int feed_some(struct word_reader *reader, uint64_t limit, uint64_t stride)
{
    const struct text_file *file = reader->file;
    if (reader_is_stopped(reader))
        return -ECANCELED;
    size_t index = text_piece_at(file, reader->position);
    uint64_t next = index < file->piece_count ? file->pieces[index].plain_offset : limit;
    if (next > reader->position) {
        reader->position = next < limit ? next : limit;
        return stream_end_word(&reader->stream);
    }
    const struct text_piece *piece = &file->pieces[index];
    uint64_t end = limit - reader->position > stride ? reader->position + stride : limit;
    return feed_piece(reader, piece, piece_clamp(piece, reader->position), piece_clamp(piece, end));
}

int reader_drain(struct word_reader *reader, uint64_t limit)
{
    const struct stream *stream = &reader->stream;
    int status = 0;
    while (!status && reader->position < limit && stream_is_open(stream)) {
        /* With no words owed, small strides look for the end of the one under way. */
        uint64_t owed = stream->due > stream->run_count ? stream->due - stream->run_count : 0;
        status = feed_some(reader, limit, owed * WORD_SIZE_GUESS + stream->unfinished.size / 8 + 1);
    }
    return status;
}

/* Counts the runs that certainly begin and end within a stretch of text, and gives the start of
 * the first. A byte above ASCII near an edge may belong to a character that is cut. */
static uint32_t count_inner_words(const struct pattern *pattern, struct bytes text, size_t *first)
{
    uint32_t count = 0;
    struct split split = split_from(text, 0);
    for (struct span span; split_next(&split, &span);) {
        size_t start = span.start, end = span.end;
        bool begins = start >= CHARACTER_SIZE_MAX || (start > 0 && text.data[start - 1] < 0x80);
        bool ends =
            text.size - end >= CHARACTER_SIZE_MAX || (end < text.size && text.data[end] < 0x80);
        struct bytes run = span_text(text, span);
        if (!begins || !ends || !pattern_counted_end(pattern, run) ||
            (start < split.mixed_end && !run_next_word(run, &(struct run_word){0})))
            continue;
        if (count++ == 0)
            *first = start;
    }
    return count;
}

/* Moves `*offset` back to the start of a run that has at least `wanted` whole runs between it and
 * there, or to where the reader is. No match crosses damage, so it also stops at that. */
static int back_up(struct word_reader *reader, uint32_t wanted, uint64_t *offset)
{
    const struct text_file *file = reader->file;
    size_t index = text_piece_at(file, *offset);
    index += index < file->piece_count;
    uint32_t slack = 2 * WORD_SIZE_GUESS;
    while (index > 0 && *offset > reader->position) {
        const struct text_piece *piece = &file->pieces[index - 1];
        uint32_t to = piece_clamp(piece, *offset), size = wanted * WORD_SIZE_GUESS + slack;
        uint32_t from = to > size ? to - size : 0;
        index -= from == 0;
        if (to == 0)
            continue;
        *offset = piece->plain_offset + from;
        if (*offset <= reader->position)
            break;
        const uint8_t *plain;
        int status = reader_is_stopped(reader) ? -ECANCELED
                                               : view_read(&reader->view, piece, from, to, &plain);
        if (status)
            return view_is_damage(status) ? 0 : status;
        size_t first = 0;
        uint32_t count = count_inner_words(reader->stream.pattern,
                                           (struct bytes){plain + from, to - from}, &first);
        if (count >= wanted) {
            *offset += first;
            return 0;
        }
        wanted -= count;
        slack += slack < BLOCK_PLAIN_MAX ? slack : 0;
    }
    *offset = reader->position;
    return 0;
}

/* A line's start needs no words before it to be the start of a word. */
static bool follows_line_end(const struct text_file *file, uint64_t plain_offset)
{
    size_t index = text_piece_at(file, plain_offset - 1);
    return index < file->piece_count && piece_end(&file->pieces[index]) == plain_offset &&
           piece_ends_line(&file->pieces[index]);
}

static int approach(struct word_reader *reader, uint64_t plain_offset)
{
    uint32_t reach = reader->stream.pattern->reach;
    int status = reader_drain(reader, plain_offset);
    if (status || reader->position >= plain_offset)
        return status;
    if (reach || !follows_line_end(reader->file, plain_offset))
        status = back_up(reader, reach ? reach : 1, &plain_offset);
    if (status || reader->position >= plain_offset)
        return status;
    reader->position = plain_offset;
    return stream_skip(&reader->stream);
}

int reader_visit(struct word_reader *reader, uint64_t from, uint64_t to)
{
    int status = approach(reader, from);
    while (!status && reader->position < to)
        status = feed_some(reader, to, BLOCK_PLAIN_MAX);
    if (reader->stream.pattern->crossings && from < to)
        stream_owe(&reader->stream, reader->stream.pattern->crossings);
    return status;
}

int reader_straddle(struct word_reader *reader, uint64_t plain_offset)
{
    struct stream *stream = &reader->stream;
    int status = reader_visit(reader, plain_offset, plain_offset);
    stream_owe(stream, stream->pattern->reach);
    return status;
}

int reader_finish(struct word_reader *reader)
{
    int status = reader_drain(reader, reader->file->size);
    if (!status)
        status = stream_end_word(&reader->stream);
    return status ? status : stream_skip(&reader->stream);
}
