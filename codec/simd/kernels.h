/* The inner loops of search, in a portable, an AVX2 and an AVX-512 version.
 *
 * All versions keep the same contracts and read no byte outside their input. The best one that the
 * CPU can run is chosen on first use; SCDC_KERNEL=portable, avx2 or avx512 caps the choice.
 */
#ifndef CODEC_SIMD_KERNELS_H
#define CODEC_SIMD_KERNELS_H

#include "codec/buffer.h"
#include "codec/dense.h"

enum kernel_level {
    KERNEL_PORTABLE,
    KERNEL_AVX2,
    KERNEL_AVX512,
    KERNEL_LEVELS,
};

enum {
    KERNEL_SLACK = 64, /* items that a kernel may write past those it returns */
};

struct byte_filter;

/* A set of ranks, one bit each. Bit `universe` is 0, and stands for all higher ranks. */
struct rank_bits {
    const uint64_t *words;
    uint32_t universe;
};

static inline bool rank_bits_has(struct rank_bits bits, uint32_t rank)
{
    rank = rank < bits.universe ? rank : bits.universe;
    return bits.words[rank / 64] >> rank % 64 & 1;
}

struct kernels {
    const char *name;
    /* The filter tests each half of a byte on its own, and so lets more through. */
    bool by_nibbles;
    /* The share of codewords that one more group of buckets must rule out to pay for itself. */
    double group_cost;
    /* Lists the offsets in [from, size) that pass, and returns their number. `from` is 2 or more,
     * and `size` at most 65,536. */
    size_t (*filter)(const struct byte_filter *filter, const uint8_t *data, size_t from,
                     size_t size, uint16_t *offsets);
    /* Keeps those of the offsets, which are in order, at which a codeword of the set ends. Returns
     * their number. There is slack after them. */
    size_t (*members)(struct dense_code code, struct rank_bits set, const uint8_t *codewords,
                      uint16_t *offsets, size_t count);
    /* Writes the rank of each codeword, and returns their number. The bytes start at a codeword.
     * Damaged ones give any rank below dense_capacity(code, 3), so callers check them. */
    size_t (*ranks)(struct dense_code code, struct bytes codewords, uint32_t *ranks);
};

const struct kernels *kernels_current(void);
/* Makes a level the current one, for whatever is built from now on. False if the CPU lacks it. */
bool kernels_force(enum kernel_level level);

/* The versions. The last two give NULL on a CPU that cannot run them. */
const struct kernels *kernels_portable(void);
const struct kernels *kernels_avx2(void);
const struct kernels *kernels_avx512(void);

#endif
