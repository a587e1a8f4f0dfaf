#include "tests/support/matches.h"

#include "codec/search/source.h"
#include "codec/token.h"

int matches_compile(const char *flags, struct bytes patterns, struct matcher **matcher,
                    struct error *error)
{
    struct matcher_options options = {.syntax = strchr(flags, 'E')   ? MATCHER_EXTENDED
                                                : strchr(flags, 'F') ? MATCHER_FIXED
                                                : strchr(flags, 'P') ? MATCHER_PERL
                                                                     : MATCHER_BASIC,
                                      .ignore_case = strchr(flags, 'i'),
                                      .whole_words = strchr(flags, 'w'),
                                      .whole_lines = strchr(flags, 'x'),
                                      .exact_line_ends = strchr(flags, 'U')};
    struct buffer lines = {0};
    buffer_put(&lines, patterns.data, patterns.size);
    buffer_put_u8(&lines, '\n');
    int status = buffer_status(&lines);
    if (!status)
        status = matcher_create(buffer_bytes(&lines), &options, matcher, error);
    buffer_free(&lines);
    return status;
}

static void print_stretch(struct bytes text, size_t start, size_t end, struct buffer *out)
{
    buffer_printf(out, "%zu:", start);
    buffer_put(out, text.data + start, end - start);
    buffer_put_u8(out, '\n');
}

static int print_spans(struct matcher_state *state, struct bytes text, struct span line,
                       struct buffer *out)
{
    struct bytes contents = {text.data + line.start, line.end - line.start};
    struct span match;
    for (size_t from = 0; from < contents.size; from = match.end + (match.end == match.start)) {
        int found = matcher_find_span(state, contents, from, &match);
        if (found <= 0)
            return found;
        if (match.end > match.start)
            print_stretch(text, line.start + match.start, line.start + match.end, out);
    }
    return 0;
}

int matches_print(const struct matcher *matcher, struct bytes text, bool only_matching,
                  struct buffer *out)
{
    struct matcher_state *state;
    int status = matcher_state_create(matcher, NULL, &state);
    if (status)
        return status;
    struct span line;
    for (size_t from = 0; (status = matcher_find_line(state, text, from, &line)) > 0;
         from = line.end + 1) {
        if (only_matching)
            status = print_spans(state, text, line, out);
        else
            print_stretch(text, line.start, line.end, out);
        if (status < 0)
            break;
    }
    matcher_state_destroy(state);
    return status;
}

static bool literal_stands_at(const struct need_literal *literal, struct bytes line, size_t start)
{
    struct pattern_source wanted = {.text = literal->text}, seen = {line, start};
    while (!source_ended(&wanted)) {
        if (source_ended(&seen))
            return false;
        if (literal->fold_case
                ? fold_code_point(source_take(&wanted)) != fold_code_point(source_take(&seen))
                : wanted.text.data[wanted.at++] != line.data[seen.at++])
            return false;
    }
    return !(literal->bounded_left && word_character_before(line, start)) &&
           !(literal->bounded_right && word_character_at(line, seen.at));
}

static bool holds_literal(const struct need_literal *literal, struct bytes line)
{
    for (size_t start = 0; start < line.size; start++)
        if (literal_stands_at(literal, line, start))
            return true;
    return false;
}

static bool holds_word(const struct need_word *test, struct bytes line)
{
    struct buffer word = {0};
    bool found = false;
    for (size_t at = 0, size; at < line.size && !found; at += size) {
        enum token_class kind;
        size = token_next(line.data + at, line.size - at, &kind);
        buffer_clear(&word);
        buffer_put(&word, line.data + at, size);
        buffer_put_u8(&word, '\n');
        found = kind == TOKEN_WORD && test->find(test->context, buffer_bytes(&word)) < word.size &&
                (!test->hint.text.size || holds_literal(&test->hint, buffer_bytes(&word)));
    }
    buffer_free(&word);
    return found;
}

bool matches_meets_need(const struct need *need, struct bytes line)
{
    if (need->kind == NEED_LITERAL)
        return need->literal.text.size > 0 && holds_literal(&need->literal, line);
    if (need->kind == NEED_WORD)
        return holds_word(&need->word, line);
    for (size_t i = 0; need->kind != NEED_NOTHING && i < need->part_count; i++)
        if (matches_meets_need(&need->parts[i], line) == (need->kind == NEED_ANY))
            return need->kind == NEED_ANY;
    return need->kind != NEED_ANY;
}

bool matches_find_need_fault(const struct matcher *matcher, struct bytes text, struct bytes *line)
{
    struct matcher_state *state;
    if (matcher_state_create(matcher, NULL, &state))
        return false;
    bool fault = false;
    for (struct bytes rest = text; !fault && source_next_line(&rest, line);) {
        struct span found;
        struct bytes with_end = {line->data, (size_t)(rest.data - line->data)};
        int matched = matcher_find_line(state, with_end, 0, &found);
        if (matched > 0 || (matched == 0 && matcher_need_is_exact(matcher)))
            fault = matched != matches_meets_need(matcher_need(matcher), *line);
    }
    matcher_state_destroy(state);
    return fault;
}
