#include "codec/search/candidates/excerpt.h"

#include "codec/block_format.h"
#include "codec/byte_masks.h"
#include "codec/error.h"
#include "codec/search/candidates/lexicon.h"
#include "codec/search/candidates/trait_sums.h"
#include "codec/search/text.h"

#include <endian.h>
#include <stdlib.h>

enum {
    /* An entry may be written whole, with its space and in strides, before the size is checked. */
    TEXT_ROOM = BLOCK_PLAIN_MAX + 2 * VOCAB_PHRASE_MAX + VOCAB_TEXT_SLACK,
    SEEK_STRIDE = 128,
    SUM_STRIDE = 8,
    STEP_BYTES_MAX = BLOCK_STEP + DENSE_CODEWORD_MAX,
};

int excerpt_init(struct excerpt *excerpt, struct block_coder *coder)
{
    *excerpt = (struct excerpt){.coder = coder, .kernels = kernels_current()};
    excerpt->ranks = malloc((BLOCK_PLAIN_MAX + KERNEL_SLACK) * sizeof *excerpt->ranks);
    excerpt->text = malloc(TEXT_ROOM);
    return excerpt->ranks && excerpt->text ? 0 : -ENOMEM;
}

void excerpt_free(struct excerpt *excerpt)
{
    free(excerpt->ranks);
    free(excerpt->text);
    buffer_free(&excerpt->passing_cells);
}

void excerpt_open(struct excerpt *excerpt, const struct vocab *vocab, uint32_t vocab_size,
                  const struct block *block, bool tracks_offsets)
{
    excerpt->block = block;
    excerpt->vocab = vocab;
    excerpt->tables = vocab_grammar(vocab);
    excerpt->traits = lexicon_traits(vocab);
    excerpt->code = vocab_code(vocab);
    excerpt->vocab_size = vocab_size;
    excerpt->position = (struct block_position){0};
    excerpt->tracks_offsets = tracks_offsets;
    excerpt->spelled = (struct bytes){NULL, 0};
    excerpt->spelled_ordinal = 0;
    excerpt->spelled_offset = 0;
}

static size_t decode_ranks(const struct excerpt *excerpt, size_t from, size_t to, uint32_t *ranks)
{
    struct bytes codewords = {excerpt->block->payload.data + from, to - from};
    return excerpt->kernels->ranks(excerpt->code, codewords, ranks);
}

int excerpt_choose(struct excerpt *excerpt, size_t from, size_t to)
{
    excerpt->coded_offset = (uint32_t)from;
    excerpt->cells.indexes = NULL;
    excerpt->rank_count = decode_ranks(excerpt, from, to, excerpt->ranks);
    unsigned traits = 0;
    for (size_t i = 0; i < excerpt->rank_count; i++) {
        if (excerpt->ranks[i] >= excerpt->vocab_size)
            return -EDAMAGED;
        __builtin_prefetch(&excerpt->tables->cells[excerpt->ranks[i]]);
        traits |= excerpt->traits[excerpt->ranks[i]];
    }
    excerpt->has_escapes = traits & TRAIT_ESCAPES;
    return 0;
}

void excerpt_adopt(struct excerpt *excerpt, const struct excerpt_codewords *codewords)
{
    excerpt->cells = codewords->cells;
    excerpt->rank_count = codewords->count;
    excerpt->has_escapes = codewords->has_escapes;
    excerpt->coded_offset = codewords->position.coded_offset;
    if (codewords->is_counted)
        excerpt->position = codewords->position;
}

/* Moves forward to the spelled token with this ordinal, or to their end. */
static int seek_spelled(struct excerpt *excerpt, uint32_t ordinal)
{
    if (!excerpt->spelled.size) {
        int status = block_spelled(excerpt->coder, excerpt->block, &excerpt->spelled);
        if (status)
            return status;
    }
    struct bytes tokens = excerpt->spelled;
    size_t at = excerpt->spelled_offset, left = ordinal - excerpt->spelled_ordinal;
    while (tokens.size - at >= SEEK_STRIDE) {
        size_t passed = text_newlines_in((struct bytes){tokens.data + at, SEEK_STRIDE});
        if (passed >= left)
            break;
        left -= passed;
        at += SEEK_STRIDE;
    }
    for (; left > 0; at++) {
        if (at >= tokens.size)
            return -EDAMAGED;
        left -= tokens.data[at] == '\n';
    }
    excerpt->spelled_ordinal = ordinal;
    excerpt->spelled_offset = at;
    return 0;
}

/* Adds the bytes of the spelled tokens from `first` up to the position. */
static int add_spelled_sizes(struct excerpt *excerpt, uint32_t first)
{
    uint32_t end = excerpt->position.spelled_count;
    int status = seek_spelled(excerpt, first);
    size_t start = excerpt->spelled_offset;
    if (!status)
        status = seek_spelled(excerpt, end);
    excerpt->position.plain_offset += (uint32_t)(excerpt->spelled_offset - start) - (end - first);
    return status;
}

/* Adds up shapes[1] to shapes[count], which zeros follow up to a whole stride. Each is a packed
 * shape with its first member in the lowest byte. */
static void add_shapes(const uint32_t *shapes, size_t count, struct block_position *at)
{
    uint32_t sizes = 0, newlines = 0, escapes = 0;
    for (size_t done = 0; done < count; done += SUM_STRIDE) {
        for (size_t i = 0; i < SUM_STRIDE; i++) {
            uint32_t before = shapes[done + i], shape = shapes[done + i + 1];
            sizes +=
                (shape & 255) + (before / VOCAB_ENDS_WORD >> 24 & shape >> 24 & VOCAB_STARTS_WORD);
            newlines += shape >> 8 & 255;
            escapes += shape >> 16 & 255;
        }
    }
    at->plain_offset += sizes;
    at->newlines += newlines;
    at->spelled_count += escapes;
    at->after_word = shapes[count] >> 24 & VOCAB_ENDS_WORD;
}

/* Moves the position over at most BLOCK_STEP bytes. The loads get a loop of their own, so that
 * their misses overlap. */
static int advance(struct excerpt *excerpt, uint32_t to)
{
    struct block_position at = excerpt->position;
    uint32_t found[1 + STEP_BYTES_MAX + KERNEL_SLACK], first = at.spelled_count;
    if (to - at.coded_offset > STEP_BYTES_MAX)
        return -EDAMAGED;
    size_t count = decode_ranks(excerpt, at.coded_offset, to, found + 1);
    const struct vocab_packed_shape *shapes = excerpt->tables->shapes;
    for (size_t i = 1, size = excerpt->vocab_size; i <= count; i++) {
        if (found[i] >= size)
            return -EDAMAGED;
        uint32_t shape;
        memcpy(&shape, &shapes[found[i]], sizeof shape);
        found[i] = le32toh(shape);
    }
    found[0] = at.after_word ? VOCAB_ENDS_WORD << 24 : 0;
    memset(found + 1 + count, 0, SUM_STRIDE * sizeof *found);
    add_shapes(found, count, &at);
    at.coded_offset = to;
    excerpt->position = at;
    return at.spelled_count > first ? add_spelled_sizes(excerpt, first) : 0;
}

static int locate_with_offset(struct excerpt *excerpt, uint32_t to)
{
    if (to / BLOCK_STEP > excerpt->position.coded_offset / BLOCK_STEP) {
        struct block_position step;
        int status = block_step_before(excerpt->block, excerpt->code, to, &step);
        if (status)
            return status;
        if (step.coded_offset > excerpt->position.coded_offset)
            excerpt->position = step;
    }
    return advance(excerpt, to);
}

/* Over at most BLOCK_STEP bytes. */
static int count_between(const struct excerpt *excerpt, uint32_t from, uint32_t to,
                         struct trait_counts *counts)
{
    uint32_t ranks[STEP_BYTES_MAX + KERNEL_SLACK];
    uint8_t traits[STEP_BYTES_MAX + TRAITS_SLACK];
    if (to - from > STEP_BYTES_MAX)
        return -EDAMAGED;
    size_t count = codewords_look_up(
        excerpt->code, (struct bytes){excerpt->block->payload.data + from, to - from},
        (struct bytes){excerpt->traits, excerpt->vocab_size}, ranks, traits);
    if (count == SIZE_MAX)
        return -EDAMAGED;
    *counts = traits_count(traits, ranks, count, excerpt->tables->shapes);
    return 0;
}

/* Counts from the nearest place that is known, which may lie ahead. With locate_with_offset in its
 * place, grep -n for a word of middling frequency takes a quarter longer on prose. */
static int locate_by_counts(struct excerpt *excerpt, uint32_t to)
{
    const struct block *block = excerpt->block;
    struct block_position *at = &excerpt->position;
    uint32_t step = (to + BLOCK_STEP / 2) / BLOCK_STEP * BLOCK_STEP;
    int status = 0;
    if ((step > to ? step - to : to - step) < to - at->coded_offset) {
        *at = (struct block_position){.coded_offset = (uint32_t)block->payload.size,
                                      .newlines = block->newlines,
                                      .spelled_count = block->spelled_count};
        if (step < block->payload.size)
            status = block_step_before(block, excerpt->code, step, at);
    }
    bool forward = at->coded_offset <= to;
    struct trait_counts between = {0, 0};
    if (!status)
        status = count_between(excerpt, forward ? at->coded_offset : to,
                               forward ? to : at->coded_offset, &between);
    *at = (struct block_position){.coded_offset = to,
                                  .newlines = forward ? at->newlines + between.newlines
                                                      : at->newlines - between.newlines,
                                  .spelled_count = forward ? at->spelled_count + between.escapes
                                                           : at->spelled_count - between.escapes};
    return status;
}

int excerpt_locate(struct excerpt *excerpt)
{
    uint32_t to = excerpt->coded_offset;
    if (to == excerpt->position.coded_offset)
        return 0;
    return excerpt->tracks_offsets ? locate_with_offset(excerpt, to)
                                   : locate_by_counts(excerpt, to);
}

/* Of the first of the tokens, which may be overread. tokens.size or more if it has no newline. */
static inline size_t first_token_size(struct bytes tokens)
{
    const uint64_t ones = 0x0101010101010101;
    size_t size = 0;
    for (uint64_t eight; size < tokens.size; size += sizeof eight) {
        memcpy(&eight, tokens.data + size, sizeof eight);
        eight = le64toh(eight) ^ ones * '\n';
        uint64_t zeros = (eight - ones) & ~eight & ones * 0x80; /* the lowest is exact */
        if (zeros)
            return size + (size_t)__builtin_ctzll(zeros) / 8;
    }
    return size;
}

/* Writes an entry with its spelled tokens, taken from `*tokens`. NULL if they run out. */
static uint8_t *put_with_escapes(const struct excerpt *excerpt, const struct vocab_cell *cell,
                                 struct bytes *tokens, uint8_t *out)
{
    const uint8_t *text = excerpt->cells.text + cell->outline.text_offset;
    const uint8_t *limit = excerpt->text + BLOCK_PLAIN_MAX;
    struct bytes rest = *tokens;
    size_t done = 0, text_size = cell->size;
    for (size_t i = 0, escapes = cell->outline.escapes; i < escapes; i++) {
        size_t gap = text[text_size + i], size = first_token_size(rest);
        out = copy_loosely(out, text + done, gap - done);
        done = gap;
        if (size >= rest.size || (ptrdiff_t)size > limit - out)
            return NULL;
        out = copy_loosely(out, rest.data, size);
        rest = (struct bytes){rest.data + size + 1, rest.size - size - 1};
    }
    *tokens = rest;
    return copy_loosely(out, text + done, text_size - done);
}

/* Whether the text is in the cell cannot be predicted, so there is no branch on it. */
static inline uint8_t *put_plain(const uint8_t *outline, const struct vocab_cell *cell,
                                 uint8_t *out)
{
    const uint8_t *text = cell->text, *apart = outline + vocab_outline_offset(cell);
    __asm__("" : "+r"(apart));
    text = cell->flags & VOCAB_OUTLINE ? apart : text;
    return copy_loosely(out, text, cell->size);
}

static uint32_t count_escapes(const struct excerpt *excerpt)
{
    uint32_t count = 0;
    for (size_t i = 0; i < excerpt->rank_count; i++) {
        const struct vocab_cell *cell = &excerpt->cells.cells[excerpt->cells.indexes[i]];
        count += cell->flags & VOCAB_ESCAPES ? cell->outline.escapes : 0;
    }
    return count;
}

static int find_spelled(struct excerpt *excerpt, struct bytes *tokens)
{
    int status = excerpt_locate(excerpt);
    if (!status && excerpt->block->spelled_form == SPELLED_COLUMNS)
        return block_spelled_range(excerpt->coder, excerpt->block, excerpt->position.spelled_count,
                                   count_escapes(excerpt), tokens);
    if (!status)
        status = seek_spelled(excerpt, excerpt->position.spelled_count);
    if (status || excerpt->spelled_offset >= excerpt->spelled.size)
        return status ? status : -EDAMAGED;
    *tokens = (struct bytes){excerpt->spelled.data + excerpt->spelled_offset,
                             excerpt->spelled.size - excerpt->spelled_offset};
    return 0;
}

/* Also tells where the last codeword's text starts. */
static int decode(struct excerpt *excerpt, struct bytes *text, size_t *last_start)
{
    struct bytes tokens = {excerpt->text, 0};
    int status = excerpt->tracks_offsets ? excerpt_locate(excerpt) : 0;
    if (!status && !excerpt->cells.indexes)
        status = vocab_cells_of(excerpt->vocab,
                                (struct vocab_ranks){excerpt->ranks, (uint32_t)excerpt->rank_count},
                                0, &excerpt->passing_cells, &excerpt->cells);
    if (!status && excerpt->has_escapes)
        status = find_spelled(excerpt, &tokens);
    if (status)
        return status;
    const struct vocab_cells cells = excerpt->cells;
    uint8_t *out = excerpt->text, *last = out, *limit = out + BLOCK_PLAIN_MAX;
    unsigned after_word = excerpt->position.after_word;
    for (size_t i = 0, count = excerpt->rank_count; i < count; i++) {
        const struct vocab_cell *cell = &cells.cells[cells.indexes[i]];
        unsigned flags = cell->flags;
        *out = ' ';
        out += after_word & flags;
        after_word = flags / VOCAB_ENDS_WORD & 1;
        last = out;
        out = flags & VOCAB_ESCAPES ? put_with_escapes(excerpt, cell, &tokens, out)
                                    : put_plain(cells.text, cell, out);
        if (!out || out > limit)
            return -EDAMAGED;
    }
    *text = (struct bytes){excerpt->text, (size_t)(out - excerpt->text)};
    *last_start = (size_t)(last - excerpt->text);
    return 0;
}

int excerpt_decode(struct excerpt *excerpt, struct bytes *text)
{
    size_t last_start;
    return decode(excerpt, text, &last_start);
}

/* The offset just after a number of newlines, from `at` on. Text may be overread here. */
static size_t after_newlines(struct bytes text, size_t at, size_t count)
{
    for (; count > 0 && at < text.size; at += MASK_BYTES) {
        uint64_t newlines = mask_equal(text.data + at, '\n') & mask_first(text.size - at);
        for (; newlines && count > 1; count--)
            newlines &= newlines - 1;
        if (newlines)
            return at + (size_t)__builtin_ctzll(newlines) + 1;
    }
    return at < text.size ? at : text.size;
}

int excerpt_decode_lines(struct excerpt *excerpt, struct excerpt_lines *lines)
{
    struct bytes text;
    size_t last_start;
    int status = lines->is_numbered ? excerpt_locate(excerpt) : 0;
    if (!status)
        status = decode(excerpt, &text, &last_start);
    if (status)
        return status;
    size_t end =
        lines->kept == SIZE_MAX ? text.size : after_newlines(text, last_start, lines->kept);
    size_t start = after_newlines((struct bytes){text.data, end}, 0, lines->dropped);
    lines->text = (struct bytes){text.data + start, end - start};
    lines->plain_offset = excerpt->position.plain_offset + start;
    lines->newlines_before = excerpt->position.newlines + lines->dropped;
    return 0;
}
