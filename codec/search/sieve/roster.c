#include "codec/search/sieve/roster.h"

#include "codec/error.h"

#include <stdlib.h>

enum {
    PAGE_ROOM = 16 * 1024,
    PAGES_AHEAD = 4,
};

struct __attribute__((packed)) listed_token {
    uint16_t offset;
    uint32_t rank;
};

/* Text fills the room from the front, and its listed tokens from the back. */
struct roster_page {
    gram_slot filter; /* only once the page is full */
    uint16_t text_size, token_count;
    uint8_t room[PAGE_ROOM];
};

static struct listed_token *token_of(struct roster_page *page, size_t index)
{
    return (struct listed_token *)(page->room + PAGE_ROOM) - 1 - index;
}

void roster_free(struct roster *roster)
{
    for (size_t i = 0; i < roster->count; i++) {
        gram_filter_detach(&roster->pages[i]->filter);
        free(roster->pages[i]);
    }
    free(roster->pages);
    *roster = (struct roster){0};
}

static struct roster_page *page_with_room(struct roster *roster, size_t size)
{
    struct roster_page *page = roster->count ? roster->pages[roster->count - 1] : NULL;
    if (page && page->text_size + size + (page->token_count + 1U) * sizeof(struct listed_token) <=
                    PAGE_ROOM)
        return page;
    if (array_reserve(&roster->pages, &roster->capacity, roster->count + 1,
                      sizeof(struct roster_page *)))
        return NULL;
    page = calloc(1, sizeof *page);
    if (page)
        roster->pages[roster->count++] = page;
    return page;
}

int roster_add(struct roster *roster, uint32_t rank, struct bytes token)
{
    struct roster_page *page = page_with_room(roster, token.size + 1);
    if (!page)
        return -ENOMEM;
    size_t start = page->text_size, size = start;
    for (size_t i = 0; i <= token.size; i++) {
        uint8_t byte = i < token.size ? token.data[i] : '\n';
        if (byte != '\n' || (size > start && page->room[size - 1] != '\n'))
            page->room[size++] = byte;
    }
    if (size > start)
        *token_of(page, page->token_count++) = (struct listed_token){(uint16_t)start, rank};
    page->text_size = (uint16_t)size;
    return 0;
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
        struct roster_page *page = roster->pages[i];
        if (i + 2 * PAGES_AHEAD < roster->count) {
            __builtin_prefetch(roster->pages[i + 2 * PAGES_AHEAD]);
            gram_filter_prefetch(&roster->pages[i + PAGES_AHEAD]->filter, probe->grams);
        }
        if (gram_filter_rules_out(&page->filter, probe->grams))
            continue;
        struct token_list tokens = {.text = {page->room, page->text_size}};
        status =
            probe_prepare(probe, i + 1 < roster->count ? &page->filter : NULL, &scratch, &tokens);
        if (!status)
            status =
                probe_test(probe, tokens, pass_rank, &(struct page_test){page, passed, context});
    }
    buffer_free(&scratch);
    return status;
}
