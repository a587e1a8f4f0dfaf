#include "codec/search/candidates/token_list.h"

#include "codec/error.h"
#include "codec/pages.h"

#include <stdlib.h>
#include <string.h>

enum {
    PAGE_ROOM = 16 * 1024,
    /* A vocabulary has at most 64 MiB of long tokens, and 2^21 tokens of 14 bytes and 7 more. */
    PAGES_MAX = 8192,
    PAGES_AHEAD = 8,
};

struct __attribute__((packed)) listed_token {
    uint16_t offset;
    uint32_t rank;
};

/* Text fills the room from the front, and its listed tokens from the back. */
struct token_list_page {
    uint16_t text_size, token_count;
    uint8_t room[PAGE_ROOM];
};

static struct listed_token *token_of(struct token_list_page *page, size_t index)
{
    return (struct listed_token *)(page->room + PAGE_ROOM) - 1 - index;
}

void token_list_free(struct token_list *token_list)
{
    for (size_t i = 0; i < token_list->count; i++)
        bloom_filter_detach(&token_list->filters[i]);
    pages_unmap(token_list->pages, PAGES_MAX * sizeof *token_list->pages);
    free(token_list->filters);
    *token_list = (struct token_list){0};
}

static struct token_list_page *page_with_room(struct token_list *token_list, size_t size)
{
    struct token_list_page *page =
        token_list->count ? &token_list->pages[token_list->count - 1] : NULL;
    if (page && page->text_size + size + (page->token_count + 1U) * sizeof(struct listed_token) <=
                    PAGE_ROOM)
        return page;
    if (!token_list->pages)
        token_list->pages = pages_map(PAGES_MAX * sizeof *token_list->pages);
    if (!token_list->pages || token_list->count == PAGES_MAX ||
        array_reserve(&token_list->filters, &token_list->filter_capacity, token_list->count + 1,
                      sizeof *token_list->filters))
        return NULL;
    atomic_init(&token_list->filters[token_list->count], 0);
    return &token_list->pages[token_list->count++];
}

/* Returns the end of what it wrote. */
static uint8_t *put_lines(struct bytes token, uint8_t *start)
{
    uint8_t *out = start;
    for (size_t i = 0; i <= token.size; i++) {
        uint8_t byte = i < token.size ? token.data[i] : '\n';
        if (byte != '\n' || (out > start && out[-1] != '\n'))
            *out++ = byte;
    }
    return out;
}

int token_list_add(struct token_list *token_list, uint32_t rank, struct bytes token,
                   bool has_newline)
{
    struct token_list_page *page = page_with_room(token_list, token.size + 1);
    if (!page)
        return -ENOMEM;
    uint8_t *start = page->room + page->text_size, *end = start + token.size + 1;
    memcpy(start, token.data, token.size);
    end[-1] = '\n';
    if (has_newline)
        end = put_lines(token, start);
    if (end > start)
        *token_of(page, page->token_count++) = (struct listed_token){page->text_size, rank};
    page->text_size = (uint16_t)(end - page->room);
    return 0;
}

void token_list_make_filters(const struct token_list *token_list)
{
    struct buffer scratch = {0};
    for (size_t i = 0; i + 1 < token_list->count; i++) {
        const struct token_list_page *page = &token_list->pages[i];
        if (!atomic_load_explicit(&token_list->filters[i], memory_order_relaxed))
            bloom_filter_attach(&token_list->filters[i], NULL,
                                (struct bytes){page->room, page->text_size}, 0, &scratch);
    }
    buffer_free(&scratch);
}

struct page_test {
    struct token_list_page *page;
    int (*passed)(void *context, uint32_t rank, const struct term *term);
    void *context;
};

static int pass_rank(void *context, size_t offset, const struct term *term)
{
    const struct page_test *test = context;
    size_t index = 0;
    for (size_t count = test->page->token_count; count > 1; count -= count / 2)
        index += token_of(test->page, index + count / 2)->offset <= offset ? count / 2 : 0;
    return test->passed(test->context, token_of(test->page, index)->rank, term);
}

int token_list_test(const struct token_list *token_list, const struct token_probe *probe,
                    int (*passed)(void *context, uint32_t rank, const struct term *term),
                    void *context)
{
    struct buffer scratch = {0};
    int status = 0;
    for (size_t i = 0; i < token_list->count && !status; i++) {
        if (i + PAGES_AHEAD < token_list->count)
            bloom_filter_prefetch(&token_list->filters[i + PAGES_AHEAD], probe->bloom);
        if (bloom_filter_rules_out(&token_list->filters[i], probe->bloom))
            continue;
        struct token_list_page *page = &token_list->pages[i];
        struct bytes tokens = {page->room, page->text_size};
        status = probe_test(probe, tokens, &scratch, pass_rank,
                            &(struct page_test){page, passed, context});
    }
    buffer_free(&scratch);
    return status;
}
