#include "fs/search/walk/window.h"

#include "codec/search/finder.h"
#include "codec/search/traits.h"
#include "codec/token.h"
#include "fs/search/text/lines.h"

#include <stdlib.h>
#include <string.h>

enum {
    MARGIN = 128 * 1024, /* on each side of the new lines, for phrases */
    STRIDE = 256 * 1024, /* new lines are gathered until they take this much */
    BINARY_LINE_MAX = 4 * 1024 * 1024,
};

void window_free(struct window *window)
{
    buffer_free(&window->raw);
    buffer_free(&window->text);
    free(window->pieces);
}

void window_open(struct window *window, const struct walk_part *source, struct byte_stream *stream)
{
    window->source = source;
    window->stream = stream;
    window->source_offset = window->text_offset = 0;
    window->from = window->to = window->newlines_before = 0;
    window->damaged = window->dropping = false;
    window->ended = !stream && !source->file->size;
    window->failure = 0;
    buffer_clear(&window->raw);
    buffer_clear(&window->text);
}

bool window_rewind(struct window *window)
{
    if (!window->ended || window->text_offset || window->raw.size)
        return false;
    window->from = window->to = window->newlines_before = 0;
    return true;
}

static size_t margin_of(const struct window *window)
{
    return window->for_phrases ? MARGIN : 0;
}

/* Where the line that holds the byte before `end` starts, or `end` after a newline. */
static size_t line_start(const struct buffer *text, size_t floor, size_t end)
{
    const uint8_t *newline = end > floor ? memrchr(text->data + floor, '\n', end - floor) : NULL;
    return newline ? (size_t)(newline - text->data) + 1 : floor;
}

static void drop_front(struct buffer *buffer, size_t start, size_t size)
{
    if (size)
        memmove(buffer->data + start, buffer->data + start + size, buffer->size - start - size);
    buffer->size -= size;
}

/* Leaves out the lines that a damaged piece touches, and goes on at the next code unit. */
static void skip_damage(struct window *window, size_t size, int cause)
{
    size_t unit_size = encoding_unit_size(window->form.encoding);
    walker_skipped(window->walker, window->source, window->source_offset, size, cause);
    window->source_offset = (window->source_offset + size + unit_size - 1) / unit_size * unit_size;
    window->raw.size = 0;
    window->text.size = line_start(&window->text, 0, window->text.size);
    window->damaged = window->dropping = true;
}

/* Reads the rest of a piece, or some of a hole. */
static int read_stored(struct window *window, uint8_t *out)
{
    const struct text_file *file = window->source->file;
    uint64_t start, end, offset = window->source_offset;
    text_stretch_at(file, offset, &start, &end);
    size_t size = end - offset < BLOCK_PLAIN_MAX ? (size_t)(end - offset) : BLOCK_PLAIN_MAX;
    int result = size ? text_read(window->coder, file, offset, size, out) : 0;
    if (result == -EDAMAGED || result == -EIO) {
        skip_damage(window, size, result);
    } else if (result) {
        return result;
    } else {
        window->raw.size += size;
        window->source_offset += size;
    }
    window->ended = window->source_offset >= file->size;
    return 0;
}

static int read_more(struct window *window)
{
    uint8_t *out = buffer_reserve(&window->raw, BLOCK_PLAIN_MAX);
    if (!out)
        return -ENOMEM;
    if (!window->stream)
        return read_stored(window, out);
    size_t got = 0;
    window->failure = window->stream->read(window->stream, out, BLOCK_PLAIN_MAX, &got);
    window->raw.size += got;
    window->ended = window->failure || !got;
    return 0;
}

int window_peek(struct window *window, struct bytes *head)
{
    const struct buffer *raw = &window->raw;
    int result = 0;
    while (!result && !window->ended && raw->size < FORM_HEAD_SIZE &&
           !(raw->size && memchr(raw->data, window->swaps_nul ? 0 : '\n', raw->size) &&
             stream_would_wait(window->stream)))
        result = read_more(window);
    *head = (struct bytes){raw->data, raw->size < FORM_HEAD_SIZE ? raw->size : FORM_HEAD_SIZE};
    return result;
}

int window_set_form(struct window *window, struct text_form form, const char *fallback)
{
    window->form = form;
    window->fallback = fallback;
    window->utf8_balance = 0;
    if (window->stream)
        drop_front(&window->raw, 0,
                   form.mark_size < window->raw.size ? form.mark_size : window->raw.size);
    else
        window->source_offset = form.mark_size;
    return form.encoding ? decoder_open(&window->decoder, form.encoding) : 0;
}

static int64_t utf8_balance_of(struct bytes raw)
{
    int64_t balance = 0;
    for (size_t at = 0; at < raw.size; at++) {
        uint32_t point;
        if (raw.data[at] < 0x80)
            continue;
        size_t size = token_multibyte(raw.data + at, raw.size - at, &point);
        balance += size ? (int64_t)size : -1;
        at += size ? size - 1 : 0;
    }
    return balance;
}

/* Appends raw bytes to the text as UTF-8. Returns how many, as decoder_convert does. */
static size_t decode(struct window *window, struct bytes raw)
{
    if (!window->form.encoding && window->fallback) {
        size_t valid = utf8_valid_prefix(raw);
        /* The read may have ended inside a character. */
        bool may_be_cut = !window->ended && raw.size - valid < 4 && raw.data[raw.size - 1] >= 0x80;
        if (valid == raw.size || may_be_cut)
            raw.size = valid;
        else if (!decoder_open(&window->decoder, window->fallback))
            window->form.encoding = window->fallback;
    }
    if (window->form.encoding && window->weighs_utf8)
        window->utf8_balance += utf8_balance_of(raw);
    if (window->form.encoding)
        return decoder_convert(&window->decoder, raw, window->ended, &window->text);
    buffer_put(&window->text, raw.data, raw.size);
    return raw.size;
}

static void make_newlines(const struct window *window, uint8_t *text, size_t size)
{
    for (size_t at = 0; window->swaps_nul && at < size; at++)
        text[at] ^= text[at] == 0 || text[at] == '\n' ? '\n' : 0;
    for (size_t at = 0; window->form.cr_ends_lines && at < size; at++)
        if (text[at] == '\r' && (at + 1 == size || text[at + 1] != '\n'))
            text[at] = '\n';
}

/* Moves what has been read into the text. */
static int convert(struct window *window)
{
    struct buffer *text = &window->text;
    size_t start = text->size;
    if (window->raw.size)
        drop_front(&window->raw, 0, decode(window, buffer_bytes(&window->raw)));
    if (text->size == start)
        return buffer_status(text);
    make_newlines(window, text->data + start, text->size - start);
    if (window->dropping) {
        const uint8_t *newline = memchr(text->data + start, '\n', text->size - start);
        drop_front(text, start,
                   (newline ? (size_t)(newline - text->data) + 1 : text->size) - start);
        window->dropping = !newline;
    }
    return buffer_status(text);
}

static void forget_old_lines(struct window *window)
{
    size_t from = (size_t)(window->from - window->text_offset), kept = from;
    for (uint64_t lines = 0;
         kept && (lines < window->lines_kept || from - kept < margin_of(window)); lines++)
        kept = line_start(&window->text, 0, kept - 1);
    /* The newline before them stays too, to show that a line starts there. */
    size_t dropped = kept ? kept - 1 : 0;
    drop_front(&window->text, 0, dropped);
    window->text_offset += dropped;
}

/* A disk image may have no newline for gigabytes. Its lines are never printed, so, as in grep, a
 * NUL may end one. Returns whether there was one between `from` and `to`. */
static bool end_line_at_nul(struct window *window, size_t from, size_t to)
{
    uint8_t *nul = memrchr(window->text.data + from, 0, to - from);
    if (nul) {
        *nul = '\n';
        window->to = window->text_offset + (size_t)(nul + 1 - window->text.data);
    }
    return nul != NULL;
}

/* Reads until there are new lines with a margin after them, and sets `to`. Before it waits for a
 * pipe it gives out the lines that it has, and has their output sent. */
static int gather_lines(struct window *window)
{
    const struct buffer *text = &window->text;
    size_t from = (size_t)(window->from - window->text_offset), margin = margin_of(window);
    int result = convert(window);
    for (size_t searched = from; !result && !window->ended;) {
        bool waits = stream_would_wait(window->stream);
        if (text->size > searched + margin + (waits ? 0 : STRIDE)) {
            size_t start = line_start(text, searched, text->size - margin);
            if (start > searched) {
                window->to = window->text_offset + start;
                return 0;
            }
            if (window->form.binary && searched - from > BINARY_LINE_MAX &&
                end_line_at_nul(window, searched, text->size - margin))
                return 0;
            searched = text->size - margin;
        }
        if (text->size > FINDER_LINE_MAX)
            return -E2BIG;
        result = waits ? walker_flush(window->walker) : walker_commit(window->walker);
        if (!result && !(result = read_more(window)))
            result = convert(window);
    }
    window->to = window->text_offset + text->size;
    return result;
}

static int make_view(struct window *window)
{
    uint64_t end = window->text_offset + window->text.size;
    if (array_reserve(&window->pieces, &window->piece_capacity,
                      window->text.size / BLOCK_PLAIN_MAX + 3, sizeof *window->pieces))
        return -ENOMEM;
    size_t count = 0;
    for (uint64_t at = window->text_offset; at < end; at += window->pieces[count++].size) {
        uint64_t left = (at < window->from ? window->from
                         : at < window->to ? window->to
                                           : end) -
                        at;
        window->pieces[count] =
            (struct text_piece){.plain_offset = at,
                                .plain = window->text.data + (at - window->text_offset),
                                .size = left < BLOCK_PLAIN_MAX ? (uint32_t)left : BLOCK_PLAIN_MAX};
    }
    window->file = (struct text_file){window->pieces, count, end};
    return 1;
}

int window_slide(struct window *window)
{
    if (window->ended && !window->raw.size && window->to == window->text_offset + window->text.size)
        return 0;
    if (window->to > window->from)
        window->newlines_before += text_newlines_in(
            (struct bytes){window->text.data + (window->from - window->text_offset),
                           (size_t)(window->to - window->from)});
    window->from = window->to;
    forget_old_lines(window);
    int result = gather_lines(window);
    return result || window->to == window->from ? result : make_view(window);
}
