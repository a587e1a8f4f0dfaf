#include "codec/search/candidates/token_list.h"

#include "codec/error.h"

#include <stdlib.h>

enum {
    PAGE_TOKENS = 1024,
    PAGES_AHEAD = 8,
};

struct token_page {
    const struct vocab *vocab;
    struct vocab_ranks tokens;
    struct bytes text;
};

/* The page has a token. */
static struct token_page page_at(const struct token_list *token_list, size_t index)
{
    const struct vocab *vocab = token_list->vocab;
    const uint32_t *ranks = token_list->tokens.ranks + index * PAGE_TOKENS;
    uint32_t count =
        index < token_list->full_pages ? PAGE_TOKENS : token_list->tokens.count % PAGE_TOKENS;
    struct bytes first = vocab_token(vocab, ranks[0]), last = vocab_token(vocab, ranks[count - 1]);
    return (struct token_page){
        vocab, {ranks, count}, {first.data, (size_t)(last.data - first.data) + last.size + 1}};
}

void token_list_free(struct token_list *token_list)
{
    for (size_t i = 0; i < token_list->full_pages; i++)
        bloom_filter_detach(&token_list->filters[i]);
    free(token_list->filters);
    *token_list = (struct token_list){0};
}

int token_list_extend(struct token_list *token_list, const struct vocab *vocab)
{
    struct vocab_ranks tokens = vocab_tokens(vocab);
    size_t full_pages = tokens.count / PAGE_TOKENS;
    if (array_reserve(&token_list->filters, &token_list->filter_capacity, full_pages + 1,
                      sizeof *token_list->filters))
        return -ENOMEM;
    for (size_t i = token_list->full_pages; i <= full_pages; i++)
        atomic_init(&token_list->filters[i], 0);
    token_list->vocab = vocab;
    token_list->tokens = tokens;
    token_list->full_pages = full_pages;
    return 0;
}

void token_list_make_filters(const struct token_list *token_list)
{
    struct buffer scratch = {0};
    for (size_t i = 0; i < token_list->full_pages; i++)
        if (!atomic_load_explicit(&token_list->filters[i], memory_order_relaxed))
            bloom_filter_attach(&token_list->filters[i], NULL, page_at(token_list, i).text, 0,
                                &scratch);
    buffer_free(&scratch);
}

struct page_test {
    struct token_page page;
    int (*passed)(void *context, uint32_t rank, const struct term *term);
    void *context;
};

static int pass_rank(void *context, size_t offset, const struct term *term)
{
    const struct page_test *test = context;
    const struct vocab_link *links = vocab_grammar(test->page.vocab)->links;
    const uint32_t *rank = test->page.tokens.ranks;
    offset += links[*rank].left;
    for (size_t count = test->page.tokens.count; count > 1; count -= count / 2)
        rank += links[rank[count / 2]].left <= offset ? count / 2 : 0;
    return test->passed(test->context, *rank, term);
}

int token_list_test(const struct token_list *token_list, const struct token_probe *probe,
                    int (*passed)(void *context, uint32_t rank, const struct term *term),
                    void *context)
{
    struct buffer scratch = {0};
    int status = 0;
    for (size_t i = 0; i * PAGE_TOKENS < token_list->tokens.count && !status; i++) {
        if (i + PAGES_AHEAD < token_list->full_pages)
            bloom_filter_prefetch(&token_list->filters[i + PAGES_AHEAD], probe->bloom);
        if (bloom_filter_rules_out(&token_list->filters[i], probe->bloom))
            continue;
        struct page_test test = {page_at(token_list, i), passed, context};
        status = probe_test(probe, test.page.text, &scratch, pass_rank, &test);
    }
    buffer_free(&scratch);
    return status;
}
