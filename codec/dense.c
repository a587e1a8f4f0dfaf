#include "codec/dense.h"

uint64_t dense_capacity(struct dense_code code, unsigned digits)
{
    uint64_t capacity = 0;
    for (; digits > 0; digits--) {
        if (__builtin_mul_overflow(capacity, code.c, &capacity) ||
            __builtin_add_overflow(capacity, code.s, &capacity))
            return UINT64_MAX;
    }
    return capacity;
}

size_t dense_length(struct dense_code code, uint64_t rank)
{
    size_t length = 1;
    for (uint64_t row = rank / code.s; row > 0; row = (row - 1) / code.c)
        length++;
    return length;
}

size_t dense_encode(struct dense_code code, uint64_t rank, uint8_t *out)
{
    size_t length = dense_length(code, rank);
    size_t at = length - 1;
    out[at] = (uint8_t)(code.c + rank % code.s);
    for (uint64_t row = rank / code.s; row > 0; row = (row - 1) / code.c)
        out[--at] = (uint8_t)((row - 1) % code.c);
    return length;
}

size_t dense_decode(struct dense_code code, const uint8_t *digits, size_t size, uint64_t *rank)
{
    uint64_t row = 0;
    for (size_t at = 0; at < size; at++) {
        if (digits[at] >= code.c) {
            *rank = row * code.s + digits[at] - code.c;
            return at + 1;
        }
        row = row * code.c + digits[at] + 1;
    }
    return 0;
}

enum {
    STRIDES = 1024
};

/* Sums of the counts from any rank to the last, in a small fixed space. */
struct tail_sums {
    const uint64_t *counts;
    size_t rank_count;
    size_t stride;
    uint64_t from_stride[STRIDES + 1];
};

static void tail_sums_init(struct tail_sums *sums, const uint64_t *counts, size_t rank_count)
{
    *sums = (struct tail_sums){counts, rank_count, rank_count / STRIDES + 1, {0}};
    size_t rank = rank_count;
    for (size_t index = STRIDES; index-- > 0;) {
        sums->from_stride[index] = sums->from_stride[index + 1];
        for (; rank > index * sums->stride; rank--)
            sums->from_stride[index] += counts[rank - 1];
    }
}

static uint64_t tail_sum(const struct tail_sums *sums, size_t first_rank)
{
    size_t index = first_rank / sums->stride;
    uint64_t sum = sums->from_stride[index];
    for (size_t rank = index * sums->stride; rank < first_rank; rank++)
        sum -= sums->counts[rank];
    return sum;
}

/* Each occurrence costs one digit for every length whose first rank it has reached. */
static uint64_t text_size(struct dense_code code, const struct tail_sums *sums)
{
    uint64_t size = 0;
    for (size_t first_rank = 0; first_rank < sums->rank_count;
         first_rank = first_rank * code.c + code.s)
        size += tail_sum(sums, first_rank);
    return size;
}

uint64_t dense_text_size(struct dense_code code, const uint64_t *counts, size_t rank_count)
{
    struct tail_sums sums;
    tail_sums_init(&sums, counts, rank_count);
    return text_size(code, &sums);
}

struct dense_code dense_best(unsigned radix, const uint64_t *counts, size_t rank_count,
                             uint64_t room)
{
    struct tail_sums sums;
    tail_sums_init(&sums, counts, rank_count);
    /* If no code has the room, the one that comes closest. */
    uint32_t roomiest = (radix + 1) / 3;
    struct dense_code best = {roomiest, radix - roomiest};
    uint64_t best_size = UINT64_MAX;
    for (uint32_t s = radix - 1; s > 0; s--) {
        struct dense_code code = {s, radix - s};
        if (dense_capacity(code, DENSE_CODEWORD_MAX) < room)
            continue;
        uint64_t size = text_size(code, &sums);
        if (size < best_size) {
            best = code;
            best_size = size;
        }
    }
    return best;
}
