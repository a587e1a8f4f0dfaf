#include "codec/search/candidates/passing_tokens.h"

#include "codec/byte_masks.h"
#include "codec/error.h"
#include "codec/numbers/find.h"
#include "codec/search/text.h"

#include <stdlib.h>

enum {
    PATTERNS_MAX = 4, /* each is a pass over the values, so more are quicker as text */
    QUERIES_KEPT = 8,
    NO_COLUMN = UINT8_MAX, /* as a number of digits */
};

/* A probe's terms, as they apply to columns. */
struct column_query {
    const struct token_probe *probe;
    struct column_filter listed; /* the columns that are searched as text */
    struct digit_matcher patterns[PATTERNS_MAX];
    size_t pattern_count;
};

struct column_search {
    struct column_query queries[QUERIES_KEPT];
    size_t queries_made;
    uint8_t by_column[BLOCK_PLAIN_MAX + MASK_BYTES], by_ordinal[BLOCK_PLAIN_MAX + MASK_BYTES];
};

void passing_tokens_free(struct passing_tokens *passing)
{
    free(passing->indexes);
    buffer_free(&passing->scratch);
    free(passing->columns);
}

static int note_offset(void *context, size_t offset, const struct term *term)
{
    struct passing_tokens *passing = context;
    (void)term;
    if (array_reserve(&passing->indexes, &passing->capacity, passing->count + 1,
                      sizeof *passing->indexes))
        return -ENOMEM;
    passing->indexes[passing->count++] = (uint32_t)offset;
    return 0;
}

int passing_tokens_of_list(struct passing_tokens *passing, const struct token_probe *probe,
                           struct bytes tokens)
{
    passing->count = 0;
    int status = probe_test(probe, tokens, &passing->scratch, note_offset, passing);
    uint32_t *items = passing->indexes, index = 0;
    size_t count = status ? 0 : passing->count, sorted = 1;
    while (sorted < count && items[sorted - 1] <= items[sorted])
        sorted++;
    if (sorted < count)
        qsort(items, count, sizeof *items, compare_u32);
    passing->count = 0;
    for (size_t i = 0, counted = 0; i < count; i++) {
        index +=
            (uint32_t)text_newlines_in((struct bytes){tokens.data + counted, items[i] - counted});
        counted = items[i];
        if (passing->count == 0 || items[passing->count - 1] != index)
            items[passing->count++] = index;
    }
    return status;
}

/* A term's text as a number's would be: one run of digits, and what stands around that. */
struct number_parts {
    size_t before, digits, after;
};

static size_t count_while(struct bytes text, size_t from, bool digits)
{
    size_t at = from;
    while (at < text.size && (text.data[at] >= '0' && text.data[at] <= '9') == digits)
        at++;
    return at - from;
}

/* False if no number holds the text. Folding makes no text longer. */
static bool split_as_number(struct bytes text, struct number_parts *parts)
{
    parts->before = count_while(text, 0, false);
    parts->digits = count_while(text, parts->before, true);
    parts->after = count_while(text, parts->before + parts->digits, false);
    return parts->before + parts->digits + parts->after == text.size &&
           parts->digits <= NUMBER_DIGITS_MAX && parts->before <= NUMBER_AFFIX_MAX &&
           parts->after <= NUMBER_AFFIX_MAX;
}

/* The fewest digits that a number with such affixes needs to pass the term, or NO_COLUMN. */
static size_t digits_needed(const struct term *term, struct number_parts parts, size_t prefix,
                            size_t suffix)
{
    size_t affix = prefix > suffix ? prefix : suffix, size = term->word ? term->word->size_min : 0;
    if (parts.digits ? parts.before > prefix || parts.after > suffix : parts.before > affix)
        return NO_COLUMN;
    if (term->word && term->word->ignores_digits)
        return size <= affix ? parts.digits : NO_COLUMN;
    return size > prefix + parts.digits + suffix ? size - prefix - suffix : parts.digits;
}

static void list_columns(struct column_filter *filter, const struct term *term,
                         struct number_parts parts)
{
    for (size_t prefix = 0; prefix <= NUMBER_AFFIX_MAX; prefix++) {
        for (size_t suffix = 0; suffix <= NUMBER_AFFIX_MAX; suffix++) {
            size_t digits = digits_needed(term, parts, prefix, suffix);
            if (digits < filter->digits_min[prefix][suffix])
                filter->digits_min[prefix][suffix] = (uint8_t)digits;
        }
    }
}

static void add_pattern(struct column_query *query, const struct term *term,
                        struct number_parts parts)
{
    struct digit_pattern pattern = {.digits = (uint8_t)parts.digits,
                                    .prefix_min = (uint8_t)parts.before,
                                    .suffix_min = (uint8_t)parts.after,
                                    .is_at_start = parts.before || term->left != TERM_EDGE_FREE,
                                    .is_at_end = parts.after || term->right != TERM_EDGE_FREE};
    for (size_t i = parts.before; i < parts.before + parts.digits; i++)
        pattern.value = 10 * pattern.value + (term->text.data[i] - (unsigned)'0');
    digit_matcher_init(&query->patterns[query->pattern_count++], &pattern);
}

static const struct column_query *query_for(struct column_search *search,
                                            const struct token_probe *probe)
{
    for (size_t i = 0; i < QUERIES_KEPT && i < search->queries_made; i++)
        if (search->queries[i].probe == probe)
            return &search->queries[i];
    struct column_query *query = &search->queries[search->queries_made++ % QUERIES_KEPT];
    query->probe = probe;
    query->pattern_count = 0;
    memset(&query->listed, NO_COLUMN, sizeof query->listed);
    for (const struct term *term = probe->terms; term < probe->terms + probe->term_count; term++) {
        struct number_parts parts;
        if (!split_as_number(term->text, &parts))
            continue;
        if (parts.digits && !term->word && query->pattern_count < PATTERNS_MAX)
            add_pattern(query, term, parts);
        else
            list_columns(&query->listed, term, parts);
    }
    return query;
}

/* MASK_BYTES zeros follow the marks. */
static bool has_mark(const uint8_t *marks, size_t count, uint8_t mark)
{
    uint8_t all = 0;
    for (size_t done = 0; done < count && !(all & mark); done += MASK_BYTES)
        for (size_t i = 0; i < MASK_BYTES; i++)
            all |= marks[done + i];
    return all & mark;
}

/* Adds to the marks by column, and to `*passed`. They are cleared only once some may be set. */
static int mark_probe(struct passing_tokens *passing, const struct token_probe *probe,
                      struct block_coder *coder, const struct block *block, uint8_t mark,
                      unsigned *passed)
{
    const struct column_query *query = query_for(passing->columns, probe);
    uint8_t *marks = passing->columns->by_column;
    struct bytes tokens;
    int status = block_spelled_among(coder, block, &query->listed, &tokens);
    if (!status)
        status = passing_tokens_of_list(passing, probe, tokens);
    if (status || (!passing->count && !query->pattern_count))
        return status;
    struct column_reader *reader = block_columns(coder);
    if (reader->token_count != block->spelled_count)
        return -EDAMAGED;
    if (!*passed)
        memset(marks, 0, reader->token_count + MASK_BYTES);
    if (passing->count)
        column_mark_listed(reader, &query->listed, passing->indexes, passing->count, mark, marks);
    for (size_t i = 0; i < query->pattern_count && !status; i++)
        status = column_mark_digits(reader, &query->patterns[i], mark, marks);
    *passed |= has_mark(marks, reader->token_count, mark) ? mark : 0;
    return status;
}

int passing_tokens_mark(struct passing_tokens *passing, const struct token_probe *const *probes,
                        size_t count, struct block_coder *coder, const struct block *block,
                        uint8_t **marks, unsigned *passed)
{
    if (!passing->columns && (passing->columns = malloc(sizeof *passing->columns)))
        passing->columns->queries_made = 0;
    struct column_search *search = passing->columns;
    int status = search ? 0 : -ENOMEM;
    *marks = NULL;
    *passed = 0;
    for (size_t i = 0; i < count && !status; i++)
        status = mark_probe(passing, probes[i], coder, block, (uint8_t)(1U << i), passed);
    if (status || !*passed || (status = block_read_order(coder)))
        return status;
    *marks = search->by_ordinal;
    memset(search->by_ordinal + block->spelled_count, 0, MASK_BYTES);
    return column_order_marks(block_columns(coder), search->by_column, search->by_ordinal);
}

int passing_tokens_of_columns(struct passing_tokens *passing, const struct token_probe *probe,
                              struct block_coder *coder, const struct block *block)
{
    uint8_t *marks;
    unsigned passed;
    int status = passing_tokens_mark(passing, &probe, 1, coder, block, &marks, &passed);
    passing->count = 0;
    if (status || !marks)
        return status;
    if (array_reserve(&passing->indexes, &passing->capacity, block->spelled_count + 8,
                      sizeof *passing->indexes))
        return -ENOMEM;
    uint32_t *end = passing->indexes;
    for (uint32_t at = 0; at < block->spelled_count; at += MASK_BYTES)
        end = mask_list(mask_equal(marks + at, 1), at, end);
    passing->count = (size_t)(end - passing->indexes);
    return 0;
}
