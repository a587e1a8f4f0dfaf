#include "codec/search/candidates/spelled.h"

#include "codec/block_format.h"
#include "codec/error.h"
#include "codec/vocab_tables.h"

#include <stdlib.h>

void spelled_scan_free(struct spelled_scan *scan)
{
    buffer_free(&scan->scratch);
    free(scan->starts);
    free(scan->ends);
}

static int note_token(void *context, size_t offset, const struct term *term)
{
    struct spelled_scan *scan = context;
    (void)term;
    if (array_reserve(&scan->starts, &scan->start_capacity, scan->start_count + 1,
                      sizeof *scan->starts))
        return -ENOMEM;
    scan->starts[scan->start_count++] = (uint32_t)offset;
    return 0;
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
            uint32_t escapes = walk->traits[ranks[i]] & TRAIT_ESCAPES;
            spelled += escapes < TRAIT_ESCAPES ? escapes >> TRAIT_ESCAPE_SHIFT
                                               : walk->shapes[ranks[i]].escapes;
            at += dense_short_length(walk->code, ranks[i]);
        }
    }
    walk->coded_offset = at;
    walk->spelled_count = spelled;
    return status;
}

static int locate(struct spelled_scan *scan, const struct plan *plan, const struct block *block,
                  struct bytes tokens)
{
    if (array_reserve(&scan->ends, &scan->end_capacity, scan->start_count, sizeof *scan->ends))
        return -ENOMEM;
    struct escape_walk walk = {.block = block,
                               .code = plan->set.code,
                               .shapes = vocab_grammar(plan->vocab)->shapes,
                               .traits = plan->traits,
                               .universe = plan->set.universe};
    uint32_t counted = 0, ordinal = 0;
    for (size_t i = 0; i < scan->start_count; i++) {
        struct bytes between = {tokens.data + counted, scan->starts[i] - counted};
        ordinal += (uint32_t)text_newlines_in(between);
        counted = scan->starts[i];
        if (ordinal < walk.spelled_count)
            continue;
        int status = walk_past(&walk, ordinal);
        if (status)
            return status;
        scan->ends[scan->end_count++] = (uint16_t)(walk.coded_offset - 1);
    }
    return 0;
}

static size_t count_while(struct bytes text, size_t from, bool digits)
{
    size_t at = from;
    while (at < text.size && (text.data[at] >= '0' && text.data[at] <= '9') == digits)
        at++;
    return at - from;
}

/* A number has one run of digits, so a term can lie in one only if it has at most one, and if what
 * stands before and after that fits in the affixes. Folding makes no text longer. */
static void want_columns(struct column_filter *filter, struct bytes text)
{
    size_t before = count_while(text, 0, false), digits = count_while(text, before, true);
    size_t after = count_while(text, before + digits, false);
    if (before + digits + after < text.size)
        return;
    for (size_t prefix = 0; prefix <= NUMBER_AFFIX_MAX; prefix++) {
        for (size_t suffix = 0; suffix <= NUMBER_AFFIX_MAX; suffix++) {
            bool fits =
                digits ? before <= prefix && after <= suffix : before <= prefix || before <= suffix;
            if (fits && digits < filter->digits_min[prefix][suffix])
                filter->digits_min[prefix][suffix] = (uint8_t)digits;
        }
    }
}

static void choose_columns(struct spelled_scan *scan, const struct token_probe *probe)
{
    if (scan->probe == probe)
        return;
    scan->probe = probe;
    memset(&scan->columns, UINT8_MAX, sizeof scan->columns);
    for (size_t i = 0; i < probe->term_count; i++)
        want_columns(&scan->columns, probe->terms[i].text);
}

/* Gives all of the block's spelled tokens, unless some columns alone tell that none passes. */
static int take_tokens(struct spelled_scan *scan, struct block_coder *coder,
                       const struct block *block, struct bytes *tokens, bool *is_all)
{
    int status = block_spelled_among(coder, block, &scan->columns, tokens, is_all);
    if (status || *is_all)
        return status;
    status = probe_test(scan->probe, *tokens, &scan->scratch, note_token, scan);
    *is_all = scan->start_count > 0;
    scan->start_count = 0;
    return status || !*is_all ? status : block_spelled(coder, block, tokens);
}

static int stop_at_token(void *context, size_t offset, const struct term *term)
{
    (void)context, (void)offset, (void)term;
    return 1;
}

bool spelled_scan_rules_out(struct spelled_scan *scan, struct block_coder *coder,
                            const struct token_probe *probe, const struct block *block)
{
    for (size_t i = 0; i < probe->term_count; i++)
        if (probe->tests_all ||
            count_while(probe->terms[i].text, 0, false) < probe->terms[i].text.size)
            return false;
    struct bytes tokens;
    bool is_all;
    choose_columns(scan, probe);
    return block_spelled_among(coder, block, &scan->columns, &tokens, &is_all) == 0 &&
           probe_test(probe, tokens, &scan->scratch, stop_at_token, NULL) == 0;
}

int spelled_scan_block(struct spelled_scan *scan, struct block_coder *coder,
                       const struct plan *plan, struct text_block *stored,
                       const struct block *block, bool leaves_filter)
{
    const struct token_probe *probe = plan->probe;
    scan->start_count = scan->end_count = 0;
    struct bytes tokens;
    bool is_all;
    choose_columns(scan, probe);
    int status = take_tokens(scan, coder, block, &tokens, &is_all);
    if (status || !is_all)
        return status;
    if (leaves_filter && (probe->bloom || tokens.size == 0))
        bloom_filter_attach(&stored->bloom, stored->segment->bloom_budget, tokens,
                            block->spelled.size, &scan->scratch);
    status = probe_test(probe, tokens, &scan->scratch, note_token, scan);
    if (status || scan->start_count == 0)
        return status;
    if (probe->tests_all)
        qsort(scan->starts, scan->start_count, sizeof *scan->starts, compare_u32);
    return locate(scan, plan, block, tokens);
}
