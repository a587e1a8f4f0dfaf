#include "codec/search/words/single_word.h"

#include "codec/search/candidates/line_walk.h"
#include "codec/search/words/split.h"

#include <string.h>

static bool next_match(const struct pattern *pattern, struct split *split, struct span *word)
{
    while (split_next(split, word))
        if (pattern_role(pattern, span_text(split->text, *word)).mask)
            return true;
    return false;
}

static uint32_t count_matches(const struct pattern *pattern, struct bytes text)
{
    uint32_t count = 0;
    struct split split = split_from(text, 0);
    for (struct span word; next_match(pattern, &split, &word);)
        count++;
    return count;
}

static void open_block(const struct single_word_block *block, bool tracks_offsets)
{
    const struct plan *plan = block->hits->plan;
    excerpt_open(block->excerpt, plan->vocab, plan->set.universe, &block->view->block,
                 tracks_offsets);
    if (block->memory->vocab != plan->vocab)
        memset(block->memory->known, 0, sizeof block->memory->known);
    block->memory->vocab = plan->vocab;
}

static int forgive_damage(const struct single_word_block *block, int status)
{
    return view_is_damage(view_check(block->view, block->view->piece, status)) ? 0 : status;
}

static bool has_part(const struct pattern *pattern, struct bytes text)
{
    struct split split = split_from(text, 0);
    for (struct span word; pattern->crossings && split_next(&split, &word);)
        for (size_t i = 0; i < pattern->automaton_count; i++)
            if (element_matches_part(pattern->elements[i].automaton, span_text(text, word)))
                return true;
    return false;
}

static struct single_word_entry examine(const struct pattern *pattern, struct bytes text)
{
    return (struct single_word_entry){.matches = (uint16_t)count_matches(pattern, text),
                                      .has_part = has_part(pattern, text),
                                      .is_known = true};
}

/* Not `is_known` if only decoding can tell: the codeword has spelled tokens, or no entry. */
static struct single_word_entry known_entry(const struct single_word_block *block, size_t coded_end)
{
    const struct vocab_tables *tables = vocab_tables(block->excerpt->vocab);
    uint32_t rank =
        codeword_rank_at(block->excerpt->code, block->view->block.payload.data, coded_end);
    if (rank >= block->hits->plan->set.universe)
        return (struct single_word_entry){0};
    struct single_word_entry *entry =
        &block->memory->known[rank * 0x9e3779b1U >> (32 - SINGLE_WORD_KNOWN_BITS)];
    if (entry->key != rank + 1) {
        *entry = tables->shapes[rank].escapes ? (struct single_word_entry){0}
                                              : examine(block->pattern, vocab_text(tables, rank));
        entry->key = rank + 1;
    }
    return *entry;
}

static int find_entry(const struct single_word_block *block, size_t coded_end,
                      struct single_word_entry *entry)
{
    *entry = known_entry(block, coded_end);
    if (entry->is_known)
        return 0;
    struct excerpt *excerpt = block->excerpt;
    size_t coded_start = codeword_start(excerpt->code, excerpt->block->payload.data, coded_end);
    struct bytes text;
    int status = excerpt_choose(excerpt, coded_start, coded_end + 1);
    if (!status)
        status = excerpt_decode(excerpt, &text);
    if (!status)
        *entry = examine(block->pattern, text);
    return status;
}

bool single_word_suffices(const struct single_word_block *block)
{
    if (!block->pattern->crossings || !block->hits->count)
        return true;
    open_block(block, false);
    struct single_word_entry entry;
    for (size_t i = 0; i < block->hits->count; i++)
        if (find_entry(block, block->hits->ends[i], &entry) || entry.has_part)
            return false;
    return true;
}

int single_word_count(const struct single_word_block *block, uint64_t enough, uint64_t *count)
{
    open_block(block, false);
    for (size_t i = 0; i < block->hits->count && *count < enough; i++) {
        struct single_word_entry entry;
        int status = find_entry(block, block->hits->ends[i], &entry);
        if (status)
            return forgive_damage(block, status);
        *count += entry.matches < enough - *count ? entry.matches : enough - *count;
    }
    return 0;
}

struct reporter {
    const struct single_word_block *block;
    struct find_job *job;
    unsigned wanted;
    uint64_t newlines_before; /* the block's start */
};

/* The codewords around a hit, and around later hits that would share some. They start and end with
 * a codeword that has a newline and is no hit, or at the block's edge. */
struct coded_lines {
    struct span coded;
    bool starts_inside, ends_inside; /* not at the edge */
    bool is_one_match;               /* it is known to be one line, and to match */
};

static struct coded_lines stretch_at(const struct single_word_block *block, size_t *next)
{
    const struct excerpt *excerpt = block->excerpt;
    struct bytes codewords = block->view->block.payload;
    const struct candidate_hits *hits = block->hits;
    size_t last = hits->ends[(*next)++],
           start = codeword_start(excerpt->code, codewords.data, last);
    struct coded_lines stretch = {.is_one_match =
                                      !(line_walk_traits(excerpt, last) & TRAIT_NEWLINES) &&
                                      known_entry(block, last).matches};
    stretch.starts_inside = line_walk_back(excerpt, &start);
    for (bool is_hit = true; is_hit;) {
        last = line_walk_on(excerpt, last);
        while (*next < hits->count && hits->ends[*next] < last)
            ++*next;
        is_hit = *next < hits->count && hits->ends[*next] == last;
        stretch.is_one_match &= !is_hit;
    }
    stretch.ends_inside = last < codewords.size;
    stretch.coded = (struct span){start, stretch.ends_inside ? last + 1 : codewords.size};
    return stretch;
}

/* Gives all whole lines of a stretch as if they were one. */
static int decode_lines(const struct reporter *reporter, const struct coded_lines *stretch,
                        struct found_line *lines)
{
    struct excerpt *excerpt = reporter->block->excerpt;
    int status = excerpt_choose(excerpt, stretch->coded.start, stretch->coded.end);
    if (status)
        return status;
    struct excerpt_lines part = {.kept = stretch->ends_inside ? 1 : SIZE_MAX,
                                 .is_numbered = reporter->wanted & FIND_NUMBERS};
    if (stretch->starts_inside && excerpt->rank_count)
        part.dropped = line_walk_newlines(excerpt, 0);
    status = excerpt_decode_lines(excerpt, &part);
    lines->text = part.text;
    lines->text.size -= part.text.size && part.text.data[part.text.size - 1] == '\n';
    lines->plain_offset = reporter->block->view->piece->plain_offset + part.plain_offset;
    lines->newlines_before = reporter->newlines_before + part.newlines_before;
    reporter->job->stats->decoded_bytes += part.text.size;
    reporter->job->stats->candidate_lines++;
    return status;
}

static int report_line(struct find_job *job, const struct found_line *line)
{
    job->line_count++;
    return job->line ? job->line(job->context, line) : 0;
}

static int list_spans(const struct single_word_block *block, struct span first,
                      struct found_line *line)
{
    struct single_word_memory *memory = block->memory;
    struct span word = first;
    struct split split = split_from(line->text, first.end);
    do {
        if (array_reserve(&memory->spans, &memory->span_capacity, line->span_count + 1,
                          sizeof word))
            return -ENOMEM;
        memory->spans[line->span_count++] = word;
    } while (next_match(block->pattern, &split, &word));
    line->spans = memory->spans;
    return 0;
}

static int report_matching(const struct reporter *reporter, const struct found_line *lines)
{
    struct bytes text = lines->text;
    uint64_t newlines = lines->newlines_before;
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
        struct found_line line = {.plain_offset = lines->plain_offset + start,
                                  .newlines_before = newlines,
                                  .text = {text.data + start, end - start}};
        if (reporter->wanted & FIND_SPANS)
            status = list_spans(reporter->block,
                                (struct span){word.start - start, word.end - start}, &line);
        if (!status)
            status = report_line(reporter->job, &line);
        split = split_from(text, end);
    }
    return status;
}

int single_word_report(const struct single_word_block *block, struct find_job *job,
                       uint64_t newlines_before)
{
    struct reporter reporter = {block, job, job->line ? job->wanted : 0, newlines_before};
    open_block(block, reporter.wanted & FIND_OFFSETS);
    int status = 0;
    for (size_t next = 0; next < block->hits->count && !status;) {
        struct coded_lines stretch = stretch_at(block, &next);
        struct found_line lines = {0};
        if (reporter.wanted || !stretch.is_one_match)
            status = decode_lines(&reporter, &stretch, &lines);
        if (status)
            return forgive_damage(block, status);
        status = stretch.is_one_match && !(reporter.wanted & FIND_SPANS)
                     ? report_line(job, &lines)
                     : report_matching(&reporter, &lines);
    }
    return status;
}
