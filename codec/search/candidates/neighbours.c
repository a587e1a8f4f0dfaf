#include "codec/search/candidates/neighbours.h"

#include <limits.h>

_Static_assert(NEAR_SHIFT + NEIGHBOURS_MAX <= CHAR_BIT, "a token's marks are one byte");

/* The union of the marks within `reach` of an ordinal, among `count`. */
static unsigned marks_within(const uint8_t *marks, ptrdiff_t count, ptrdiff_t ordinal,
                             ptrdiff_t reach)
{
    ptrdiff_t first = ordinal + (reach < 0 ? reach : 1), last = ordinal + (reach < 0 ? -1 : reach);
    unsigned found = 0;
    for (ptrdiff_t at = first > 0 ? first : 0; at <= last && at < count; at++)
        found |= marks[at];
    return found;
}

/* Adds the bits from NEAR_SHIFT up to the marks of the spelled hits, and returns near_share. */
static double mark_near(const struct candidate_hits *hits, uint8_t *marks, uint32_t count)
{
    const struct plan *plan = hits->plan;
    size_t all_near = 0;
    for (size_t hit = 0; hit < hits->ordinal_count; hit++) {
        uint32_t ordinal = hits->ordinals[hit];
        unsigned near = 0;
        for (size_t i = 0; i < plan->neighbour_count; i++) {
            ptrdiff_t reach = plan->neighbour_reaches[i];
            near |= (reach ? marks_within(marks, (ptrdiff_t)count, (ptrdiff_t)ordinal, reach)
                           : UINT_MAX) &
                    1U << i;
        }
        marks[ordinal] |= (uint8_t)(near << NEAR_SHIFT);
        all_near += near + 1 == 1U << plan->neighbour_count;
    }
    return hits->ordinal_count ? (double)all_near / (double)hits->ordinal_count : 1;
}

static unsigned test_columns(struct passing_tokens *work, struct block_coder *coder,
                             const struct block *block, struct candidate_hits *hits)
{
    const struct plan *plan = hits->plan;
    uint8_t *marks;
    unsigned passed;
    if (passing_tokens_mark(work, plan->neighbour_probes, plan->neighbour_count, coder, block,
                            &marks, &passed))
        return UINT_MAX; /* decoding finds the damage */
    hits->neighbour_marks = marks;
    if (plan->has_reach)
        hits->near_share = marks ? mark_near(hits, marks, block->spelled_count) : 0;
    return passed;
}

unsigned neighbours_test(struct passing_tokens *work, struct block_coder *coder,
                         const struct block *block, unsigned unknown, struct candidate_hits *hits)
{
    if (block->spelled_form == SPELLED_COLUMNS)
        return unknown & test_columns(work, coder, block, hits);
    unsigned passed = unknown;
    for (size_t i = 0; i < hits->plan->neighbour_count; i++) {
        const struct token_probe *probe = hits->plan->neighbour_probes[i];
        struct bytes tokens;
        if ((unknown >> i & 1) && !probe->tests_all && !block_spelled(coder, block, &tokens) &&
            !passing_tokens_of_list(work, probe, tokens) && work->count == 0)
            passed &= ~(1U << i);
    }
    return passed;
}
