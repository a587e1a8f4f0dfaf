#include "fs/store/cut.h"

#include <string.h>
#include <xxhash.h>

/* Takes the line end at which the bytes before it have the least hash. After a shift by a few
 * bytes that one is nearly always still in the window, and still the least. */
size_t cut_first_block(struct bytes plain)
{
    enum {
        CONTEXT = 64,
    };
    if (plain.size <= BLOCK_PLAIN_MAX)
        return plain.size;
    const uint8_t *end = plain.data + BLOCK_PLAIN_MAX, *best = NULL;
    uint64_t least = UINT64_MAX;
    for (const uint8_t *at = plain.data + CUT_FULL_BLOCK;
         (at = memchr(at, '\n', (size_t)(end - at))); at++) {
        uint64_t hash = XXH3_64bits(at - CONTEXT, CONTEXT);
        if (hash <= least) {
            least = hash;
            best = at;
        }
    }
    return best ? (size_t)(best - plain.data) + 1 : block_cut(plain);
}
