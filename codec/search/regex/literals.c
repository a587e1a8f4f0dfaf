#include "codec/search/regex/literals.h"

#include "codec/search/source.h"
#include "codec/search/spellings.h"

#include <stdlib.h>

enum {
    /* Up to this size, strings whose letters have several spellings go to the automaton. */
    RESPELLED_SIZE_MAX = 4096
};

bool patterns_differ(struct bytes patterns)
{
    struct bytes first = {0}, other;
    source_next_line(&patterns, &first);
    while (source_next_line(&patterns, &other))
        if (!bytes_equal(other, first))
            return true;
    return false;
}

bool character_folds_exactly(uint32_t code_point)
{
    uint32_t variants[FOLD_VARIANTS_MAX];
    for (size_t i = fold_variants(code_point, variants); i > 0; i--)
        if (fold_upper(variants[i - 1]) != fold_upper(code_point))
            return false;
    return true;
}

/* Whether grep -i can match the character byte by byte. */
static bool folds_by_bytes(uint32_t code_point)
{
    uint32_t variants[FOLD_VARIANTS_MAX];
    if (code_point < 0x80)
        return !is_one_of(code_point, "iIsS");
    return fold_variants(code_point, variants) == 1;
}

/* Appends the string that a pattern stands for. False if it stands for more than that. */
static bool unescape(struct bytes pattern, enum matcher_syntax syntax, struct buffer *out)
{
    const char *special = syntax == MATCHER_BASIC ? "$*.[^" : "$*.[^(+?{|";
    const char *special_escaped =
        syntax == MATCHER_BASIC ? "BSW'<bsw`>123456789(+?{|)" : "BSW'<bsw`>123456789";
    size_t copied = 0;
    for (size_t i = 0; syntax != MATCHER_FIXED && i < pattern.size; i++) {
        uint8_t byte = pattern.data[i];
        if (byte >= 0x80 || word_character(byte))
            continue;
        if (is_one_of(byte, special))
            return false;
        if (byte != '\\')
            continue;
        if (i + 1 == pattern.size || is_one_of(pattern.data[i + 1], special_escaped))
            return false;
        buffer_put(out, pattern.data + copied, i - copied);
        copied = ++i;
    }
    buffer_put(out, pattern.data + copied, pattern.size - copied);
    return true;
}

static void survey_characters(struct literals *literals, bool ignore_case)
{
    struct pattern_source source = {.text = buffer_bytes(&literals->strings)};
    while (!source_ended(&source)) {
        uint32_t code_point = source_take(&source);
        literals->has_strays |= code_point >= CHARACTER_STRAY;
        if (ignore_case && literals->fixed_rules)
            literals->fixed_rules = folds_by_bytes(code_point);
        if (ignore_case && literals->need_is_exact)
            literals->need_is_exact = character_folds_exactly(code_point);
    }
    literals->fixed_rules &= !literals->has_strays;
}

/* Ends the string that has been appended from `start` on. */
static void close_string(struct literals *literals, size_t start)
{
    size_t size = literals->strings.size - start;
    literals->shortest = size < literals->shortest ? size : literals->shortest;
    literals->longest = size > literals->longest ? size : literals->longest;
    literals->count++;
    buffer_put_u8(&literals->strings, '\n');
}

/* Adds each string all composed and all decomposed, where that makes it another. */
static int add_other_forms(struct literals *literals, const struct matcher_options *options)
{
    struct buffer typed = {0}, *strings = &literals->strings;
    buffer_put(&typed, strings->data, strings->size);
    for (struct bytes rest = buffer_bytes(&typed), string; source_next_line(&rest, &string);) {
        for (int composed = spellings_vary(string) ? 0 : 2; composed < 2 && !strings->failed;
             composed++) {
            size_t start = strings->size;
            spellings_put_form(string, composed, strings);
            if (bytes_equal((struct bytes){strings->data + start, strings->size - start}, string))
                strings->size = start;
            else
                close_string(literals, start);
        }
    }
    strings->failed |= typed.failed;
    buffer_free(&typed);
    survey_characters(literals, options->ignore_case);
    return buffer_status(strings);
}

int literals_read(struct bytes patterns, const struct matcher_options *options,
                  struct literals *literals)
{
    struct bytes rest = patterns, pattern;
    literals->shortest = SIZE_MAX;
    while (source_next_line(&rest, &pattern)) {
        size_t start = literals->strings.size;
        if (!unescape(pattern, options->syntax, &literals->strings))
            return 0;
        close_string(literals, start);
    }
    if (buffer_status(&literals->strings))
        return -ENOMEM;
    literals->fixed_rules = options->syntax == MATCHER_FIXED || patterns_differ(patterns);
    literals->need_is_exact = true;
    survey_characters(literals, options->ignore_case);
    return 1;
}

static int derive_need(struct literals *literals, const struct matcher_options *options)
{
    bool bounded = options->whole_words || options->whole_lines;
    if (literals->shortest == 0 || literals->count == 0 || options->whole_lines ||
        literals->has_strays)
        literals->need_is_exact = false;
    if (literals->shortest == 0)
        return 0;
    literals->parts = calloc(literals->count + 1, sizeof *literals->parts);
    if (!literals->parts)
        return -ENOMEM;
    struct bytes rest = buffer_bytes(&literals->strings), string;
    bounded &= !literals->has_strays;
    for (size_t i = 0; source_next_line(&rest, &string); i++)
        literals->parts[i] = (struct need){
            .kind = NEED_LITERAL, .literal = {string, options->ignore_case, bounded, bounded}};
    literals->need =
        (struct need){.kind = NEED_ANY, .parts = literals->parts, .part_count = literals->count};
    if (literals->count == 1)
        literals->need = literals->parts[0];
    return 0;
}

static struct bytes only_string(const struct literals *literals)
{
    return (struct bytes){literals->strings.data, literals->longest};
}

int literals_compile(struct literals *literals, const struct matcher_options *options)
{
    int status = 0;
    if (!options->exact_line_ends && spellings_vary(buffer_bytes(&literals->strings))) {
        if (literals->strings.size <= RESPELLED_SIZE_MAX)
            return 0;
        if (add_other_forms(literals, options))
            return -ENOMEM;
    }
    if (literals->count == 1 && !options->ignore_case) {
        if (literals->longest > 0 && literals->longest <= PREFILTER_SIZE_MAX)
            prefilter_for_bytes(only_string(literals), &literals->prefilter);
    } else if (literals->longest > TRIE_STRING_MAX ||
               (options->ignore_case && literals->has_strays)) {
        return 0;
    } else {
        status =
            trie_create(buffer_bytes(&literals->strings), options->ignore_case, &literals->trie);
    }
    if (!status)
        status = derive_need(literals, options);
    return status ? status : 1;
}

void literals_free(struct literals *literals)
{
    buffer_free(&literals->strings);
    trie_destroy(literals->trie);
    free(literals->parts);
    *literals = (struct literals){0};
}

bool literals_longest(const struct literals *literals, struct bytes text, size_t start,
                      size_t limit, size_t *end)
{
    if (literals->trie)
        return trie_longest(literals->trie, text, start, limit, end);
    struct bytes string = only_string(literals);
    *end = start + string.size;
    return *end <= limit &&
           (string.size == 0 || memcmp(text.data + start, string.data, string.size) == 0);
}

int literals_search(const struct literals *literals, struct effort *effort, struct bytes text,
                    size_t from, struct span *match)
{
    if (literals->trie)
        return trie_search(literals->trie, effort, text, from, match);
    struct bytes string = only_string(literals);
    match->start = from;
    if (literals->prefilter.size > 0) {
        if (!prefilter_find(&literals->prefilter, text, from, &match->start))
            return 0;
    } else if (string.size > 0) {
        const uint8_t *found = memmem(text.data + from, text.size - from, string.data, string.size);
        if (!found)
            return 0;
        match->start = (size_t)(found - text.data);
    }
    match->end = match->start + string.size;
    return 1;
}
