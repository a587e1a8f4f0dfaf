#include "fs/search/output/printer.h"

#include "codec/search/finder.h"
#include "fs/search/text/escape.h"
#include "fs/search/text/lines.h"

#include <string.h>

enum {
    DIGITS_MAX = 20
};

void printer_free(struct search_printer *printer)
{
    buffer_free(&printer->name);
    buffer_free(&printer->record);
}

unsigned printer_wants(const struct search_options *options)
{
    if (options->json)
        return FIND_TEXT | FIND_NUMBERS | FIND_SPANS | FIND_OFFSETS;
    return FIND_TEXT | (options->line_numbers ? FIND_NUMBERS : 0U) |
           (options->byte_offsets || options->columns ? FIND_OFFSETS : 0U) |
           (options->only_matching || options->columns || options->color == CHOICE_ALWAYS
                ? FIND_SPANS
                : 0U);
}

void printer_separator(const struct search_options *options, const struct palette *palette,
                       struct buffer *out)
{
    palette_start(palette, PAINT_SEPARATOR, out);
    buffer_put_string(out, options->group_separator);
    palette_end(palette, PAINT_SEPARATOR, out);
    buffer_put_u8(out, '\n');
}

static void format_name(struct search_printer *printer)
{
    const struct search *search = printer->search;
    const struct walk_part *part = printer->part;
    struct buffer *name = &printer->name;
    buffer_clear(name);
    if (search->options->json) {
        struct buffer path = {0};
        walk_path(search, part->root, part->node, &path);
        escape_json_member(name, "path", buffer_bytes(&path));
        name->failed |= path.failed;
        buffer_free(&path);
    } else {
        palette_start(printer->palette, PAINT_NAME, name);
        walk_path(search, part->root, part->node, name);
        palette_end(printer->palette, PAINT_NAME, name);
    }
    enum search_choice choice = search->options->file_names;
    printer->shows_name =
        choice == CHOICE_ALWAYS ||
        (choice == CHOICE_AUTO && (search->root_count > 1 || part->node != part->root->node));
    printer->named = true;
}

/* The walker's output, with the file's name ready. */
static struct buffer *prepare(struct search_printer *printer)
{
    struct buffer *out = walker_output(printer->walker);
    if (!printer->named) {
        format_name(printer);
        out->failed |= printer->name.failed;
    }
    return out;
}

/* Writes the digits so that they end at `end`, and returns their start. */
static char *format_number(uint64_t number, char *end)
{
    do
        *--end = (char)('0' + number % 10);
    while (number /= 10);
    return end;
}

static void put_plain_number(uint64_t number, struct buffer *out)
{
    char digits[DIGITS_MAX], *end = digits + sizeof digits, *start = format_number(number, end);
    buffer_put(out, start, (size_t)(end - start));
}

/* A number before a line, and the separator after it. Line number 0 is unknown. */
static void put_number_field(const struct search_printer *printer, enum paint paint,
                             uint64_t number, char separator, struct buffer *out)
{
    const struct search_options *options = printer->search->options;
    char digits[DIGITS_MAX], *end = digits + sizeof digits, *start = end;
    if (options->initial_tab) {
        uint64_t largest =
            printer->file_size < INT64_MAX ? printer->file_size + options->line_numbers : INT64_MAX;
        start = format_number(largest, end);
        memset(start, ' ', (size_t)(end - start));
    }
    char *first = format_number(number, end);
    if (!number && paint == PAINT_NUMBER)
        *first = '?';
    start = first < start ? first : start;
    palette_put(printer->palette, paint, start, (size_t)(end - start), out);
    palette_put(printer->palette, PAINT_SEPARATOR, &separator, 1, out);
}

static void put_name_field(const struct search_printer *printer, char separator, struct buffer *out)
{
    if (!printer->shows_name)
        return;
    buffer_put(out, printer->name.data, printer->name.size);
    if (printer->search->options->null_after_name)
        buffer_put_u8(out, 0);
    else
        palette_put(printer->palette, PAINT_SEPARATOR, &separator, 1, out);
}

/* From 1, in bytes. Editors do not count a byte-order mark. */
static uint64_t column_of(const struct printed_line *line, size_t start)
{
    bool marked =
        !line->plain_offset && start >= 3 && memcmp(line->text.data, "\xef\xbb\xbf", 3) == 0;
    return start + 1 - (marked ? 3 : 0);
}

/* What goes before `shown`, a part of the line. `match` is where the match for --column starts. */
static void put_head(const struct search_printer *printer, const struct printed_line *line,
                     struct span shown, size_t match, struct buffer *out)
{
    const struct search_options *options = printer->search->options;
    char separator = line->selected ? ':' : '-';
    size_t size_before = out->size;
    put_name_field(printer, separator, out);
    if (options->line_numbers)
        put_number_field(printer, PAINT_NUMBER, line->number, separator, out);
    if (options->columns && line->selected)
        put_number_field(printer, PAINT_NUMBER, column_of(line, match), separator, out);
    if (options->byte_offsets)
        put_number_field(printer, PAINT_OFFSET, line->plain_offset + shown.start, separator, out);
    if (options->initial_tab && out->size > size_before && shown.end > shown.start)
        buffer_put_u8(out, '\t');
}

static int end_line(const struct search_printer *printer, struct buffer *out)
{
    buffer_put_u8(out, printer->search->options->null_data ? 0 : '\n');
    return walker_commit(printer->walker);
}

static enum paint match_paint(const struct printed_line *line)
{
    return line->selected ? PAINT_SELECTED_MATCH : PAINT_CONTEXT_MATCH;
}

static int print_matches(struct search_printer *printer, const struct printed_line *line,
                         struct buffer *out)
{
    int result = 0;
    for (size_t i = 0; !result && i < line->span_count; i++) {
        struct span span = line->spans[i];
        put_head(printer, line, span, span.start, out);
        palette_put(printer->palette, match_paint(line), line->text.data + span.start,
                    span.end - span.start, out);
        result = end_line(printer, out);
    }
    return result;
}

static void put_painted_text(const struct search_printer *printer, const struct printed_line *line,
                             struct buffer *out)
{
    const struct palette *palette = printer->palette;
    bool swapped = palette->reversed && printer->search->options->invert;
    enum paint paint = line->selected != swapped ? PAINT_SELECTED_LINE : PAINT_CONTEXT_LINE;
    const uint8_t *text = line->text.data;
    size_t at = 0, end = line->text.size;
    if (!end)
        return;
    for (size_t i = 0; palette->codes[match_paint(line)].size && i < line->span_count; i++) {
        struct span span = line->spans[i];
        palette_start(palette, paint, out);
        buffer_put(out, text + at, span.start - at);
        palette_put(palette, match_paint(line), text + span.start, span.end - span.start, out);
        at = span.end;
    }
    if (at < end && text[end - 1] == '\r')
        end--;
    if (at < end)
        palette_put(palette, paint, text + at, end - at, out);
    buffer_put(out, text + end, line->text.size - end);
}

static struct buffer *open_record(struct search_printer *printer, const char *type)
{
    struct buffer *out = prepare(printer);
    buffer_put_string(out, "{\"type\":\"");
    buffer_put_string(out, type);
    buffer_put_string(out, "\",");
    buffer_put(out, printer->name.data, printer->name.size);
    return out;
}

static int close_record(struct search_printer *printer, struct buffer *out)
{
    buffer_put_string(out, "}\n");
    return walker_commit(printer->walker);
}

static int print_json_line(struct search_printer *printer, const struct printed_line *line)
{
    struct buffer *out = open_record(printer, line->selected ? "match" : "context");
    buffer_put_string(out, ",\"line\":");
    if (line->number)
        put_plain_number(line->number, out);
    else
        buffer_put_string(out, "null");
    buffer_put_string(out, ",\"offset\":");
    put_plain_number(line->plain_offset, out);
    buffer_put_u8(out, ',');
    escape_json_member(out, "text", line->text);
    buffer_put_string(out, ",\"spans\":[");
    for (size_t i = 0; i < line->span_count; i++) {
        buffer_put_string(out, i ? ",[" : "[");
        put_plain_number(line->spans[i].start, out);
        buffer_put_u8(out, ',');
        put_plain_number(line->spans[i].end, out);
        buffer_put_u8(out, ']');
    }
    buffer_put_u8(out, ']');
    return close_record(printer, out);
}

/* The usual line, without colours or an offset, with one check for room. A search that prints most
 * lines takes 10 to 20% less time than by the general path below. */
static void put_simple_line(const struct search_printer *printer, const struct printed_line *line,
                            struct buffer *out)
{
    const struct search_options *options = printer->search->options;
    uint8_t separator = line->selected ? ':' : '-';
    uint8_t *at = buffer_reserve(out, printer->name.size + DIGITS_MAX + line->text.size + 3);
    if (!at)
        return;
    if (printer->shows_name) {
        at = mempcpy(at, printer->name.data, printer->name.size);
        *at++ = options->null_after_name ? 0 : separator;
    }
    if (options->line_numbers) {
        char digits[2 * DIGITS_MAX] = {0};
        const char *start = format_number(line->number, digits + DIGITS_MAX);
        memcpy(at, start, DIGITS_MAX);
        at += digits + DIGITS_MAX - start;
        *at++ = separator;
    }
    if (line->text.size)
        at = mempcpy(at, line->text.data, line->text.size);
    *at++ = options->null_data ? 0 : '\n';
    out->size = (size_t)(at - out->data);
}

static bool is_too_long(const struct search_options *options, const struct printed_line *line)
{
    return options->max_columns && line->text.size >= options->max_columns;
}

/* Editors know these lines from ripgrep. */
static void put_omission(const struct printed_line *line, struct buffer *out)
{
    if (line->selected && line->span_count)
        buffer_printf(out, "[Omitted long line with %zu matches]", line->span_count);
    else
        buffer_printf(out, "[Omitted long %s line]", line->selected ? "matching" : "context");
}

/* With --vimgrep a line is printed once for each match. */
static int print_whole_line(const struct search_printer *printer, const struct printed_line *line,
                            struct buffer *out)
{
    const struct search_options *options = printer->search->options;
    bool repeats = options->line_per_match && line->selected;
    size_t index = 0;
    int result;
    do {
        put_head(printer, line, (struct span){0, line->text.size},
                 line->span_count ? line->spans[index].start : 0, out);
        if (is_too_long(options, line))
            put_omission(line, out);
        else
            put_painted_text(printer, line, out);
        result = end_line(printer, out);
    } while (!result && repeats && ++index < line->span_count);
    return result;
}

int print_line(struct search_printer *printer, const struct printed_line *line)
{
    const struct search_options *options = printer->search->options;
    struct printed_line restored;
    if (options->null_data) {
        restored = *line;
        if (lines_restore_newlines(&restored.text, &printer->record))
            return -ENOMEM;
        line = &restored;
    }
    if (options->json)
        return print_json_line(printer, line);
    struct buffer *out = prepare(printer);
    if (options->only_matching)
        return print_matches(printer, line, out);
    if (options->color == CHOICE_ALWAYS || options->byte_offsets || options->columns ||
        options->initial_tab || !line->number || is_too_long(options, line))
        return print_whole_line(printer, line, out);
    put_simple_line(printer, line, out);
    return walker_commit(printer->walker);
}

int print_count(struct search_printer *printer, uint64_t count)
{
    if (printer->search->options->json) {
        struct buffer *record = open_record(printer, "count");
        buffer_put_string(record, ",\"count\":");
        put_plain_number(count, record);
        return close_record(printer, record);
    }
    struct buffer *out = prepare(printer);
    put_name_field(printer, ':', out);
    put_plain_number(count, out);
    buffer_put_u8(out, '\n');
    return walker_commit(printer->walker);
}

int print_name(struct search_printer *printer)
{
    const struct search_options *options = printer->search->options;
    if (options->json)
        return close_record(printer, open_record(printer, "file"));
    struct buffer *out = prepare(printer);
    buffer_put(out, printer->name.data, printer->name.size);
    buffer_put_u8(out, options->null_after_name ? 0 : '\n');
    return walker_commit(printer->walker);
}

int print_binary_match(struct search_printer *printer)
{
    if (printer->search->options->json)
        return close_record(printer, open_record(printer, "binary"));
    walker_say(printer->walker, printer->part, SEARCH_BINARY, "binary file matches");
    return walker_commit(printer->walker);
}
