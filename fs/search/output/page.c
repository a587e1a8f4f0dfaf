#include "fs/search/output/page.h"

#include "fs/search/text/escape.h"

#include <inttypes.h>
#include <string.h>

enum {
    TRAILER_MAX = sizeof "\nscdc: more: skip=18446744073709551615\n"
};

static int add(struct attribute_page *page, struct bytes bytes)
{
    uint64_t unwanted = page->skip - page->skipped;
    size_t start = unwanted < bytes.size ? (size_t)unwanted : bytes.size;
    size_t room = PAGE_SIZE_MAX - page->text.size, size = bytes.size - start;
    page->skipped += start;
    page->overflowed = size > room;
    buffer_put(&page->text, bytes.data + start, page->overflowed ? room : size);
    return page->overflowed ? -ECANCELED : buffer_status(&page->text);
}

static int add_message(struct attribute_page *page, struct bytes message)
{
    struct buffer line = {0};
    if (page->json) {
        buffer_put_string(&line, "{\"type\":\"message\",");
        escape_json_member(&line, "text", (struct bytes){message.data, message.size - 1});
        buffer_put_string(&line, "}\n");
    } else {
        buffer_put_string(&line, "scdc: ");
        buffer_put(&line, message.data, message.size);
    }
    int result = line.failed ? -ENOMEM : add(page, buffer_bytes(&line));
    buffer_free(&line);
    return result;
}

static int write_to_page(void *context, enum search_stream stream, struct bytes bytes)
{
    struct attribute_page *page = context;
    bool is_aside = stream == SEARCH_HINT || (stream == SEARCH_ADVICE && *page->matched);
    if (stream == SEARCH_DENIED || (is_aside && !page->explains))
        return 0;
    return stream == SEARCH_OUTPUT ? add(page, bytes) : add_message(page, bytes);
}

struct search_sink page_sink(struct attribute_page *page, const struct search *search)
{
    const struct search_options *options = search->options;
    bool lists_names =
        options->command == SEARCH_QUERY
            ? !options->rank
            : options->report == REPORT_FILES_WITH || options->report == REPORT_FILES_WITHOUT;
    bool ends_with_nul = lists_names ? options->null_after_name
                                     : options->null_data && options->report == REPORT_LINES;
    buffer_clear(&page->text);
    *page = (struct attribute_page){.text = page->text,
                                    .matched = &search->matched,
                                    .skip = options->skip,
                                    .record_end = ends_with_nul && !options->json ? 0 : '\n',
                                    .json = options->json,
                                    .explains = options->explain};
    return (struct search_sink){write_to_page, page, true};
}

int page_finish(struct attribute_page *page, int result)
{
    struct buffer *text = &page->text;
    if (!page->overflowed || text->failed)
        return result ? result : buffer_status(text);
    text->size = PAGE_SIZE_MAX - TRAILER_MAX;
    const uint8_t *end = memrchr(text->data, page->record_end, text->size);
    if (end)
        text->size = (size_t)(end - text->data) + 1;
    while (!end && text->size > PAGE_SIZE_MAX - TRAILER_MAX - 3 &&
           (text->data[text->size] & 0xc0) == 0x80)
        text->size--; /* a line longer than a page is cut between characters */
    buffer_printf(text, "%sscdc: more: skip=%" PRIu64 "\n",
                  text->data[text->size - 1] == '\n' ? "" : "\n", page->skip + text->size);
    return buffer_status(text);
}
