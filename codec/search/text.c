#include "codec/search/text.h"

#include "codec/error.h"

#include <string.h>

int text_block_open(struct text_block *stored, struct block *block)
{
    const struct text_segment *segment = stored->segment;
    if (!atomic_load_explicit(&stored->verified, memory_order_relaxed)) {
        int status = segment->verify(stored);
        if (status)
            return status;
        atomic_store_explicit(&stored->verified, true, memory_order_relaxed);
    }
    int status = block_parse(
        (struct bytes){segment->base + stored->stored_offset, stored->stored_size}, block);
    if (status)
        return status;
    bool dense = block->kind == BLOCK_DENSE;
    if (block->plain_size != stored->plain_size || (dense && !segment->vocab) ||
        (!dense && (stored->flags & TEXT_BLOCK_DENSE)))
        return -EDAMAGED;
    return 0;
}

size_t text_piece_at(const struct text_file *file, uint64_t plain_offset)
{
    size_t low = 0, high = file->piece_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (file->pieces[middle].plain_offset + file->pieces[middle].size > plain_offset)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* The part of a piece that lies in [from, to), which it must overlap. */
static struct text_piece clip(struct text_piece piece, uint64_t from, uint64_t to)
{
    piece.is_cut_at_lines = false;
    if (from > piece.plain_offset) {
        uint32_t cut = (uint32_t)(from - piece.plain_offset);
        if (piece.block)
            piece.skip = (uint16_t)(piece.skip + cut);
        else
            piece.plain += cut;
        piece.plain_offset = from;
        piece.size -= cut;
    }
    if (to - piece.plain_offset < piece.size)
        piece.size = (uint32_t)(to - piece.plain_offset);
    return piece;
}

static int read_piece(struct block_coder *coder, const struct text_piece *piece, uint8_t *out)
{
    if (!piece->block) {
        memcpy(out, piece->plain, piece->size);
        return 0;
    }
    struct block block;
    int status = text_block_open(piece->block, &block);
    if (status)
        return status;
    return block_decode(coder, piece->block->segment->vocab, &block, piece->skip, piece->size, out);
}

int text_read(struct block_coder *coder, const struct text_file *file, uint64_t plain_offset,
              size_t size, uint8_t *out)
{
    uint64_t at = plain_offset, end = plain_offset + size;
    for (size_t i = text_piece_at(file, at);
         at < end && i < file->piece_count && file->pieces[i].plain_offset < end; i++) {
        struct text_piece part = clip(file->pieces[i], at, end);
        memset(out + (at - plain_offset), 0, (size_t)(part.plain_offset - at));
        int status = read_piece(coder, &part, out + (part.plain_offset - plain_offset));
        if (status)
            return status;
        at = part.plain_offset + part.size;
    }
    if (at < end)
        memset(out + (at - plain_offset), 0, (size_t)(end - at));
    return 0;
}

size_t text_newlines_in(struct bytes plain)
{
    /* A fixed trip count and a narrow sum let compilers vectorize the inner loop. */
    enum {
        STRIDE = 64
    };
    size_t total = 0, at = 0;
    for (; plain.size - at >= STRIDE; at += STRIDE) {
        uint8_t sum = 0;
        for (size_t i = 0; i < STRIDE; i++)
            sum = (uint8_t)(sum + (plain.data[at + i] == '\n'));
        total += sum;
    }
    for (; at < plain.size; at++)
        total += plain.data[at] == '\n';
    return total;
}

/* Not inlined, so that only callers who decode pay for the stack. */
__attribute__((noinline)) static int
count_by_decoding(struct block_coder *coder, const struct text_piece *piece, uint64_t *newlines)
{
    uint8_t plain[BLOCK_PLAIN_MAX];
    int status = read_piece(coder, piece, plain);
    if (!status)
        *newlines += text_newlines_in((struct bytes){plain, piece->size});
    return status;
}

static int count_in_piece(struct block_coder *coder, const struct text_piece *piece,
                          uint64_t *newlines)
{
    if (!piece->block) {
        *newlines += text_newlines_in((struct bytes){piece->plain, piece->size});
        return 0;
    }
    if (!text_piece_is_dense_block(piece))
        return count_by_decoding(coder, piece, newlines);
    struct block block;
    int status = text_block_open(piece->block, &block);
    if (!status)
        *newlines += block.newlines;
    return status;
}

int text_count_newlines(struct block_coder *coder, const struct text_file *file, uint64_t from,
                        uint64_t to, uint64_t *newlines)
{
    *newlines = 0;
    for (size_t i = text_piece_at(file, from);
         from < to && i < file->piece_count && file->pieces[i].plain_offset < to; i++) {
        struct text_piece part = clip(file->pieces[i], from, to);
        int status = count_in_piece(coder, &part, newlines);
        if (status)
            return status;
    }
    return 0;
}

bool text_starts_line(struct block_coder *coder, const struct text_file *file,
                      uint64_t plain_offset)
{
    if (plain_offset == 0)
        return true;
    size_t index = text_piece_at(file, plain_offset - 1);
    if (index == file->piece_count || file->pieces[index].plain_offset >= plain_offset)
        return false;
    const struct text_piece *piece = &file->pieces[index];
    if (piece->plain_offset + piece->size == plain_offset && text_piece_ends_line(piece))
        return true;
    struct text_piece last = clip(*piece, plain_offset - 1, plain_offset);
    if (last.block && last.skip + 1U == last.block->plain_size)
        return false;
    uint8_t byte;
    return read_piece(coder, &last, &byte) == 0 && byte == '\n';
}
