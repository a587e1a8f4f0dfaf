#include "codec/search/words/split.h"

#include "codec/byte_masks.h"

#include <string.h>

static uint64_t ascii_word_bytes(const uint8_t *bytes)
{
    return mask_between(bytes, 'a', 'z') | mask_between(bytes, 'A', 'Z') |
           mask_between(bytes, '0', '9') | mask_equal(bytes, '_');
}

/* Adds the characters of runs among the `wide` bytes of a chunk. Cuts `*size` back to the start of
 * a character that the chunk's end would split. */
static uint64_t wide_run_bytes(struct split *split, struct bytes rest, uint64_t wide, size_t *size)
{
    uint64_t in_runs = 0;
    while (wide) {
        size_t at = (size_t)__builtin_ctzll(wide), end = at;
        unsigned properties = character_take(rest, &end);
        if (end > MASK_BYTES) {
            *size = at;
            break;
        }
        uint64_t character = mask_first(end - at) << at;
        in_runs |= properties & IN_RUN ? character : 0;
        if ((properties & IN_RUN) && !(properties & CHARACTER_WORD))
            split->mixed_end = split->end + end;
        wide &= ~character;
    }
    return in_runs;
}

bool split_refill(struct split *split)
{
    while (!split->edges && split->end < split->text.size) {
        struct bytes rest = {split->text.data + split->end, split->text.size - split->end};
        size_t size = rest.size < MASK_BYTES ? rest.size : MASK_BYTES;
        uint8_t padded[MASK_BYTES] = {0};
        const uint8_t *chunk = size < MASK_BYTES ? memcpy(padded, rest.data, size) : rest.data;
        uint64_t in_runs = ascii_word_bytes(chunk) |
                           wide_run_bytes(split, rest, mask_between(chunk, 0x80, 0xff), &size);
        split->edges = (in_runs ^ (in_runs << 1 | split->in_run)) & mask_first(size);
        split->in_run = in_runs >> (size - 1) & 1;
        split->start = split->end;
        split->end += size;
    }
    return split->edges;
}

/* A mark that the tokenizer counts as a letter starts a word even after a CJK character, so that
 * every word starts where a token does. */
bool run_next_word(struct bytes run, struct run_word *word)
{
    size_t start, end = word->span.end;
    unsigned properties;
    do {
        if ((start = end) == run.size)
            return false;
        properties = character_take(run, &end);
    } while (!(properties & (CHARACTER_WORD | CHARACTER_CJK)));
    word->cjk = properties & CHARACTER_CJK;
    for (size_t next = end; end < run.size; end = next) {
        properties = character_take(run, &next);
        if (properties & CHARACTER_WORD ? word->cjk : !(properties & CHARACTER_MARK))
            break;
    }
    word->span = (struct span){start, end};
    return true;
}
