#include "fs/search/text/lines.h"

#include "codec/error.h"
#include "codec/search/finder.h"

#include <string.h>

enum {
    STRIDE_FIRST = 512
};

void lines_free(struct line_reader *reader)
{
    buffer_free(&reader->text);
}

static void restart(struct line_reader *reader, uint64_t offset)
{
    buffer_clear(&reader->text);
    reader->text_offset = offset;
    reader->stride = STRIDE_FIRST;
}

void lines_open(struct line_reader *reader, const struct text_file *file)
{
    reader->file = file;
    restart(reader, 0);
}

static uint64_t text_end(const struct line_reader *reader)
{
    return reader->text_offset + reader->text.size;
}

void lines_offer(struct line_reader *reader, uint64_t offset, struct bytes text)
{
    if (text.size > BLOCK_PLAIN_MAX ||
        (offset >= reader->text_offset && offset + text.size <= text_end(reader)))
        return;
    /* With the newline before them, lines_rewind sees where the first one starts. */
    size_t before = offset > 0;
    restart(reader, offset - before);
    uint8_t *copy = buffer_reserve(&reader->text, before + text.size);
    if (!copy)
        return;
    *copy = '\n';
    memcpy(copy + before, text.data, text.size);
    reader->text.size = before + text.size;
}

bool text_stretch_at(const struct text_file *file, uint64_t offset, uint64_t *start, uint64_t *end)
{
    size_t index = text_piece_at(file, offset);
    const struct text_piece *pieces = file->pieces;
    if (index < file->piece_count && pieces[index].plain_offset <= offset) {
        *start = pieces[index].plain_offset;
        *end = *start + pieces[index].size;
        return true;
    }
    *start = index ? pieces[index - 1].plain_offset + pieces[index - 1].size : 0;
    *end = index < file->piece_count ? pieces[index].plain_offset : file->size;
    return false;
}

static size_t take_stride(struct line_reader *reader, uint64_t available)
{
    size_t size = available < reader->stride ? (size_t)available : reader->stride;
    if (reader->stride < BLOCK_PLAIN_MAX)
        reader->stride *= 2;
    return size;
}

static int decode(struct line_reader *reader, size_t size)
{
    uint8_t *out = buffer_reserve(&reader->text, size);
    int result =
        out ? text_read(reader->coder, reader->file, text_end(reader), size, out) : -ENOMEM;
    if (!result)
        reader->text.size += size;
    return result;
}

/* Decodes on, keeping only what lies from `kept` on. */
static int extend(struct line_reader *reader, uint64_t kept)
{
    size_t dropped = (size_t)(kept - reader->text_offset);
    if (dropped) {
        reader->text.size -= dropped;
        memmove(reader->text.data, reader->text.data + dropped, reader->text.size);
        reader->text_offset = kept;
    }
    uint64_t start, end;
    text_stretch_at(reader->file, text_end(reader), &start, &end);
    return decode(reader, take_stride(reader, end - text_end(reader)));
}

/* The offset of the first newline held at or after `from`, or the end of what is held. */
static uint64_t held_newline(const struct line_reader *reader, uint64_t from)
{
    size_t skip = (size_t)(from - reader->text_offset);
    if (skip == reader->text.size)
        return from;
    const uint8_t *newline = memchr(reader->text.data + skip, '\n', reader->text.size - skip);
    return newline ? reader->text_offset + (size_t)(newline - reader->text.data) : text_end(reader);
}

static void seek(struct line_reader *reader, uint64_t offset)
{
    if (offset < reader->text_offset || offset > text_end(reader))
        restart(reader, offset);
}

int lines_read(struct line_reader *reader, uint64_t offset, struct bytes *line)
{
    seek(reader, offset);
    uint64_t end = held_newline(reader, offset);
    while (end == text_end(reader) && end < reader->file->size) {
        int result = end - offset > FINDER_LINE_MAX ? -E2BIG : extend(reader, offset);
        if (result)
            return result;
        end = held_newline(reader, end);
    }
    *line =
        (struct bytes){reader->text.data + (offset - reader->text_offset), (size_t)(end - offset)};
    return 0;
}

int lines_align(struct line_reader *reader, uint64_t *offset, uint64_t limit)
{
    if (text_starts_line(reader->coder, reader->file, *offset))
        return 0;
    while (*offset < limit) {
        uint64_t start, end;
        if (!text_stretch_at(reader->file, *offset, &start, &end)) {
            *offset = end; /* no line ends in a hole */
            continue;
        }
        restart(reader, *offset);
        int result = decode(reader, (size_t)(end - *offset));
        if (result)
            return result;
        *offset = held_newline(reader, *offset);
        if (*offset < end) {
            ++*offset;
            break;
        }
    }
    if (*offset > limit)
        *offset = limit;
    return 0;
}

/* Makes the reader hold some bytes that end at `end`, from no further back than `floor`. */
static int hold_before(struct line_reader *reader, uint64_t end, uint64_t floor)
{
    if (end > reader->text_offset && end <= text_end(reader))
        return 0;
    uint64_t start, stretch_end;
    text_stretch_at(reader->file, end - 1, &start, &stretch_end);
    size_t size = take_stride(reader, end - (start > floor ? start : floor));
    buffer_clear(&reader->text);
    reader->text_offset = end - size;
    return decode(reader, size);
}

/* Finds the start of the line whose newline is at `end`. */
static bool find_line_start(struct line_reader *reader, uint64_t end, uint64_t floor,
                            uint64_t *start)
{
    for (uint64_t at = end; at > floor; at = reader->text_offset) {
        if (end - at > FINDER_LINE_MAX || hold_before(reader, at, floor))
            return false;
        const uint8_t *newline =
            memrchr(reader->text.data, '\n', (size_t)(at - reader->text_offset));
        if (newline) {
            *start = reader->text_offset + (size_t)(newline - reader->text.data) + 1;
            return true;
        }
    }
    *start = floor;
    return true;
}

uint64_t lines_rewind(struct line_reader *reader, uint64_t *offset, uint64_t floor, uint64_t wanted)
{
    uint64_t count = 0;
    if (*offset < reader->text_offset || *offset > text_end(reader))
        reader->stride = STRIDE_FIRST;
    while (count < wanted && floor < *offset && find_line_start(reader, *offset - 1, floor, offset))
        count++;
    return count;
}

int lines_restore_newlines(struct bytes *line, struct buffer *scratch)
{
    uint8_t *copy = buffer_reserve(scratch, line->size + 1);
    if (!copy)
        return -ENOMEM;
    for (size_t at = 0; at < line->size; at++)
        copy[at] = line->data[at] ? line->data[at] : '\n';
    line->data = copy;
    return 0;
}
