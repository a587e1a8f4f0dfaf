#include "fs/search/notices.h"

#include "codec/search/fold.h"
#include "codec/search/query/habits.h"
#include "codec/search/traits.h"

#include <ctype.h>
#include <stdlib.h>

static const char compressed_file[] = " compressed file";

void notice_of_compressed_files(size_t count, struct error *notice)
{
    error_format(notice, "%zu%s%s not unpacked; --search-zip searches inside such files", count,
                 compressed_file, count == 1 ? " was" : "s were");
}

size_t notice_count_in(const char *line)
{
    char *end;
    size_t count = strtoul(line, &end, 10);
    return strncmp(end, compressed_file, strlen(compressed_file)) == 0 ? count : 0;
}

/* Whether a backslash and one of `letters` occur outside brackets. */
static bool has_escape(const struct buffer *patterns, const char *letters)
{
    bool in_brackets = false;
    for (size_t at = 0; at + 1 < patterns->size; at++) {
        uint8_t byte = patterns->data[at], next = patterns->data[at + 1];
        if (byte == '\\' && !in_brackets && next && strchr(letters, next))
            return true;
        at += byte == '\\';
        in_brackets = byte == '[' || (in_brackets && byte != ']' && byte != '\n');
    }
    return false;
}

/* Whether a basic expression has what only an extended one would take for an operator, in a place
 * where it is seldom meant as text: a|b, [a-z]+, \w+ or [0-9]{3}. */
static bool looks_extended(const struct buffer *patterns)
{
    const uint8_t *text = patterns->data;
    for (size_t at = 1; at + 1 < patterns->size; at++) {
        bool after_set = text[at - 1] == ']' || text[at - 1] == '.' ||
                         (at > 1 && text[at - 2] == '\\' && isalpha(text[at - 1]));
        if (text[at] == '|' ? !strchr("\\| ", text[at - 1]) && !strchr("| \n", text[at + 1])
                            : after_set && (text[at] == '+' || text[at] == '{'))
            return true;
    }
    return false;
}

static bool has_apostrophe(const struct buffer *patterns)
{
    const uint8_t *text = patterns->data;
    for (size_t at = 1; at + 1 < patterns->size; at++)
        if (text[at] == '\'' && isalpha(text[at - 1]) &&
            (isalpha(text[at + 1]) || text[at + 1] >= 0x80))
            return true;
    return false;
}

static int say_of_escapes(struct search *search)
{
    const struct buffer *patterns = &search->options->patterns;
    uint32_t point = 0;
    for (size_t at = 0; point < 0x80 && at < patterns->size;)
        at += character_decode(patterns->data + at, patterns->size - at, &point);
    /* JSON writes two surrogates for such a one, and the second tells more. */
    uint32_t unit = point > 0xffff ? 0xdc00 | (point & 0x3ff) : point;
    return search_say(search, SEARCH_HINT,
                      "some JSON or markup files are ASCII, and may spell other characters as "
                      "escapes; look for those with -iF, as in '\\u%04x' or '&#%u;'",
                      unit, point);
}

static int say_of_text_files(struct search *search)
{
    bool other_encoding = atomic_load(&search->met.other_encoding);
    if (other_encoding && options_are_wide(search->options))
        return search_say(search, SEARCH_ADVICE,
                          "the pattern is not ASCII and some files are not valid UTF-8; "
                          "name their encoding, as in --encoding=windows-1252");
    if (search->matched)
        return 0;
    if (other_encoding)
        return search_say(
            search, SEARCH_HINT,
            "some files are not valid UTF-8, so their accented letters match nothing; "
            "name their encoding, as in --encoding=windows-1252");
    if (atomic_load(&search->met.appended_utf16))
        return search_say(search, SEARCH_HINT,
                          "some files are UTF-16 only in part, as after PowerShell's "
                          ">>; pipe them through tr -d '\\0' to the path -");
    return atomic_load(&search->met.escaped) ? say_of_escapes(search) : 0;
}

/* Programs take an attribute's empty value for no match, and one compressed file must not end that.
 * So there such advice is only a hint, which takes the option `explain`. */
static enum search_stream advice_stream(const struct search *search)
{
    return search->sink.is_one_text ? SEARCH_HINT : SEARCH_ADVICE;
}

static int say_of_files(struct search *search)
{
    bool skips_binary = search->options->binary == BINARY_SKIP;
    size_t compressed = skips_binary ? 0 : atomic_load(&search->met.compressed);
    struct error notice;
    int result = say_of_text_files(search);
    notice_of_compressed_files(compressed, &notice);
    if (!result && compressed)
        result = search_say(search, advice_stream(search), "%s", notice.text);
    if (!result && !skips_binary && atomic_load(&search->met.archive) && !search->matched)
        result = search_say(search, SEARCH_HINT,
                            "some files are archives or documents such as zip and PDF, whose text "
                            "is packed; pipe it to the path -, as from unzip -p or pdftotext");
    return result;
}

static int say_of_pattern(struct search *search)
{
    const struct search_options *options = search->options;
    const struct buffer *patterns = &options->patterns;
    bool perl = options->matching.syntax == MATCHER_PERL;
    bool has_escapes = options->matching.syntax != MATCHER_FIXED && !options_match_words(options);
    if (has_escapes && (perl ? !options->null_data : !search->matched) && has_escape(patterns, "n"))
        return search_say(search, perl ? advice_stream(search) : SEARCH_HINT,
                          "matching is by lines, so \\n matches no line break; use -Pzo to match "
                          "across lines, or --words for a phrase");
    if (search->matched)
        return 0;
    struct error habit;
    if (options_match_words(options) && options->matching.syntax != MATCHER_FIXED &&
        habits_explain(buffer_bytes(patterns), options->command == SEARCH_QUERY, &habit))
        return search_say(search, SEARCH_HINT, "%s", habit.text);
    if (has_escapes && !perl && has_escape(patterns, "drtx"))
        return search_say(search, SEARCH_HINT, "escapes such as \\d and \\t need -P");
    if (has_escapes && options->matching.syntax == MATCHER_BASIC && looks_extended(patterns))
        return search_say(search, SEARCH_HINT, "|, + and { are plain characters without -E");
    if (!options_match_words(options) && has_apostrophe(patterns))
        return search_say(search, SEARCH_HINT,
                          "typeset text has \u2019 for an apostrophe; --words finds both");
    if (text_traits(buffer_bytes(patterns)) & TEXT_BLOCK_NOT_UTF8)
        return search_say(search, SEARCH_HINT,
                          "the pattern is not valid UTF-8, and matches only those very bytes; "
                          "type it in UTF-8, and name the files' encoding with --encoding");
    return 0;
}

int notices_say(struct search *search)
{
    if (!options_want_notices(search->options))
        return 0;
    int result = say_of_files(search);
    return result ? result : say_of_pattern(search);
}
