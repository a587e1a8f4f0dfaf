#include "codec/search/index_answer.h"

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
