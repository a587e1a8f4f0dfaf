#include "fs/search/walk/window.h"

#include "codec/search/finder.h"
#include "fs/search/text/lines.h"

#include <stdlib.h>
#include <string.h>

enum {
    MARGIN = 128 * 1024, /* on each side of the new lines */
    STRIDE = 1024 * 1024,
};

void window_free(struct window *window)
{
    buffer_free(&window->raw);
    buffer_free(&window->text);
    free(window->pieces);
}

int window_open(struct window *window, const struct walk_part *source, const char *encoding,
                size_t mark_size)
{
    window->source = source;
    window->source_offset = mark_size;
    window->from = window->to = window->text_offset = window->newlines_before = 0;
    window->damaged = window->dropping = false;
    buffer_clear(&window->raw);
    buffer_clear(&window->text);
    return decoder_open(&window->decoder, encoding);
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

/* Leaves out the lines that a damaged piece touches. */
static void skip_damage(struct window *window, size_t size, int cause)
{
    uint64_t file_size = window->source->file->size;
    walker_skipped(window->walker, window->source, window->source_offset, size, cause);
    window->source_offset += size;
    if (encoding_is_utf16(window->decoder.encoding) && window->source_offset < file_size)
        window->source_offset += window->source_offset % 2;
    window->raw.size = 0;
    window->text.size = line_start(&window->text, 0, window->text.size);
    window->damaged = window->dropping = true;
}

static int convert_piece(struct window *window)
{
    const struct text_file *file = window->source->file;
    uint64_t stretch_start, end, offset = window->source_offset;
    text_stretch_at(file, offset, &stretch_start, &end);
    size_t size = end - offset < BLOCK_PLAIN_MAX ? (size_t)(end - offset) : BLOCK_PLAIN_MAX;
    uint8_t *raw = buffer_reserve(&window->raw, size);
    int result = raw ? text_read(window->coder, file, window->source_offset, size, raw) : -ENOMEM;
    if (result == -EDAMAGED || result == -EIO) {
        skip_damage(window, size, result);
        return 0;
    }
    if (result)
        return result;
    window->raw.size += size;
    window->source_offset += size;

    struct buffer *text = &window->text;
    size_t start = text->size;
    drop_front(&window->raw, 0,
               decoder_convert(&window->decoder, buffer_bytes(&window->raw),
                               window->source_offset == file->size, text));
    if (window->dropping && text->size > start) {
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
    for (uint64_t lines = 0; kept && (lines < window->lines_kept || from - kept < MARGIN); lines++)
        kept = line_start(&window->text, 0, kept - 1);
    /* The newline before them stays too, to show that a line starts there. */
    size_t dropped = kept ? kept - 1 : 0;
    drop_front(&window->text, 0, dropped);
    window->text_offset += dropped;
}

/* Converts until there are new lines with a margin after them, and sets `to`. */
static int gather_lines(struct window *window)
{
    const struct buffer *text = &window->text;
    size_t from = (size_t)(window->from - window->text_offset), searched = from, to = from;
    while (to == from && window->source_offset < window->source->file->size) {
        int result = text->size > FINDER_LINE_MAX ? -E2BIG : convert_piece(window);
        if (!result)
            result = walker_commit(window->walker);
        if (result)
            return result;
        if (text->size < searched + STRIDE + MARGIN)
            continue;
        size_t start = line_start(text, searched, text->size - MARGIN);
        to = start > searched ? start : from;
        searched = text->size - MARGIN;
    }
    window->to = window->text_offset + (to == from ? text->size : to);
    return 0;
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
    if (window->to > window->from)
        window->newlines_before += text_newlines_in(
            (struct bytes){window->text.data + (window->from - window->text_offset),
                           (size_t)(window->to - window->from)});
    window->from = window->to;
    forget_old_lines(window);
    int result = gather_lines(window);
    return result || window->to == window->from ? result : make_view(window);
}
