#include "codec/search/words/lone.h"

#include "codec/search/words/split.h"

static bool next_match(const struct pattern *pattern, struct split *split, struct span *word)
{
    while (split_next(split, word))
        if (pattern_role(pattern, split_text(split, *word)).mask)
            return true;
    return false;
}

static void open_excerpt(const struct lone_block *block, bool tracks_offsets)
{
    const struct plan *plan = block->hits->plan;
    excerpt_open(block->excerpt, plan->vocab, plan->set.universe, &block->view->block,
                 tracks_offsets);
}

static int forgive_damage(const struct lone_block *block, int status)
{
    return view_is_damage(view_check(block->view, block->view->piece, status)) ? 0 : status;
}

int lone_count(const struct lone_block *block, uint64_t enough, uint64_t *count)
{
    struct excerpt *excerpt = block->excerpt;
    open_excerpt(block, false);
    for (size_t i = 0; i < block->hits->count && *count < enough; i++) {
        size_t end = block->hits->ends[i];
        struct bytes text;
        int status = excerpt_choose(
            excerpt, codeword_start(excerpt->code, excerpt->block->payload.data, end), end + 1);
        if (!status)
            status = excerpt_decode(excerpt, &text);
        if (status)
            return forgive_damage(block, status);
        struct split split = split_from(text, 0);
        for (struct span word; *count < enough && next_match(block->pattern, &split, &word);)
            ++*count;
    }
    return 0;
}

struct reporter {
    const struct lone_block *block;
    struct find_job *job;
    unsigned wanted;
    uint64_t newlines_before;
    struct lone_spans *spans;
};

/* A rank that the vocabulary lacks ends the search too, and the excerpt then finds the damage. */
static bool has_newline(const struct lone_block *block, size_t coded_end)
{
    const struct plan *plan = block->hits->plan;
    uint32_t rank = codeword_rank_at(plan->set.code, block->view->block.payload.data, coded_end);
    return rank >= plan->set.universe || (plan->traits[rank] & TRAIT_NEWLINES);
}

/* The codeword bytes around the hit at `*next`, and around later hits that would share some. They
 * start and end with a codeword that has a newline and is no hit, or at the block's edge. */
static struct span stretch_at(const struct lone_block *block, size_t *next)
{
    struct dense_code code = block->hits->plan->set.code;
    struct bytes codewords = block->view->block.payload;
    const struct sieve_hits *hits = block->hits;
    size_t last = hits->ends[(*next)++], start = codeword_start(code, codewords.data, last);
    for (bool found = false; start > 0 && !found;) {
        found = has_newline(block, start - 1);
        start = codeword_start(code, codewords.data, start - 1);
    }
    for (bool found = false; last + 1 < codewords.size && !found;) {
        last = codeword_end(code, codewords, last + 1);
        bool is_hit = *next < hits->count && hits->ends[*next] == last;
        *next += is_hit;
        found = !is_hit && has_newline(block, last);
    }
    return (struct span){start, last < codewords.size ? last + 1 : codewords.size};
}

static int list_spans(struct reporter *reporter, struct span first, struct found_line *line)
{
    struct lone_spans *spans = reporter->spans;
    struct span word = first;
    struct split split = split_from(line->text, first.end);
    do {
        if (array_reserve(&spans->items, &spans->capacity, line->span_count + 1, sizeof word))
            return -ENOMEM;
        spans->items[line->span_count++] = word;
    } while (next_match(reporter->block->pattern, &split, &word));
    line->spans = spans->items;
    return 0;
}

/* Reports the lines with a match in the decoded text of a stretch. The parts of lines at its ends
 * hold no hit, and so no match. */
static int report_lines(struct reporter *reporter, struct bytes text)
{
    const struct block_position *position = &reporter->block->excerpt->position;
    struct find_job *job = reporter->job;
    uint64_t newlines = reporter->newlines_before + position->newlines;
    int status = 0;
    size_t counted = 0;
    struct split split = split_from(text, 0);
    for (struct span word; !status && next_match(reporter->block->pattern, &split, &word);) {
        const uint8_t *before = memrchr(text.data, '\n', word.start);
        const uint8_t *after = memchr(text.data + word.end, '\n', text.size - word.end);
        size_t start = before ? (size_t)(before - text.data) + 1 : 0;
        size_t end = after ? (size_t)(after - text.data) : text.size;
        if (reporter->wanted & FIND_NUMBERS)
            newlines += text_newlines_in((struct bytes){text.data + counted, start - counted});
        counted = start;
        struct found_line line = {.plain_offset = reporter->block->view->piece->plain_offset +
                                                  position->plain_offset + start,
                                  .newlines_before = newlines,
                                  .text = {text.data + start, end - start}};
        if (reporter->wanted & FIND_SPANS)
            status =
                list_spans(reporter, (struct span){word.start - start, word.end - start}, &line);
        job->line_count++;
        if (!status && job->line)
            status = job->line(job->context, &line);
        split = split_from(text, end);
    }
    return status;
}

int lone_report(const struct lone_block *block, struct find_job *job, uint64_t newlines_before,
                struct lone_spans *spans)
{
    struct reporter reporter = {block, job, job->line ? job->wanted : 0, newlines_before, spans};
    open_excerpt(block, reporter.wanted & FIND_OFFSETS);
    for (size_t next = 0; next < block->hits->count;) {
        struct span stretch = stretch_at(block, &next);
        struct bytes text;
        int status = excerpt_choose(block->excerpt, stretch.start, stretch.end);
        if (!status && (reporter.wanted & FIND_NUMBERS))
            status = excerpt_locate(block->excerpt);
        if (!status)
            status = excerpt_decode(block->excerpt, &text);
        if (status)
            return forgive_damage(block, status);
        job->stats->decoded_bytes += text.size;
        job->stats->candidate_lines++;
        status = report_lines(&reporter, text);
        if (status)
            return status;
    }
    return 0;
}
