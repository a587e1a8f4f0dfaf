#include "fs/search/text/sniff.h"

#include "fs/search/text/form.h"

#include <string.h>

enum {
    /* Compressed data of more than this size has a NUL, in all but one case in ten million. */
    SMALL_FILE_MAX = 4096,
    CHUNK = 16 * 1024,
    CHARACTER_TAIL_MAX = 3, /* bytes after a character's first */
};

static size_t at_most(uint64_t size, size_t most)
{
    return size < most ? (size_t)size : most;
}

static bool piece_has_nul(struct block_coder *coder, const struct text_file *file,
                          const struct text_piece *piece, size_t size)
{
    if (!piece->block)
        return memchr(piece->plain, 0, size) != NULL;
    if (!(piece->block->flags & TEXT_BLOCK_HAS_NUL))
        return false;
    if (size == piece->block->plain_size)
        return true;
    uint8_t plain[FORM_HEAD_SIZE];
    return !text_read(coder, file, piece->plain_offset, size, plain) && memchr(plain, 0, size);
}

bool sniff_is_binary(struct block_coder *coder, const struct text_file *file)
{
    size_t end = at_most(file->size, FORM_HEAD_SIZE);
    for (size_t at = 0, i = 0; at < end; i++) {
        if (i == file->piece_count || file->pieces[i].plain_offset != at)
            return true; /* a hole */
        size_t size = at_most(file->pieces[i].size, end - at);
        if (piece_has_nul(coder, file, &file->pieces[i], size))
            return true;
        at += size;
    }
    return false;
}

bool sniff_may_have_magic(const struct text_file *file)
{
    const struct text_piece *first = file->pieces;
    if (!file->piece_count || !first->block)
        return file->piece_count > 0;
    bool unsure = first->skip || file->size <= SMALL_FILE_MAX;
    return first->block->flags & (unsure ? TEXT_BLOCK_NOT_UTF8 : TEXT_BLOCK_MARKED);
}

bool sniff_may_lack_newline(const struct text_file *file)
{
    const struct text_piece *first = file->pieces;
    return file->piece_count && !(first->block && (first->block->flags & TEXT_BLOCK_ENDS_LINE) &&
                                  first->size == first->block->plain_size);
}

static bool piece_is_surely_utf8(const struct text_piece *piece)
{
    if (!piece->block)
        return utf8_valid_prefix((struct bytes){piece->plain, piece->size}) == piece->size;
    uint8_t flags = piece->block->flags;
    return (flags & TEXT_BLOCK_ASCII) ||
           (!(flags & TEXT_BLOCK_NOT_UTF8) && piece->size == piece->block->plain_size);
}

/* Checks `size` bytes, with enough of their neighbours to see characters that cross their ends. */
static bool chunk_is_utf8(struct block_coder *coder, const struct text_file *file, uint64_t offset,
                          size_t size)
{
    uint8_t plain[CHUNK + 2 * CHARACTER_TAIL_MAX];
    size_t before = at_most(offset, CHARACTER_TAIL_MAX);
    size_t total = before + size + at_most(file->size - offset - size, CHARACTER_TAIL_MAX);
    if (text_read(coder, file, offset - before, total, plain))
        return true;
    size_t start = before;
    while (start && (plain[start] & 0xc0) == 0x80)
        start--;
    return start + utf8_valid_prefix((struct bytes){plain + start, total - start}) >= before + size;
}

bool sniff_is_utf8(struct block_coder *coder, const struct text_file *file, uint64_t from,
                   uint64_t to)
{
    for (size_t i = from ? text_piece_at(file, from) : 0;
         i < file->piece_count && file->pieces[i].plain_offset < to; i++) {
        const struct text_piece *piece = &file->pieces[i];
        if (piece_is_surely_utf8(piece))
            continue;
        for (size_t at = 0; at < piece->size; at += CHUNK)
            if (!chunk_is_utf8(coder, file, piece->plain_offset + at,
                               at_most(piece->size - at, CHUNK)))
                return false;
    }
    return true;
}

bool sniff_is_surely_utf8(const struct text_file *file)
{
    for (size_t i = 0; i < file->piece_count; i++)
        if (!piece_is_surely_utf8(&file->pieces[i]))
            return false;
    return true;
}
