#include "codec/search/lines/coded_scan.h"

#include "codec/byte_masks.h"
#include "codec/search/lines/automaton_scan.h"

#include <stdlib.h>

/* Costs, in about the time that it takes to decode one plain byte of a whole block. */
enum {
    LINE_COST = 300,   /* of one that is decoded on its own, besides its bytes */
    OFFSET_COST = 500, /* more, if its offset is wanted */
    SWEEP_TABLE_COST = 300000,
    BLOCK_COST = 2000,
    SPELLED_COST = 4,   /* per stored byte */
    COLUMN_COST = 12,   /* more, per token in columns */
    AUTOMATON_COST = 1, /* per byte of codewords, beyond a sweep */
    /* What a hit costs more after a filter than after a sweep, and more again if its line's
     * number is wanted. */
    WINDOW_COST = 100,
    NUMBER_COST = 300,

    /* After so many blocks in a row with too many hits, only one block in so many is scanned. */
    CROWDED_RUN = 4,
    /* The choice between filter and sweep goes by about so many of the last blocks. */
    BLOCKS_REMEMBERED = 8,
};

struct coded_scan {
    struct line_report *report;
    struct candidate_worker *scanner; /* NULL if there is nothing to look up */
    struct hit_lines lines;
    struct automaton_scan automaton;
    uint64_t crowded_blocks; /* the last so many had too many hits, or were taken to */
    double sweep_gain;       /* what sweeping the last blocks saved, or would have */
    double total_gain;       /* the same for all blocks that it would have helped */

    /* The block in hand. */
    const struct text_piece *piece;
    struct block block;
    struct candidate_hits hits;
};

int coded_scan_create(struct candidate_scanner *scanner, struct codeword_automaton *automaton,
                      struct line_report *report, bool exact, struct coded_scan **scan)
{
    struct coded_scan *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->report = report;
    const struct probes *probes = candidate_scanner_probes(scanner);
    made->automaton = (struct automaton_scan){
        automaton, &made->lines, .has_literal = probes->count && probes->items[0].bloom};
    int status = hit_lines_init(&made->lines, report, exact);
    if (!status && probes->count)
        status = candidate_worker_create(scanner, &made->scanner);
    if (status) {
        coded_scan_destroy(made);
        return status;
    }
    *scan = made;
    return 0;
}

void coded_scan_destroy(struct coded_scan *scan)
{
    if (!scan)
        return;
    candidate_worker_destroy(scan->scanner);
    hit_lines_free(&scan->lines);
    free(scan);
}

/* Looks every codeword up, and lists the hits among them, the spelled ones included. */
static int sweep(struct coded_scan *scan, size_t *count)
{
    struct rank_window *window = &scan->lines.window;
    const struct candidate_hits *hits = &scan->hits;
    struct bytes table = {candidate_sweep_table(scan->scanner), hits->plan->set.universe};
    int status =
        table.data ? hit_lines_open_whole(&scan->lines, scan->piece, &scan->block, table) : -ENOMEM;
    if (status)
        return status;
    struct escape_cursor cursor = {0, 0};
    for (size_t i = 0; i < hits->ordinal_count; i++) {
        size_t index = rank_window_find_escape(window, hits->ordinals[i], &cursor);
        if (index >= window->count)
            return -EDAMAGED;
        window->traits[index] |= TRAIT_IS_MEMBER;
    }
    uint32_t *end = scan->lines.indexes;
    for (uint32_t at = 0; at < window->count; at += MASK_BYTES)
        for (uint64_t bits = mask_high(window->traits + at); bits; bits &= bits - 1)
            *end++ = at + (uint32_t)__builtin_ctzll(bits);
    *count = (size_t)(end - scan->lines.indexes);
    return 0;
}

static void weigh_sweep(struct coded_scan *scan, size_t hit_count)
{
    unsigned wanted = line_report_wanted(scan->report) & (FIND_NUMBERS | FIND_OFFSETS);
    bool numbers = wanted == FIND_NUMBERS && !scan->hits.plan->selective;
    double gain = (double)hit_count * (WINDOW_COST + (numbers ? NUMBER_COST : 0)) -
                  (double)scan->block.payload.size * scan->hits.plan->sweep_cost;
    scan->sweep_gain += gain - scan->sweep_gain / BLOCKS_REMEMBERED;
    scan->total_gain += gain > 0 ? gain : 0;
}

/* Whether most hits of the last scan were proof. */
static bool hits_prove(const struct coded_scan *scan)
{
    return scan->lines.is_exact && scan->hits.plan && scan->hits.plan->probe->decisive;
}

static bool has_too_many_hits(const struct coded_scan *scan, size_t count)
{
    const struct plan *plan = scan->hits.plan;
    const struct block *block = &scan->block;
    bool proves = hits_prove(scan);
    if (proves && !line_report_wanted(scan->report))
        return false;
    /* A probe without a Bloom query comes from a long list or from classes, which the matcher is
     * slow to find in a whole block. */
    uint64_t lines = 1 + 2 * hit_lines_context(&scan->lines, block);
    uint64_t line_cost = LINE_COST + lines * 2 * (block->plain_size / (block->newlines + 1)) +
                         (line_report_wanted(scan->report) & FIND_OFFSETS ? OFFSET_COST : 0);
    line_cost /= plan->selective || !plan->probe->bloom ? 3 : 1;
    if (!proves && automaton_scan_suits(&scan->automaton, block) &&
        count * line_cost > BLOCK_COST + AUTOMATON_COST * block->payload.size)
        return true;
    uint64_t numbers = block->spelled_form == SPELLED_COLUMNS ? block->spelled_count : 0;
    return count * line_cost > BLOCK_COST + block->plain_size + SPELLED_COST * block->spelled.size +
                                   COLUMN_COST * numbers;
}

static bool is_likely_crowded(struct coded_scan *scan)
{
    bool likely = scan->crowded_blocks > CROWDED_RUN && scan->crowded_blocks % CROWDED_RUN != 0;
    scan->crowded_blocks += likely;
    return likely;
}

/* The parts of a date or a decimal are common numbers, but seldom next to each other. */
static bool may_test_nearness(const struct coded_scan *scan)
{
    return scan->block.spelled_form == SPELLED_COLUMNS && scan->hits.plan->has_reach &&
           scan->hits.ordinal_count >= HITS_WORTH_A_TEST;
}

static void scan_neighbours(struct coded_scan *scan, size_t count)
{
    candidate_scan_neighbours(scan->scanner, scan->report->coder, scan->piece->block, &scan->block,
                              count, &scan->hits);
}

static int scan_for_probe(struct coded_scan *scan, bool *declined)
{
    struct candidate_hits *hits = &scan->hits;
    *declined = !scan->scanner || is_likely_crowded(scan);
    if (*declined)
        return 0;
    uint64_t crowded_before = scan->crowded_blocks;
    scan->crowded_blocks = 0;
    int status = candidate_scan_spelled(scan->scanner, scan->report->coder, scan->piece->block,
                                        &scan->block, hits);
    if (status)
        return status;
    /* Only a sweep tells which spelled tokens a line has. */
    bool tests_nearness = may_test_nearness(scan);
    bool sweeps = tests_nearness || (scan->sweep_gain > 0 && scan->total_gain > SWEEP_TABLE_COST);
    size_t count = 0;
    status =
        sweeps ? sweep(scan, &count) : candidate_scan_codewords(scan->scanner, &scan->block, hits);
    if (status)
        return status;
    count = sweeps ? count : hits->count;
    weigh_sweep(scan, count);
    if (count == 0)
        return 0;
    if (tests_nearness)
        scan_neighbours(scan, hits->ordinal_count);
    *declined = has_too_many_hits(scan, tests_nearness ? (size_t)((double)count * hits->near_share)
                                                       : count);
    if (*declined) {
        scan->crowded_blocks = crowded_before + 1;
        return 0;
    }
    if (!tests_nearness)
        scan_neighbours(scan, count);
    if (sweeps)
        return hit_lines_follow_indexes(&scan->lines, hits, 0, count);
    return hit_lines_follow(&scan->lines, scan->piece, &scan->block, hits);
}

/* Hits are not traced to the lines of a slice. One is decoded if its block has any. */
static bool rules_slice_out(struct coded_scan *scan)
{
    return scan->scanner &&
           candidate_scan(scan->scanner, scan->report->coder, scan->piece->block, &scan->block,
                          &scan->hits) == 0 &&
           scan->hits.count == 0;
}

static int scan_block(struct coded_scan *scan, bool *declined)
{
    *declined =
        text_block_open(scan->piece->block, &scan->block) || !candidate_scanner_takes(&scan->block);
    if (*declined)
        return 0;
    if (!text_piece_is_dense_block(scan->piece)) {
        *declined = !rules_slice_out(scan);
        return 0;
    }
    int status = scan_for_probe(scan, declined);
    if (!*declined || hits_prove(scan))
        return status;
    return automaton_scan_block(&scan->automaton, scan->piece, &scan->block, declined);
}

void coded_scan_prefetch(const struct coded_scan *scan, const struct text_block *stored)
{
    if (scan->scanner)
        candidate_scanner_prefetch(scan->scanner, stored);
}

int coded_scan_piece(struct coded_scan *scan, const struct text_piece *piece, bool *declined)
{
    *declined = false;
    if (scan->scanner && candidate_scanner_rules_out(scan->scanner, piece->block))
        return 0;
    scan->piece = piece;
    scan->lines.batch.ending = 0;
    int status = scan_block(scan, declined);
    if (*declined)
        return 0;
    scan->report->job->stats->scanned_bytes += piece->block->stored_size;
    if (text_piece_is_dense_block(piece))
        line_report_pass(scan->report, piece, scan->block.newlines);
    if (status != -EDAMAGED)
        return status ? status : scan->lines.batch.ending;
    line_report_skipped(scan->report, piece->plain_offset, piece->size, status);
    return 0;
}
