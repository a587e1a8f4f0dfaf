#include "codec/search/index/postings.h"

#include <endian.h>
#include <string.h>

enum {
    NUMBER_BITS_MAX = 24
};

static unsigned floor_log2(uint32_t number)
{
    return 31U - (unsigned)__builtin_clz(number);
}

static uint32_t low_bits(uint64_t bits, unsigned count)
{
    return (uint32_t)(bits & (((uint64_t)1 << count) - 1));
}

static void put_bits(struct postings_writer *writer, uint32_t bits, unsigned count)
{
    writer->bits |= (uint64_t)bits << writer->count;
    writer->count += count;
    if (writer->count >= 32) {
        buffer_put_u32(writer->out, (uint32_t)writer->bits);
        writer->bits >>= 32;
        writer->count -= 32;
    }
}

void postings_flush(struct postings_writer *writer)
{
    for (unsigned done = 0; done < writer->count; done += 8)
        buffer_put_u8(writer->out, (uint8_t)(writer->bits >> done));
    writer->bits = writer->count = 0;
}

void postings_put_number(struct postings_writer *writer, uint32_t number)
{
    unsigned width = floor_log2(number);
    put_bits(writer, 1U << width, width + 1);
    put_bits(writer, low_bits(number, width), width);
}

/* A value below `choices`, in floor(log2(choices)) bits or one more. The values that need the extra
 * bit are the lowest and the highest ones, and share their other bits in pairs. */
static void put_choice(struct postings_writer *writer, uint32_t value, uint32_t choices)
{
    unsigned width = floor_log2(choices);
    uint32_t low = low_bits(value, width);
    put_bits(writer, value, width + (low < choices - (1U << width)));
}

/* The runs lie in [low, end). */
static void put_between(struct postings_writer *writer, const uint16_t *runs, uint32_t count,
                        uint32_t low, uint32_t end)
{
    while (count && count < end - low) {
        uint32_t half = count / 2, middle = runs[half];
        put_choice(writer, middle - low - half, end - low - count + 1);
        put_between(writer, runs, half, low, middle);
        runs += half + 1;
        count -= half + 1;
        low = middle + 1;
    }
}

void postings_put_runs(struct postings_writer *writer, const uint16_t *runs, uint32_t count,
                       uint32_t run_count)
{
    put_between(writer, runs, count, 0, run_count);
}

/* At least the next 57 bits. */
static inline uint64_t peek(const struct postings_reader *reader)
{
    size_t at = reader->position / 8, size = reader->bytes.size;
    uint64_t bits = 0;
    if (at + sizeof bits <= size)
        memcpy(&bits, reader->bytes.data + at, sizeof bits);
    else if (at < size)
        memcpy(&bits, reader->bytes.data + at, size - at);
    return le64toh(bits) >> reader->position % 8;
}

uint32_t postings_get_number(struct postings_reader *reader)
{
    uint64_t bits = peek(reader);
    if (!low_bits(bits, NUMBER_BITS_MAX + 1))
        return 0;
    unsigned width = (unsigned)__builtin_ctzll(bits);
    reader->position += 2 * width + 1;
    return 1U << width | low_bits(bits >> (width + 1), width);
}

static inline uint32_t get_choice(struct postings_reader *reader, uint32_t choices)
{
    uint64_t bits = peek(reader);
    unsigned width = floor_log2(choices);
    width += low_bits(bits, width) < choices - (1U << width);
    reader->position += width;
    return low_bits(bits, width);
}

static void get_between(struct postings_reader *reader, uint32_t count, uint32_t low, uint32_t end,
                        uint64_t *runs)
{
    while (count && count < end - low) {
        uint32_t half = count / 2, middle = low + half + get_choice(reader, end - low - count + 1);
        if (runs)
            runs[middle / 64] |= (uint64_t)1 << middle % 64;
        if (half)
            get_between(reader, half, low, middle, runs);
        count -= half + 1;
        low = middle + 1;
    }
    for (uint32_t run = low; runs && count && run < end; run++)
        runs[run / 64] |= (uint64_t)1 << run % 64;
}

void postings_get_runs(struct postings_reader *reader, uint32_t count, uint32_t run_count,
                       uint64_t *runs)
{
    get_between(reader, count, 0, run_count, runs);
}
