/* The layout of blocks: headers and steps. */
#include "codec/block_format.h"

#include "codec/cursor.h"
#include "codec/error.h"

/* A step's fields are as wide as the block's totals need: at most 3 * 17 + 1 bits together. */
struct step_widths {
    unsigned plain, newlines, spelled, all;
};

static unsigned bit_width(uint32_t value)
{
    return value ? 32 - (unsigned)__builtin_clz(value) : 0;
}

static struct step_widths step_widths(const struct block *block)
{
    struct step_widths widths = {bit_width(block->plain_size - 1), bit_width(block->newlines),
                                 bit_width(block->spelled_count), 0};
    widths.all = 1 + widths.plain + widths.newlines + widths.spelled;
    return widths;
}

static size_t steps_size(const struct block *block)
{
    return (block_step_count(block->payload.size) * step_widths(block).all + 7) / 8;
}

static void put_steps(const struct block *block, const struct block_position *positions,
                      struct buffer *out)
{
    struct step_widths widths = step_widths(block);
    uint64_t bits = 0;
    unsigned bit_count = 0;
    for (uint32_t i = 0; i < block_step_count(block->payload.size); i++) {
        uint64_t step = positions[i].spelled_count;
        step = step << widths.newlines | positions[i].newlines;
        step = step << widths.plain | positions[i].plain_offset;
        bits |= (step << 1 | positions[i].after_word) << bit_count;
        for (bit_count += widths.all; bit_count >= 8; bit_count -= 8, bits >>= 8)
            buffer_put_u8(out, (uint8_t)bits);
    }
    if (bit_count)
        buffer_put_u8(out, (uint8_t)bits);
}

void block_put_dense(const struct block *block, const struct block_position *positions,
                     struct buffer *out)
{
    unsigned flags = (block_step_count(block->payload.size) ? TAG_STEPS : 0) |
                     (block->spelled_count ? TAG_SPELLED : 0) |
                     (block->spelled_form == SPELLED_PACKED ? TAG_PACKED : 0) |
                     (block->spelled_form == SPELLED_COLUMNS ? TAG_COLUMNS : 0);
    buffer_put_u8(out, (uint8_t)(BLOCK_DENSE | flags));
    buffer_put_varint(out, block->plain_size);
    buffer_put_varint(out, block->newlines);
    if (flags & TAG_SPELLED)
        buffer_put_varint(out, block->spelled_count);
    if (flags)
        buffer_put_varint(out, block->payload.size);
    buffer_put(out, block->payload.data, block->payload.size);
    put_steps(block, positions, out);
    buffer_put(out, block->spelled.data, block->spelled.size);
}

static bool parse_dense(struct cursor *cursor, unsigned flags, struct block *block)
{
    block->newlines = (uint32_t)cursor_bounded(cursor, block->plain_size);
    if (flags & TAG_SPELLED)
        block->spelled_count = (uint32_t)cursor_bounded(cursor, block->plain_size);
    block->payload = flags ? cursor_sized(cursor) : cursor_bytes(cursor, cursor->left);
    if (block->payload.size == 0 ||
        block->payload.size > (size_t)block->plain_size * DENSE_CODEWORD_MAX)
        return false;
    block->steps = cursor_bytes(cursor, steps_size(block));
    block->spelled = cursor_bytes(cursor, cursor->left);
    block->spelled_form = flags & TAG_PACKED    ? SPELLED_PACKED
                          : flags & TAG_COLUMNS ? SPELLED_COLUMNS
                                                : SPELLED_PLAIN;

    unsigned expected = block_step_count(block->payload.size) ? TAG_STEPS : 0;
    if (block->spelled_count)
        expected |= TAG_SPELLED | (flags & TAG_PACKED ? TAG_PACKED : flags & TAG_COLUMNS);
    return flags == expected && (block->spelled.size > 0) == (block->spelled_count > 0) &&
           block->spelled.size <= BLOCK_SPELLED_MAX;
}

int block_parse(struct bytes stored, struct block *block)
{
    struct cursor cursor = cursor_over(stored);
    unsigned tag = cursor_u8(&cursor);
    uint64_t plain_size = tag == BLOCK_RAW ? cursor.left : cursor_varint(&cursor);
    if (plain_size == 0 || plain_size > BLOCK_PLAIN_MAX)
        return -EDAMAGED;
    *block = (struct block){.kind = (enum block_kind)(tag & TAG_KIND),
                            .plain_size = (uint32_t)plain_size};
    bool sound;
    if (block->kind == BLOCK_DENSE) {
        sound = parse_dense(&cursor, tag - BLOCK_DENSE, block);
    } else {
        block->payload = cursor_bytes(&cursor, cursor.left);
        sound = tag <= BLOCK_ZSTD && block->payload.size > 0 && block->payload.size <= plain_size;
    }
    return sound && !cursor.failed ? 0 : -EDAMAGED;
}

static uint32_t take_bits(uint64_t *bits, unsigned width)
{
    uint32_t value = (uint32_t)*bits & ((1U << width) - 1);
    *bits >>= width;
    return value;
}

int block_step(const struct block *block, uint32_t index, struct block_position *position)
{
    struct step_widths widths = step_widths(block);
    size_t first_bit = (size_t)(index - 1) * widths.all;
    size_t left = block->steps.size - first_bit / 8;
    uint64_t bits = 0;
    if (left >= sizeof bits)
        memcpy(&bits, block->steps.data + first_bit / 8, sizeof bits);
    else
        memcpy(&bits, block->steps.data + first_bit / 8, left);
    bits = le64toh(bits) >> first_bit % 8;

    position->after_word = take_bits(&bits, 1);
    position->plain_offset = take_bits(&bits, widths.plain);
    position->newlines = take_bits(&bits, widths.newlines);
    position->spelled_count = take_bits(&bits, widths.spelled);
    bool sound = position->plain_offset < block->plain_size &&
                 position->newlines <= block->newlines &&
                 position->spelled_count <= block->spelled_count;
    return sound ? 0 : -EDAMAGED;
}

int block_step_before(const struct block *block, struct dense_code code, uint32_t coded_offset,
                      struct block_position *position)
{
    /* A step's codeword starts up to two bytes before the byte that it holds. */
    uint64_t index = ((uint64_t)coded_offset + DENSE_CODEWORD_MAX - 1) / BLOCK_STEP;
    uint32_t count = block->kind == BLOCK_DENSE ? block_step_count(block->payload.size) : 0;
    for (index = index < count ? index : count; index > 0; index--) {
        uint32_t start = (uint32_t)index * BLOCK_STEP;
        for (unsigned i = 1; i < DENSE_CODEWORD_MAX && block->payload.data[start - 1] < code.c; i++)
            start--;
        if (start <= coded_offset) {
            position->coded_offset = start;
            return block_step(block, (uint32_t)index, position);
        }
    }
    *position = (struct block_position){0};
    return 0;
}
