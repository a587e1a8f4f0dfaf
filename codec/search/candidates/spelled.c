#include "codec/search/candidates/spelled.h"

#include "codec/block_format.h"
#include "codec/error.h"
#include "codec/vocab_tables.h"

#include <stdlib.h>

void spelled_scan_free(struct spelled_scan *scan)
{
    passing_tokens_free(&scan->passing);
    free(scan->ends);
}

enum {
    WALK_STRIDE = 64
};

/* A walk along a block's codewords that counts their escapes. */
struct escape_walk {
    const struct block *block;
    struct dense_code code;
    const struct vocab_packed_shape *shapes;
    const uint8_t *traits;
    uint32_t universe;
    uint32_t coded_offset, spelled_count;
};

/* Jumps to the last step that has at most `ordinal` spelled tokens before it, if that is ahead. */
static int jump(struct escape_walk *walk, uint32_t ordinal)
{
    uint32_t first = walk->coded_offset / BLOCK_STEP + 1, low = first;
    struct block_position step;
    for (uint32_t high = block_step_count(walk->block->payload.size) + 1; low < high;) {
        uint32_t middle = (low + high) / 2;
        int status = block_step(walk->block, middle, &step);
        if (status)
            return status;
        if (step.spelled_count > ordinal)
            high = middle;
        else
            low = middle + 1;
    }
    if (low == first)
        return 0;
    int status = block_step_before(walk->block, walk->code, (low - 1) * BLOCK_STEP, &step);
    if (!status && step.coded_offset > walk->coded_offset) {
        walk->coded_offset = step.coded_offset;
        walk->spelled_count = step.spelled_count;
    }
    return status;
}

/* Stops just after the codeword that uses the spelled token with this ordinal. */
static int walk_past(struct escape_walk *walk, uint32_t ordinal)
{
    struct bytes payload = walk->block->payload;
    int status = jump(walk, ordinal);
    uint32_t at = walk->coded_offset, spelled = walk->spelled_count;
    while (!status && spelled <= ordinal) {
        uint32_t ranks[WALK_STRIDE + KERNEL_SLACK];
        size_t size = payload.size - at < WALK_STRIDE ? payload.size - at : WALK_STRIDE;
        size_t count =
            kernels_current()->ranks(walk->code, (struct bytes){payload.data + at, size}, ranks);
        if (count == 0)
            return -EDAMAGED;
        for (size_t i = 0; i < count && spelled <= ordinal; i++) {
            if (ranks[i] >= walk->universe)
                return -EDAMAGED;
            spelled += trait_escapes(walk->traits[ranks[i]], &walk->shapes[ranks[i]]);
            at += dense_short_length(walk->code, ranks[i]);
        }
    }
    walk->coded_offset = at;
    walk->spelled_count = spelled;
    return status;
}

int spelled_scan_locate(struct spelled_scan *scan, const struct plan *plan,
                        const struct block *block)
{
    const struct passing_tokens *passing = &scan->passing;
    scan->end_count = 0;
    if (passing->count == 0)
        return 0;
    if (array_reserve(&scan->ends, &scan->end_capacity, passing->count, sizeof *scan->ends))
        return -ENOMEM;
    struct escape_walk walk = {.block = block,
                               .code = plan->set.code,
                               .shapes = vocab_grammar(plan->vocab)->shapes,
                               .traits = plan->traits,
                               .universe = plan->set.universe};
    for (size_t i = 0; i < passing->count; i++) {
        if (passing->indexes[i] < walk.spelled_count)
            continue;
        int status = walk_past(&walk, passing->indexes[i]);
        if (status)
            return status;
        scan->ends[scan->end_count++] = (uint16_t)(walk.coded_offset - 1);
    }
    return 0;
}

int spelled_scan_block(struct spelled_scan *scan, struct block_coder *coder,
                       const struct token_probe *probe, struct text_block *stored,
                       const struct block *block, bool leaves_filter)
{
    if (block->spelled_form == SPELLED_COLUMNS)
        return passing_tokens_of_columns(&scan->passing, probe, coder, block);
    struct bytes tokens;
    int status = block_spelled(coder, block, &tokens);
    if (status)
        return status;
    if (leaves_filter && (probe->bloom || tokens.size == 0))
        bloom_filter_attach(&stored->bloom, stored->segment->bloom_budget, tokens,
                            block->spelled.size, &scan->passing.scratch);
    return passing_tokens_of_list(&scan->passing, probe, tokens);
}
