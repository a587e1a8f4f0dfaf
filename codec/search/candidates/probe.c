#include "codec/search/candidates/probe.h"

#include "codec/error.h"
#include "codec/search/candidates/needles.h"
#include "codec/search/fold.h"
#include "codec/token.h"

#include <stdlib.h>
#include <string.h>

static void free_probe(struct token_probe *probe)
{
    free(probe->terms);
    free(probe->folded_text);
    needles_destroy(probe->needles);
    bloom_query_destroy(probe->bloom);
}

void probes_free(struct probes *probes)
{
    for (size_t i = 0; i < probes->count; i++)
        free_probe(&probes->items[i]);
    probes->count = 0;
}

/* If one term folds, all do. That only lets more tokens pass. */
static int fold_terms(struct token_probe *probe)
{
    size_t size = 0;
    for (size_t i = 0; i < probe->term_count; i++)
        size += probe->terms[i].text.size;
    uint8_t *out = probe->folded_text = malloc(size + 1);
    if (!out)
        return -ENOMEM;
    for (size_t i = 0; i < probe->term_count; i++) {
        struct term *term = &probe->terms[i];
        term->text = (struct bytes){out, term_fold(term->text, out)};
        term->decisive &= term->fold_case;
        term->fold_case = true;
        out += term->text.size;
    }
    return 0;
}

static int compare_terms(const void *left, const void *right)
{
    const struct term *a = left, *b = right;
    uintptr_t keys[][2] = {{a->text.size, b->text.size},
                           {a->left, b->left},
                           {a->right, b->right},
                           {(uintptr_t)a->word, (uintptr_t)b->word},
                           {a->fragment, b->fragment}};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        if (keys[i][0] != keys[i][1])
            return keys[i][0] < keys[i][1] ? -1 : 1;
    return a->text.size ? memcmp(a->text.data, b->text.data, a->text.size) : 0;
}

/* The lines of a long list of patterns share words, and each copy would cost a call per match. */
static void drop_repeats(struct token_probe *probe)
{
    if (probe->term_count < 2)
        return;
    qsort(probe->terms, probe->term_count, sizeof *probe->terms, compare_terms);
    struct term *last = probe->terms;
    for (size_t i = 1; i < probe->term_count; i++) {
        if (compare_terms(last, &probe->terms[i]) == 0)
            last->decisive |= probe->terms[i].decisive;
        else
            *++last = probe->terms[i];
    }
    probe->term_count = (size_t)(last + 1 - probe->terms);
}

static int create_needles(struct token_probe *probe)
{
    struct bytes *strings = calloc(probe->term_count + 1, sizeof *strings);
    if (!strings)
        return -ENOMEM;
    for (size_t i = 0; i < probe->term_count; i++)
        strings[i] = probe->terms[i].text;
    int status = needles_create(strings, probe->term_count, &probe->needles);
    free(strings);
    return status;
}

/* Takes the clause's terms over, unless it cannot be used. */
static int add_probe(struct probes *probes, struct clause *clause)
{
    struct token_probe probe = {
        .terms = clause->terms, .term_count = clause->count, .span = clause->span};
    bool fragments = false;
    for (size_t i = 0; i < clause->count; i++) {
        probe.folds |= clause->terms[i].fold_case;
        probe.tests_all |= clause->terms[i].text.size == 0;
        probe.bounded |=
            clause->terms[i].left == TERM_EDGE_WORD || clause->terms[i].right == TERM_EDGE_WORD;
        fragments |= clause->terms[i].fragment;
    }
    if (probe.folds && fragments)
        return 0;
    clause->terms = NULL;
    int status = probe.folds ? fold_terms(&probe) : 0;
    drop_repeats(&probe);
    size_t decisive = 0;
    for (size_t i = 0; i < probe.term_count; i++)
        decisive += probe.terms[i].decisive;
    probe.decisive = 2 * decisive > probe.term_count;
    if (!status)
        status = create_needles(&probe);
    if (!status)
        status = bloom_query_create(probe.terms, probe.term_count, &probe.bloom);
    probes->items[probes->count++] = probe;
    return status;
}

int probes_create(const struct need *need, struct probes *probes)
{
    struct clauses clauses;
    probes->count = 0;
    int status = clauses_of_need(need, &clauses);
    for (size_t i = 0; i < clauses.count && !status; i++)
        status = add_probe(probes, &clauses.items[i]);
    clauses_free(&clauses);
    if (status)
        probes_free(probes);
    return status;
}

/* Each token between the two takes a byte or more of the literal, so the gap in bytes bounds the
 * gap in tokens. Counting only the spelled tokens can only make the distance smaller. */
ptrdiff_t probe_reach(const struct token_probe *from, const struct token_probe *to)
{
    struct word_span first = from->span, second = to->span;
    if (!first.literal || first.literal != second.literal)
        return 0;
    return first.start < second.start ? (ptrdiff_t)(second.start - first.end + 1)
                                      : -(ptrdiff_t)(first.start - second.end + 1);
}

struct test {
    const struct token_probe *probe;
    struct bytes text;     /* the tokens as they are */
    struct bytes searched; /* or folded */
    int (*passed)(void *context, size_t offset, const struct term *term);
    void *context;
    /* The token last looked at is searched[token_start, token_end). */
    size_t token_start, token_end;
    const struct term *last_term; /* that it was tested for */
};

static size_t start_of_token(struct bytes list, size_t offset)
{
    const uint8_t *newline = memrchr(list.data, '\n', offset);
    return newline ? (size_t)(newline + 1 - list.data) : 0;
}

/* Past its newline. */
static size_t end_of_token(struct bytes list, size_t offset)
{
    const uint8_t *newline = memchr(list.data + offset, '\n', list.size - offset);
    return newline ? (size_t)(newline + 1 - list.data) : list.size;
}

static bool is_word(struct bytes list, size_t start)
{
    enum token_class class;
    token_character(list.data + start, list.size - start, &class);
    return class == TOKEN_WORD;
}

static bool edges_hold(const struct term *term, struct bytes list, size_t start)
{
    size_t end = start + term->text.size;
    if (term->left == TERM_EDGE_TOKEN && start > 0 && list.data[start - 1] != '\n')
        return false;
    if (term->right == TERM_EDGE_TOKEN && end < list.size && list.data[end] != '\n')
        return false;
    return !(term->left == TERM_EDGE_WORD && word_character_before(list, start)) &&
           !(term->right == TERM_EDGE_WORD && word_character_at(list, end));
}

static int test_occurrence(void *context, size_t index, size_t offset)
{
    struct test *test = context;
    const struct term *term = &test->probe->terms[index];
    if (!edges_hold(term, test->searched, offset))
        return 0;
    if (offset >= test->token_end) {
        test->token_start = start_of_token(test->searched, offset);
        test->token_end = end_of_token(test->searched, offset);
    } else if (term == test->last_term) {
        return 0;
    }
    test->last_term = term;
    size_t start = test->token_start;
    if (term->word) {
        struct bytes word = {test->text.data + start, end_of_token(test->text, start) - start};
        if (!is_word(word, 0) || term->word->find(term->word->context, word) >= word.size)
            return 0;
    }
    return test->passed(test->context, start, term);
}

static int test_every_word(const struct test *test, const struct term *term)
{
    struct bytes list = test->text;
    for (size_t at = 0; at < list.size;) {
        at += term->word->find(term->word->context, (struct bytes){list.data + at, list.size - at});
        if (at >= list.size)
            break;
        size_t start = start_of_token(list, at);
        int status = is_word(list, start) ? test->passed(test->context, start, term) : 0;
        if (status)
            return status;
        at = end_of_token(list, at);
    }
    return 0;
}

int probe_test(const struct token_probe *probe, struct bytes tokens, struct buffer *scratch,
               int (*passed)(void *context, size_t offset, const struct term *term), void *context)
{
    struct test test = {
        .probe = probe, .text = tokens, .searched = tokens, .passed = passed, .context = context};
    if (probe->folds) {
        buffer_clear(scratch);
        if (!buffer_reserve(scratch, tokens.size))
            return -ENOMEM;
        term_fold_tokens(tokens, scratch->data);
        test.searched.data = scratch->data;
    }
    int status = needles_find(probe->needles, test.searched, test_occurrence, &test);
    for (size_t i = 0; probe->tests_all && i < probe->term_count && !status; i++)
        if (probe->terms[i].text.size == 0)
            status = test_every_word(&test, &probe->terms[i]);
    return status;
}
