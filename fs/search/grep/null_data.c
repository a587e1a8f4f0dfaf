#include "fs/search/grep/null_data.h"

#include "codec/search/source.h"
#include "fs/search/text/lines.h"

#include <stdlib.h>

/* A POSIX pattern cannot name a newline. It can match one only by a set, and of those only the
 * class of spaces and a range can hold newline without NUL. So NUL is added to these. */

static void copy_byte(struct pattern_source *source, struct buffer *out)
{
    buffer_put_u8(out, source->text.data[source->at++]);
}

/* Copies one character, [:class:], [.symbol.] or [=equivalent=] of a bracket expression. */
static void copy_element(struct pattern_source *source, struct buffer *out)
{
    if (source_peek(source, 0) == '[' && is_one_of(source_peek(source, 1), ".=:")) {
        const char closer[] = {(char)source_peek(source, 1), ']', 0};
        copy_byte(source, out);
        copy_byte(source, out);
        while (!source_ended(source) && !source_sees(source, closer))
            copy_byte(source, out);
        if (source_accept(source, closer))
            buffer_put_string(out, closer);
    } else if (!source_ended(source)) {
        copy_byte(source, out);
    }
}

/* Copies what follows the opening bracket, up to the closing one. */
static void adapt_bracket(struct pattern_source *source, struct buffer *out)
{
    if (source_accept(source, "^"))
        buffer_put_u8(out, '^');
    do {
        int first = source_peek(source, 0);
        bool has_newline = source_sees(source, "[:space:]");
        copy_element(source, out);
        if (source_sees(source, "-") && !source_sees(source, "-]")) {
            copy_byte(source, out);
            has_newline = first < '\n' && source_peek(source, 0) > '\n';
            copy_element(source, out);
        }
        if (has_newline)
            buffer_put_u8(out, 0);
    } while (!source_ended(source) && !source_sees(source, "]"));
}

static void adapt_posix(struct bytes patterns, struct buffer *out)
{
    for (struct pattern_source source = {.text = patterns}; !source_ended(&source);) {
        int byte = source_peek(&source, 0), next = source_peek(&source, 1);
        if (byte == '\\' && is_one_of(next, "sS")) {
            buffer_printf(out, "[%s[:space:]%c]", next == 'S' ? "^" : "", 0);
            source.at += 2;
            continue;
        }
        copy_byte(&source, out);
        if (byte == '\\' && next != SOURCE_END)
            copy_byte(&source, out);
        else if (byte == '[')
            adapt_bracket(&source, out);
    }
}

/* A Perl pattern has many ways to name a newline, but PCRE2 takes any bytes for its subject. So
 * this finder gives it each line with the newlines put back. */

struct perl_record_finder {
    struct finder base;
    const struct matcher *matcher;
};

struct perl_record_worker {
    struct matcher_state *state;
    struct line_reader reader; /* reads only windows, and so needs no coder */
    struct buffer subject;
    struct span *spans;
    size_t span_capacity;
};

static void destroy_worker(struct finder_worker *opaque)
{
    struct perl_record_worker *worker = (struct perl_record_worker *)opaque;
    matcher_state_destroy(worker->state);
    lines_free(&worker->reader);
    buffer_free(&worker->subject);
    free(worker->spans);
    free(worker);
}

static int create_worker(struct finder *base, const atomic_bool *stop, struct finder_worker **out)
{
    const struct matcher *matcher = ((struct perl_record_finder *)base)->matcher;
    struct perl_record_worker *worker = calloc(1, sizeof *worker);
    int result = worker ? matcher_state_create(matcher, stop, &worker->state) : -ENOMEM;
    if (result)
        free(worker);
    else
        *out = (struct finder_worker *)worker;
    return result;
}

/* Returns 1 if the line matches, 0 if not, or a negative errno. */
static int match_line(struct perl_record_worker *worker, bool wants_spans, struct found_line *line)
{
    struct bytes subject = line->text;
    if (lines_restore_newlines(&subject, &worker->subject))
        return -ENOMEM;
    struct span match;
    int first = matcher_find_span(worker->state, subject, 0, &match), found = first;
    while (wants_spans && found > 0 && match.start < subject.size) {
        if (array_reserve(&worker->spans, &worker->span_capacity, line->span_count + 1,
                          sizeof match))
            return -ENOMEM;
        bool empty = match.end <= match.start;
        if (!empty)
            worker->spans[line->span_count++] = match;
        found =
            matcher_find_span(worker->state, subject, empty ? match.start + 1 : match.end, &match);
    }
    line->spans = worker->spans;
    return found < 0 ? found : first;
}

static int run(struct finder_worker *opaque, struct find_job *job)
{
    struct perl_record_worker *worker = (struct perl_record_worker *)opaque;
    int result = 0;
    job->line_count = 0;
    lines_open(&worker->reader, job->file);
    for (uint64_t offset = job->from, number = 0; !result && offset < job->to; number++) {
        struct found_line line = {.plain_offset = offset, .newlines_before = number};
        result = lines_read(&worker->reader, offset, &line.text);
        int found = result ? 0 : match_line(worker, job->wanted & FIND_SPANS, &line);
        job->line_count += found > 0;
        if (found == -E2BIG)
            job->skipped(job->context, offset, line.text.size, found);
        else if (found < 0)
            result = found;
        else if (found && job->line)
            result = job->line(job->context, &line);
        offset += line.text.size + 1;
    }
    return result;
}

static const struct need *need(const struct finder *base)
{
    static const struct need nothing = {.kind = NEED_NOTHING};
    (void)base;
    return &nothing;
}

static const char *strategy(const struct finder *base)
{
    (void)base;
    return "decode and scan";
}

static void destroy(struct finder *base)
{
    free(base);
}

static int perl_record_finder_create(const struct matcher *matcher, struct finder **finder)
{
    static const struct finder_methods methods = {.create_worker = create_worker,
                                                  .destroy_worker = destroy_worker,
                                                  .run = run,
                                                  .need = need,
                                                  .strategy = strategy,
                                                  .destroy = destroy};
    struct perl_record_finder *made = malloc(sizeof *made);
    if (!made)
        return -ENOMEM;
    *made = (struct perl_record_finder){{&methods}, matcher};
    *finder = &made->base;
    return 0;
}

int null_data_finder_create(struct bytes patterns, const struct matcher_options *options,
                            struct matcher **matcher, struct finder **finder, struct error *error)
{
    bool perl = options->syntax == MATCHER_PERL && patterns.size;
    if (!perl && patterns.size && memchr(patterns.data, 0, patterns.size))
        return error_set(error, -EINVAL, "with -z a NUL ends a line, so no pattern can hold one");
    struct buffer adapted = {0};
    if (!perl && options->syntax != MATCHER_FIXED) {
        adapt_posix(patterns, &adapted);
        patterns = buffer_bytes(&adapted);
    }
    int result = adapted.failed ? -ENOMEM : matcher_create(patterns, options, matcher, error);
    buffer_free(&adapted);
    if (result)
        return result;
    return perl ? perl_record_finder_create(*matcher, finder)
                : line_finder_create(*matcher, finder);
}
