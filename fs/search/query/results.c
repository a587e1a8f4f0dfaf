#include "fs/search/query/results.h"

#include "codec/search/fold.h"
#include "fs/search/text/escape.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct result {
    struct ranked_file file; /* first, so that results compare as files do */
    uint64_t line_number;    /* 0 if damage hides it */
    struct buffer text;
    bool cut_before, cut_after;
};

/* In the walk's order. Each is written by the one thread that visits its file. */
struct results {
    struct query *query;
    struct result *items;
    size_t count;
};

struct results_worker {
    struct document document;
    const struct results *results;
};

static struct result *result_for(const struct results *results, const struct ranked_file *file)
{
    return bsearch(file, results->items, results->count, sizeof *results->items,
                   ranked_file_compare);
}

static void destroy_worker(void *context, void *opaque)
{
    (void)context;
    struct results_worker *worker = opaque;
    document_free(&worker->document);
    free(worker);
}

static int create_worker(void *context, struct walker *walker, void **created)
{
    struct results *results = context;
    struct results_worker *worker = malloc(sizeof *worker);
    if (!worker)
        return -ENOMEM;
    worker->results = results;
    int status = document_init(&worker->document, results->query, walker);
    if (status)
        destroy_worker(results, worker);
    else
        *created = worker;
    return status;
}

static size_t character_start(struct bytes text, size_t offset)
{
    uint32_t character;
    return offset < text.size ? character_around(text, offset, &character) : text.size;
}

static int keep_line(void *context, const struct found_line *line)
{
    struct result *result = context;
    struct bytes text = line->text;
    text.size -= text.size && text.data[text.size - 1] == '\r';
    size_t match = line->span_count ? line->spans[0].start : 0, start = 0;
    if (text.size > RESULT_TEXT_MAX && match > RESULT_TEXT_MAX / 4)
        start = character_start(text, match - RESULT_TEXT_MAX / 4);
    size_t end = character_start(text, start + RESULT_TEXT_MAX);
    result->line_number = line->newlines_before + 1;
    result->cut_before = start > 0;
    result->cut_after = end < text.size;
    buffer_put(&result->text, text.data + start, end - start);
    return buffer_status(&result->text);
}

static int visit(void *opaque, const struct walk_part *part)
{
    struct results_worker *worker = opaque;
    struct document *document = &worker->document;
    struct result *result =
        result_for(worker->results, &(struct ranked_file){.root = part->root, .node = part->node});
    if (!result || !document_open(document, part))
        return 0;
    if (result->file.damaged)
        document->reported_to = UINT64_MAX;
    int status = document_first_line(document, result->file.best_term, keep_line, result);
    if (document->damaged)
        result->line_number = 0;
    return status;
}

static void format_json(const struct result *result, struct bytes path, struct buffer *out)
{
    buffer_put_string(out, "{\"type\":\"file\",");
    escape_json_member(out, "path", path);
    buffer_printf(out, ",\"score\":%.12g,\"line\":", result->file.score);
    if (result->line_number)
        buffer_printf(out, "%" PRIu64 ",", result->line_number);
    else
        buffer_put_string(out, "null,");
    escape_json_member(out, "text", buffer_bytes(&result->text));
    buffer_printf(out, ",\"cut\":%s}\n",
                  result->cut_before || result->cut_after ? "true" : "false");
}

/* Binary files are ranked too, so the line may hold anything. */
static void put_harmlessly(struct buffer *out, struct bytes text)
{
    while (text.size) {
        const uint8_t *tab = memchr(text.data, '\t', text.size);
        size_t size = tab ? (size_t)(tab - text.data) : text.size;
        escape_message(out, (struct bytes){text.data, size});
        buffer_put_string(out, tab ? "\t" : "");
        size += tab != NULL;
        text = (struct bytes){text.data + size, text.size - size};
    }
}

static void format_plain(const struct result *result, struct bytes path, bool null_after_name,
                         struct buffer *out)
{
    buffer_printf(out, "%.4f\t", result->file.score);
    buffer_put(out, path.data, path.size);
    buffer_put_u8(out, null_after_name ? 0 : ':');
    if (result->line_number)
        buffer_printf(out, "%" PRIu64, result->line_number);
    buffer_put_string(out, result->line_number ? ":" : "?:");
    buffer_put_string(out, result->cut_before ? "..." : "");
    put_harmlessly(out, buffer_bytes(&result->text));
    buffer_put_string(out, result->cut_after ? "...\n" : "\n");
}

static int send_result(struct search *search, const struct result *result)
{
    struct buffer path = {0}, out = {0};
    walk_path(search, result->file.root, result->file.node, &path);
    if (search->options->json)
        format_json(result, buffer_bytes(&path), &out);
    else
        format_plain(result, buffer_bytes(&path), search->options->null_after_name, &out);
    int status = path.failed ? -ENOMEM : buffer_status(&out);
    if (!status)
        status = search->sink.write(search->sink.context, SEARCH_OUTPUT, buffer_bytes(&out));
    buffer_free(&path);
    buffer_free(&out);
    return status;
}

int results_print(struct query *query, const struct ranked_file *files, size_t count)
{
    struct results results = {query, calloc(count + 1, sizeof *results.items), count};
    if (!results.items)
        return -ENOMEM;
    for (size_t i = 0; i < count; i++)
        results.items[i].file = files[i];
    qsort(results.items, count, sizeof *results.items, ranked_file_compare);
    struct walk_job job = {.create_worker = create_worker,
                           .destroy_worker = destroy_worker,
                           .visit = visit,
                           .context = &results,
                           .repeated = true};
    int status = count ? walk_run(query->search, &job) : 0;
    for (size_t i = 0; i < count && !status; i++)
        status = send_result(query->search, result_for(&results, &files[i]));
    for (size_t i = 0; i < count; i++)
        buffer_free(&results.items[i].text);
    free(results.items);
    return status;
}
