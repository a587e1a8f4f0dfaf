#include "codec/search/index_answer.h"

#include <errno.h>
#include <stdlib.h>

void index_answer_intersect(struct index_answer *answer, const struct index_answer *other)
{
    size_t count = 0;
    for (size_t i = 0, j = 0; i < answer->count && j < other->count;) {
        uint32_t ours = answer->ruled_out[i], theirs = other->ruled_out[j];
        if (ours == theirs)
            answer->ruled_out[count++] = ours;
        i += ours <= theirs;
        j += theirs <= ours;
    }
    answer->kept += answer->count - count;
    answer->count = count;
}

int index_answer_unite(struct index_answer *answer, const struct index_answer *other)
{
    uint32_t *both = malloc((answer->count + other->count + 1) * sizeof *both);
    if (!both)
        return -ENOMEM;
    size_t count = 0, covered = other->count + other->kept;
    for (size_t i = 0, j = 0; i < answer->count || j < other->count;) {
        uint64_t ours = i < answer->count ? answer->ruled_out[i] : UINT64_MAX;
        uint64_t theirs = j < other->count ? other->ruled_out[j] : UINT64_MAX;
        both[count++] = (uint32_t)(ours < theirs ? ours : theirs);
        i += ours <= theirs;
        j += theirs <= ours;
    }
    free(answer->ruled_out);
    *answer = (struct index_answer){both, count, count < covered ? covered - count : 0,
                                    answer->bytes_read};
    return 0;
}

bool index_answer_seek(const struct index_answer *answer, uint32_t stored_offset, size_t *place)
{
    const uint32_t *offsets = answer->ruled_out;
    size_t at = *place; /* should be the first offset that is not below the one wanted */
    if (at > answer->count || (at < answer->count && offsets[at] < stored_offset) ||
        (at && offsets[at - 1] >= stored_offset)) {
        size_t high = answer->count;
        for (at = 0; at < high;) {
            size_t middle = at + (high - at) / 2;
            if (offsets[middle] < stored_offset)
                at = middle + 1;
            else
                high = middle;
        }
    }
    bool found = at < answer->count && offsets[at] == stored_offset;
    *place = at + found;
    return found;
}
