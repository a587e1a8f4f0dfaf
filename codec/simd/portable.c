/* The kernels in plain C. */
#include "codec/simd/byte_filter.h"
#include "codec/simd/codeword.h"

static size_t filter_bytes(const struct byte_filter *filter, const uint8_t *data, size_t from,
                           size_t size, uint16_t *offsets)
{
    /* The buckets whose first places allow the last byte, and the last two. */
    uint32_t one = filter->buckets[0][data[from - 1]];
    uint32_t two = filter->buckets[0][data[from - 2]] & filter->buckets[1][data[from - 1]];
    size_t count = 0;
    for (size_t at = from; at < size; at++) {
        uint8_t byte = data[at];
        offsets[count] = (uint16_t)at;
        count += (two & filter->buckets[2][byte]) != 0;
        two = one & filter->buckets[1][byte];
        one = filter->buckets[0][byte];
    }
    return count;
}

static size_t keep_members(struct dense_code code, struct rank_bits set, const uint8_t *codewords,
                           uint16_t *offsets, size_t count)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        uint16_t offset = offsets[i];
        offsets[kept] = offset;
        kept += rank_bits_has(set, codeword_rank_at(code, codewords, offset));
    }
    return kept;
}

static size_t decode_ranks(struct dense_code code, struct bytes codewords, uint32_t *ranks)
{
    size_t count = 0;
    /* The last continuer plus one, and what it makes with the one before. */
    uint32_t last = 0, row = 0;
    for (size_t at = 0; at < codewords.size; at++) {
        uint32_t byte = codewords.data[at];
        uint32_t continues = byte < code.c;
        ranks[count] = row * code.s + byte - code.c;
        count += 1 - continues;
        row = (last * code.c + byte + 1) & -continues;
        last = (byte + 1) & -continues;
    }
    return count;
}

const struct kernels *kernels_portable(void)
{
    static const struct kernels kernels = {"portable",   false,        0.0005,
                                           filter_bytes, keep_members, decode_ranks};
    return &kernels;
}
