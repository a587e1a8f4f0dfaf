/* An index's answer for one segment: the blocks in which something need not be looked for. */
#ifndef CODEC_SEARCH_INDEX_ANSWER_H
#define CODEC_SEARCH_INDEX_ANSWER_H

#include "codec/buffer.h"

/* Zeroed, it rules nothing out. */
struct index_answer {
    uint32_t *ruled_out; /* the blocks' stored offsets, ascending; the caller frees it */
    size_t count;
    size_t kept;         /* covered blocks that are not ruled out */
    uint64_t bytes_read; /* of the index */
};

/* Keeps the blocks that both rule out. */
void index_answer_intersect(struct index_answer *answer, const struct index_answer *other);
/* Adds the blocks that `other` rules out. Both are of one index. */
int index_answer_unite(struct index_answer *answer, const struct index_answer *other);

/* The general case of the next function. */
bool index_answer_seek(const struct index_answer *answer, uint32_t stored_offset, size_t *place);

/* `place` speeds up questions in ascending order. Start it at 0. */
static inline bool index_answer_rules_out(const struct index_answer *answer, uint32_t stored_offset,
                                          size_t *place)
{
    if (*place >= answer->count || answer->ruled_out[*place] != stored_offset)
        return index_answer_seek(answer, stored_offset, place);
    ++*place;
    return true;
}

#endif
