/* The hash functions of the Bloom filters: which bits stand for an n-gram.
 *
 * Grams are read from a window: eight bytes of a list, the last of them lowest. All bits of one
 * gram lie in one word, so a test is one load.
 */
#ifndef CODEC_SEARCH_BLOOM_GRAM_MARKS_H
#define CODEC_SEARCH_BLOOM_GRAM_MARKS_H

#include <stdint.h>

/* What a filter lists. With fewer bits for each gram, it tells more by listing less. */
enum bloom_grade {
    GRADE_FOLDED, /* runs of four bytes, in any case */
    GRADE_CASED,  /* and a bit for their case */
    GRADE_FULL,   /* and another; also runs of three, single bytes and the ends of whole tokens */
    GRADES,
};

struct gram_mark {
    uint32_t hash; /* chooses the word */
    uint64_t bits;
};

static inline uint64_t gram_hash(uint64_t key)
{
    return key * 0x9e3779b97f4a7c15;
}

/* Makes ASCII letters alike in either case, along with some other bytes. */
static inline uint64_t gram_without_case(uint64_t window)
{
    return window | 0x2020202020202020;
}

/* The bit that a hash chooses first, or second. */
static inline uint64_t gram_bit(uint64_t hash, unsigned which)
{
    return (uint64_t)1 << (hash >> (26 + 6 * which) & 63);
}

static inline uint32_t gram_word(uint32_t hash, uint32_t word_count)
{
    return (uint32_t)((uint64_t)hash * word_count >> 32);
}

/* Whether the window's last `size` bytes, 3 or 4, lie within one token and its newlines. */
static inline int gram_is_whole(uint64_t window, unsigned size)
{
    return ((uint8_t)(window >> 8) != '\n') & (size < 4 || (uint8_t)(window >> 16) != '\n');
}

/* To find it in any case, ask with GRADE_FOLDED. */
static inline struct gram_mark gram_mark_four(uint64_t window, enum bloom_grade grade)
{
    uint64_t folded = gram_hash((uint32_t)gram_without_case(window));
    uint64_t exact = (uint32_t)window * 0xff51afd7ed558ccd;
    return (struct gram_mark){(uint32_t)(folded >> 32),
                              gram_bit(folded, 0) |
                                  (grade >= GRADE_CASED ? gram_bit(exact, 0) : 0) |
                                  (grade >= GRADE_FULL ? gram_bit(exact, 1) : 0)};
}

static inline struct gram_mark gram_mark_three(uint64_t window)
{
    uint64_t hash = gram_hash((gram_without_case(window) & 0xffffff) | 1ULL << 32);
    return (struct gram_mark){(uint32_t)(hash >> 32), gram_bit(hash, 0)};
}

/* A term may have nothing but its byte or its token, so these set two bits. */
static inline struct gram_mark gram_mark_twice(uint64_t key)
{
    uint64_t hash = gram_hash(key);
    hash = gram_hash(hash ^ hash >> 32);
    return (struct gram_mark){(uint32_t)(hash >> 32), gram_bit(hash, 0) | gram_bit(hash, 1)};
}

static inline struct gram_mark gram_mark_byte(uint8_t byte)
{
    return gram_mark_twice((uint8_t)gram_without_case(byte));
}

/* The window ends with the newline after a token of `size` bytes. */
static inline struct gram_mark gram_mark_token(uint64_t window, uint64_t size)
{
    unsigned foreign = size < 7 ? 7 - (unsigned)size : 0;
    return gram_mark_twice((gram_without_case(window) << 8 * foreign) + size);
}

#endif
