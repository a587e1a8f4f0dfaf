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
struct roster_page {
    uint16_t text_size, token_count;
    uint8_t room[PAGE_ROOM];
};

static struct listed_token *token_of(struct roster_page *page, size_t index)
{
    return (struct listed_token *)(page->room + PAGE_ROOM) - 1 - index;
}

void roster_free(struct roster *roster)
{
    for (size_t i = 0; i < roster->count; i++)
        gram_filter_detach(&roster->filters[i]);
    pages_unmap(roster->pages, PAGES_MAX * sizeof *roster->pages);
    free(roster->filters);
    *roster = (struct roster){0};
}

static struct roster_page *page_with_room(struct roster *roster, size_t size)
{
    struct roster_page *page = roster->count ? &roster->pages[roster->count - 1] : NULL;
    if (page && page->text_size + size + (page->token_count + 1U) * sizeof(struct listed_token) <=
                    PAGE_ROOM)
        return page;
    if (!roster->pages)
        roster->pages = pages_map(PAGES_MAX * sizeof *roster->pages);
    if (!roster->pages || roster->count == PAGES_MAX ||
        array_reserve(&roster->filters, &roster->filter_capacity, roster->count + 1,
                      sizeof *roster->filters))
        return NULL;
    atomic_init(&roster->filters[roster->count], 0);
    return &roster->pages[roster->count++];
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

int roster_add(struct roster *roster, uint32_t rank, struct bytes token, bool has_newline)
{
    struct roster_page *page = page_with_room(roster, token.size + 1);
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

void roster_make_filters(const struct roster *roster)
{
    struct buffer scratch = {0};
    for (size_t i = 0; i + 1 < roster->count; i++) {
        const struct roster_page *page = &roster->pages[i];
        if (!atomic_load_explicit(&roster->filters[i], memory_order_relaxed))
            gram_filter_attach(&roster->filters[i], (struct bytes){page->room, page->text_size}, 0,
                               &scratch);
    }
    buffer_free(&scratch);
}

struct page_test {
    struct roster_page *page;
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

int roster_test(const struct roster *roster, const struct probe *probe,
                int (*passed)(void *context, uint32_t rank, const struct term *term), void *context)
{
    struct buffer scratch = {0};
    int status = 0;
    for (size_t i = 0; i < roster->count && !status; i++) {
        if (i + PAGES_AHEAD < roster->count)
            gram_filter_prefetch(&roster->filters[i + PAGES_AHEAD], probe->grams);
        if (gram_filter_rules_out(&roster->filters[i], probe->grams))
            continue;
        struct roster_page *page = &roster->pages[i];
        struct bytes tokens = {page->room, page->text_size};
        status = probe_test(probe, tokens, &scratch, pass_rank,
                            &(struct page_test){page, passed, context});
    }
    buffer_free(&scratch);
    return status;
}
