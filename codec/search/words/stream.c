#include "codec/search/words/stream.h"

#include <string.h>

int stream_init(struct stream *stream, const struct pattern *pattern)
{
    *stream = (struct stream){.pattern = pattern, .stretches.pattern = pattern};
    return tracker_create(pattern, &stream->tracker);
}

void stream_free(struct stream *stream)
{
    tracker_destroy(stream->tracker);
    stretches_free(&stream->stretches);
    buffer_free(&stream->unfinished);
}

static void drop_unfinished(struct stream *stream)
{
    buffer_clear(&stream->unfinished);
    stream->known_size = 0;
    stretches_break(&stream->stretches);
}

void stream_start(struct stream *stream, struct match_range_sink sink)
{
    tracker_start(stream->tracker, sink);
    stream->run_count = stream->extra_words = stream->due = stream->whole_after = 0;
    stream->anchors = UINT64_MAX;
    drop_unfinished(stream);
}

int stream_add(struct stream *stream, const struct occurrence *occurrences, size_t count)
{
    struct word_gap after = occurrences->after;
    uint64_t due = after.runs + (after.words > 0) + stream->pattern->reach;
    for (size_t i = 0; i < count && due > stream->due; i++)
        if (occurrences[i].mask & stream->anchors)
            stream->due = due;
    return tracker_add(stream->tracker, occurrences, count);
}

/* A run of one word, for a pattern that crosses no gap: nearly all of most texts. */
static int take_lone_word(struct stream *stream, uint64_t plain_offset, struct bytes text)
{
    struct word_role role = {0};
    if (plain_offset >= stream->whole_after)
        role = pattern_role(stream->pattern, text);
    struct occurrence word =
        occurrence_of_run(stream->run_count, role.mask, plain_offset, plain_offset + text.size);
    stream->run_count += !role.stopword;
    return role.mask ? stream_add(stream, &word, 1) : 0;
}

static int take_stretch_word(struct stream *stream, const struct stretch_word *word)
{
    struct stretch_matcher *stretches = &stream->stretches;
    if (word->plain_offset < stream->whole_after)
        return 0;
    int status = stretches_take(stretches, word);
    return status || !stretches->found_count
               ? status
               : stream_add(stream, stretches->found, stretches->found_count);
}

/* `span` is a run in `text`, which starts at `plain_offset`. */
static int take_run(struct stream *stream, uint64_t plain_offset, struct bytes text,
                    struct span span, bool is_one_word)
{
    const struct pattern *pattern = stream->pattern;
    struct bytes run = span_text(text, span);
    size_t counted_end = pattern_counted_end(pattern, run), passed = 0;
    struct stretch_word word = {.starts_run = true, .after = {stream->run_count, 0}};
    struct run_word next = {.span.end = is_one_word ? run.size : 0};
    for (bool more = is_one_word || run_next_word(run, &next); more; word.starts_run = false) {
        stretches_pass(&stream->stretches, span_text(run, (struct span){passed, next.span.start}));
        passed = next.span.end;
        word.text = span_text(run, next.span);
        word.plain_offset = plain_offset + span.start + next.span.start;
        word.cjk = next.cjk;
        word.before_dot = span.start + passed < text.size && text.data[span.start + passed] == '.';
        word.before = word.after;
        more = passed < run.size && run_next_word(run, &next);
        if (passed <= counted_end &&
            !(pattern->stopwords.count && term_trie_find_word(&pattern->stopwords, word.text))) {
            bool ends_run = !more || passed == counted_end;
            word.after = (struct word_gap){stream->run_count += ends_run,
                                           ends_run ? 0 : word.before.words + 1};
            stream->extra_words += !ends_run;
        }
        int status = take_stretch_word(stream, &word);
        if (status)
            return status;
    }
    stretches_pass(&stream->stretches, span_text(run, (struct span){passed, run.size}));
    if (!pattern->crossings)
        stretches_break(&stream->stretches);
    return 0;
}

/* The size of the text less a last character that lacks some of its bytes. */
static size_t whole_characters(struct bytes text)
{
    for (size_t back = 1; back < CHARACTER_SIZE_MAX && back <= text.size; back++) {
        uint8_t byte = text.data[text.size - back];
        if (byte < 0x80)
            break;
        if (byte >= 0xc0)
            return back < (byte < 0xe0 ? 2U : byte < 0xf0 ? 3U : 4U) ? text.size - back : text.size;
    }
    return text.size;
}

/* Takes the runs of a text whose first known_size bytes are part of one. Sets `*rest` to where the
 * unfinished end starts, and known_size to suit it. */
static int take_runs(struct stream *stream, uint64_t plain_offset, struct bytes text, bool last,
                     size_t *rest)
{
    if (!last)
        text.size = whole_characters(text);
    bool crosses = stream->pattern->crossings;
    struct split split = split_from(text, stream->known_size);
    split.in_run = stream->known_size;
    split.mixed_end = stream->known_size;
    struct span run = {0};
    if (!split.in_run)
        run.start = split_next_edge(&split);
    run.end = split_next_edge(&split);
    for (size_t passed = 0;; split_next(&split, &run)) {
        if (crosses)
            stretches_pass(&stream->stretches, span_text(text, (struct span){passed, run.start}));
        if (run.start == run.end || (!last && run.end == text.size))
            break;
        bool is_one_word = run.start >= split.mixed_end;
        int status = is_one_word && !crosses
                         ? take_lone_word(stream, plain_offset + run.start, span_text(text, run))
                         : take_run(stream, plain_offset, text, run, is_one_word);
        if (status)
            return status;
        passed = run.end;
    }
    *rest = run.start;
    stream->known_size = run.end - run.start;
    return 0;
}

int stream_feed(struct stream *stream, uint64_t plain_offset, struct bytes plain, bool last)
{
    struct buffer *unfinished = &stream->unfinished;
    bool continued = unfinished->size;
    if (continued) {
        buffer_put(unfinished, plain.data, plain.size);
        if (buffer_status(unfinished))
            return -ENOMEM;
        plain = buffer_bytes(unfinished);
        plain_offset = stream->unfinished_offset;
    }
    size_t rest;
    int status = take_runs(stream, plain_offset, plain, last, &rest);
    if (status)
        return status;
    stream->unfinished_offset = plain_offset + rest;
    unfinished->size = continued ? plain.size - rest : 0;
    if (continued && rest)
        memmove(unfinished->data, unfinished->data + rest, unfinished->size);
    else if (!continued && rest < plain.size)
        buffer_put(unfinished, plain.data + rest, plain.size - rest);
    return buffer_status(unfinished);
}

int stream_end_word(struct stream *stream)
{
    int status = stream->unfinished.size ? stream_feed(stream, 0, (struct bytes){0}, true) : 0;
    stretches_break(&stream->stretches);
    return status;
}

int stream_skip(struct stream *stream)
{
    drop_unfinished(stream);
    stream->run_count += stream->pattern->reach + 1;
    return tracker_settle(stream->tracker, stream->run_count);
}

int stream_lose(struct stream *stream, uint64_t plain_end)
{
    stream->whole_after = plain_end ? plain_end + CHARACTER_SIZE_MAX : 0;
    return stream_skip(stream);
}
