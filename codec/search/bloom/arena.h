/* The memory of all Bloom filters in a process, which never passes one budget.
 *
 * It is one mapping of huge pages, handed out in order: a search then reads its filters from front
 * to back, and a place in it takes only 24 bits. Memory comes back a chunk at a time, which suits
 * filters that are made, and dropped, a segment at a time. Any thread may call.
 */
#ifndef CODEC_SEARCH_BLOOM_ARENA_H
#define CODEC_SEARCH_BLOOM_ARENA_H

#include "codec/buffer.h"

enum {
    BLOOM_ARENA_SIZE = 96 * 1024 * 1024,
    BLOOM_WORDS_MAX = 4096, /* of one filter */
};

/* Takes 1 to BLOOM_WORDS_MAX words of any contents, and tells their place. False without room. */
bool bloom_arena_take(uint32_t word_count, uint32_t *place);
void bloom_arena_give_back(uint32_t place);
/* Places count from here. Valid once something has been taken. */
uint64_t *bloom_arena_words(void);
/* The bytes that cannot be taken now. */
size_t bloom_arena_used(void);

#endif
