#include "codec/search/lines/coded_scan.h"

#include "codec/search/candidates/line_walk.h"

#include <stdlib.h>

/* Costs, as the plain bytes that decoding a whole block would get through in the same time. */
enum {
    HIT_COST = 400,
    BLOCK_COST = 2000,
    SPELLED_COST = 4, /* per stored byte */

    /* After so many blocks in a row with too many hits, only one block in so many is scanned. */
    CROWDED_RUN = 4,
};

struct coded_scan {
    struct line_report *report;
    struct candidate_worker *scanner;
    struct excerpt excerpt;
    bool exact;
    uint64_t crowded_blocks; /* the last so many had too many hits, or were taken to */

    /* The block in hand. */
    const struct text_piece *piece;
    struct block block;
    struct candidate_hits hits;
    uint64_t newlines_before; /* in the job */
    bool counts_only;         /* a hit may be proof enough */
    size_t done; /* lines are settled up to the first newline of the codeword ending here */
    int ending;  /* what the report answered, if that ends the job */
};

/* One codeword that the scanner found. */
struct hit {
    size_t start, end; /* of its first byte and its stopper */
    uint32_t rank;
    unsigned marks;
};

int coded_scan_create(struct candidate_scanner *scanner, struct line_report *report, bool exact,
                      struct coded_scan **scan)
{
    struct coded_scan *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->report = report;
    made->exact = exact;
    int status = excerpt_init(&made->excerpt, report->coder);
    if (!status)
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
    excerpt_free(&scan->excerpt);
    free(scan);
}

/* Whether the hit alone shows that the lines it marks match. An exact need is met by any token that
 * passes a decisive term, except that with -w a neighbour may lengthen the word. */
static bool is_proof(const struct coded_scan *scan, const struct hit *hit)
{
    if (!scan->exact || hit->marks & (MARK_UNSURE | MARK_INNER_LINE))
        return false;
    if (!scan->hits.plan->probe->bounded)
        return true;
    struct bytes codewords = scan->block.payload;
    unsigned traits = scan->hits.plan->traits[hit->rank];
    if (hit->start > 0)
        traits |= line_walk_traits(&scan->excerpt, hit->start - 1);
    if (hit->end + 1 < codewords.size)
        traits |= line_walk_traits(
            &scan->excerpt, codeword_end(scan->hits.plan->set.code, codewords, hit->end + 1));
    return !(traits & TRAIT_JOINS_WORDS);
}

static void count_lines(struct coded_scan *scan, const struct hit *hit)
{
    bool two = hit->marks == (MARK_FIRST_LINE | MARK_LAST_LINE) &&
               (scan->hits.plan->traits[hit->rank] & TRAIT_NEWLINES);
    if (hit->marks & MARK_LAST_LINE)
        scan->done = line_walk_on(&scan->excerpt, hit->end);
    if (!scan->report->job->line) {
        scan->report->job->line_count += 1U + two;
        return;
    }
    for (unsigned i = 0; i <= two && !scan->ending; i++)
        scan->ending = line_report_line(scan->report, &(struct found_line){0});
}

static bool has_neighbours(const struct coded_scan *scan)
{
    const struct plan *plan = scan->hits.plan;
    const struct excerpt *excerpt = &scan->excerpt;
    for (size_t i = 0; i < plan->neighbour_count && !excerpt->has_escapes; i++) {
        bool found = false;
        for (size_t j = 0; j < excerpt->rank_count; j++)
            found |= rank_set_has(&plan->neighbours[i], excerpt->ranks[j]);
        if (!found)
            return false;
    }
    return true;
}

/* Decodes lines of the chosen codewords, with as much of their place as the job wants. */
static int decode_lines(struct coded_scan *scan, struct excerpt_lines part, struct lines *lines)
{
    part.is_numbered = line_report_wanted(scan->report) & FIND_NUMBERS;
    int status = excerpt_decode_lines(&scan->excerpt, &part);
    if (status)
        return status;
    lines->text = part.text;
    lines->plain_offset = scan->piece->plain_offset + part.plain_offset;
    lines->newlines_before = scan->newlines_before + part.newlines_before;
    scan->report->job->stats->decoded_bytes += lines->text.size;
    scan->report->job->stats->candidate_lines++;
    return 0;
}

/* Decodes and reports the lines that the hit's marks point to. */
static int verify_lines(struct coded_scan *scan, const struct hit *hit)
{
    struct excerpt *excerpt = &scan->excerpt;
    size_t size = scan->block.payload.size, from = hit->start, last = hit->end;
    bool starts_inside = !(hit->marks & MARK_FIRST_LINE) || line_walk_back(excerpt, &from);
    if (hit->marks & MARK_LAST_LINE)
        last = scan->done = line_walk_on(excerpt, hit->end);
    int status = excerpt_choose(excerpt, from, last < size ? last + 1 : size);
    if (status || excerpt->rank_count == 0 || !has_neighbours(scan))
        return status;
    bool inner = hit->marks & MARK_INNER_LINE;
    struct excerpt_lines part = {.kept = SIZE_MAX};
    if (starts_inside)
        part.dropped = inner && from == hit->start ? 1 : line_walk_newlines(excerpt, 0);
    if (last < size)
        part.kept =
            inner && last == hit->end ? line_walk_newlines(excerpt, excerpt->rank_count - 1) : 1;
    struct lines lines;
    status = decode_lines(scan, part, &lines);
    if (!status)
        scan->ending = line_report_matches(scan->report, &lines);
    return status;
}

static int follow_hit(struct coded_scan *scan, size_t end)
{
    const struct rank_set *set = &scan->hits.plan->set;
    const uint8_t *codewords = scan->block.payload.data;
    struct hit hit = {.start = codeword_start(set->code, codewords, end),
                      .end = end,
                      .rank = codeword_rank_at(set->code, codewords, end)};
    if (hit.rank >= set->universe)
        return -EDAMAGED;
    hit.marks = rank_set_marks(set, hit.rank);
    if (scan->hits.spelled && scan->excerpt.tables->shapes[hit.rank].escapes)
        hit.marks = MARK_ALL;
    if (end == scan->done && end > 0)
        hit.marks &= ~(unsigned)MARK_FIRST_LINE;
    if (!(hit.marks & ~(unsigned)MARK_UNSURE))
        return 0;
    if (!scan->counts_only || !is_proof(scan, &hit))
        return verify_lines(scan, &hit);
    count_lines(scan, &hit);
    return 0;
}

static int follow_hits(struct coded_scan *scan)
{
    const struct plan *plan = scan->hits.plan;
    excerpt_open(&scan->excerpt, plan->vocab, plan->set.universe, &scan->block,
                 line_report_wanted(scan->report) & FIND_OFFSETS);
    scan->newlines_before = line_report_newlines_before(scan->report, scan->piece->plain_offset);
    scan->done = 0;
    int status = 0;
    for (size_t i = 0; i < scan->hits.count && !status && !scan->ending; i++)
        if (scan->hits.ends[i] >= scan->done)
            status = follow_hit(scan, scan->hits.ends[i]);
    return status;
}

static bool has_too_many_hits(const struct coded_scan *scan)
{
    const struct plan *plan = scan->hits.plan;
    if (scan->counts_only)
        return false;
    /* A probe without a Bloom query comes from a long list or from classes, which the matcher is
     * slow to find in a whole block. */
    size_t hit_cost = plan->selective || !plan->probe->bloom ? HIT_COST / 3 : HIT_COST;
    size_t block_cost =
        BLOCK_COST + scan->block.plain_size + SPELLED_COST * scan->block.spelled.size;
    return scan->hits.count * hit_cost > block_cost;
}

static bool is_likely_crowded(struct coded_scan *scan)
{
    bool likely = scan->crowded_blocks > CROWDED_RUN && scan->crowded_blocks % CROWDED_RUN != 0;
    scan->crowded_blocks += likely;
    return likely;
}

static int scan_block(struct coded_scan *scan, bool *declined)
{
    struct text_block *stored = scan->piece->block;
    int status = text_block_open(stored, &scan->block);
    *declined = status || !candidate_scanner_takes(&scan->block) || is_likely_crowded(scan);
    if (*declined)
        return 0;
    uint64_t crowded_before = scan->crowded_blocks;
    scan->crowded_blocks = 0;
    status = candidate_scan(scan->scanner, scan->report->coder, stored, &scan->block, &scan->hits);
    if (status || scan->hits.count == 0)
        return status;
    scan->counts_only =
        scan->exact && scan->hits.plan->probe->decisive && !line_report_wanted(scan->report);
    *declined = has_too_many_hits(scan);
    if (!*declined)
        return follow_hits(scan);
    scan->crowded_blocks = crowded_before + 1;
    return 0;
}

void coded_scan_prefetch(const struct coded_scan *scan, const struct text_block *stored)
{
    candidate_scanner_prefetch(scan->scanner, stored);
}

int coded_scan_piece(struct coded_scan *scan, const struct text_piece *piece, bool *declined)
{
    *declined = false;
    if (candidate_scanner_rules_out(scan->scanner, piece->block))
        return 0;
    scan->piece = piece;
    scan->ending = 0;
    int status = scan_block(scan, declined);
    if (*declined)
        return 0;
    scan->report->job->stats->scanned_bytes += piece->block->stored_size;
    line_report_pass(scan->report, piece, scan->block.newlines);
    if (status != -EDAMAGED)
        return status ? status : scan->ending;
    line_report_skipped(scan->report, piece->plain_offset, piece->size, status);
    return 0;
}
