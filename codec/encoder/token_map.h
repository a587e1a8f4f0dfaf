/* Finds a token's number from its text: a flat open-addressed table.
 *
 * A short token lies in its slot, so finding it takes one cache line. A long one has its hash
 * there, and is compared with the owner's copy. One thread may add while others find.
 */
#ifndef CODEC_ENCODER_TOKEN_MAP_H
#define CODEC_ENCODER_TOKEN_MAP_H

#include "codec/encoder/tokenizer.h"

#include <stdatomic.h>

enum {
    TOKEN_MAP_UNKNOWN = (1 << 24) - 1, /* and all numbers are below it */
};

struct token_map_slot;

struct token_map {
    struct token_map_slot *slots;
    unsigned bits; /* there are 2^bits slots */
    size_t count;  /* belongs to the thread that adds */
    /* A long token's text starts at this base plus its place. */
    const uint8_t *long_text;
};

/* Makes a zeroed map usable, and lets it hold `count` tokens while it is at most half full.
 * Nobody may use it meanwhile. */
int token_map_reserve(struct token_map *map, size_t count);
void token_map_free(struct token_map *map);
/* How many tokens the map holds at its intended speed. It can take half as many again. */
size_t token_map_room(const struct token_map *map);

/* Here and below, 16 bytes can be read from the start of a token, however short. */
uint64_t token_map_hash(struct bytes token);
/* Adds a token of at most TOKEN_SIZE_MAX bytes that is not there yet. */
void token_map_add(struct token_map *map, struct bytes token, uint32_t place, uint32_t number);
uint32_t token_map_find(const struct token_map *map, struct bytes token);
/* Lists the indexes of the numbers that are TOKEN_MAP_UNKNOWN, and returns how many those are.
 * `unknown` has TOKEN_LIST_SIZE places. */
uint32_t token_map_list_unknown(const uint32_t *numbers, uint32_t count, uint32_t *unknown);
/* Finds every token of a block, and lists the unknown ones in that way. */
uint32_t token_map_find_all(const struct token_map *map, const struct tokenizer *tokenizer,
                            uint32_t *numbers, uint32_t *unknown);

#endif
