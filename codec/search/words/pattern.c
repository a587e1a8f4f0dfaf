#include "codec/search/words/pattern.h"

#include "codec/search/words/split.h"
#include "codec/search/words/syntax.h"

#include <stdlib.h>
#include <string.h>

/* Articles, the commonest prepositions, conjunctions and pronouns, and the forms of be, have and
 * do. Negations are left out: skipping one would turn a phrase into its opposite. */
static const char english_stopwords[] =
    "a am an and are as at be been being but by did do does for from had has have he her him his "
    "i if in into is it its me my of on or our she so than that the their them then there these "
    "they this those to us was we were which who will with would you your";

struct builder {
    struct pattern *pattern;
    struct words_options options; /* with its costs filled in */
    struct bytes source;          /* the pattern's own copy of the phrases */
    size_t element_capacity;
    const struct word_phrase *singles; /* the phrase that those of one element share, or NULL */
    struct error *error;
};

static int check_options(struct words_options *options, struct error *error)
{
    struct words_costs *costs = &options->costs;
    if (!costs->insertion && !costs->deletion && !costs->substitution)
        *costs = (struct words_costs){1, 1, 1};
    if (!costs->insertion || !costs->deletion || !costs->substitution)
        return error_set(error, -EINVAL, "each of the --costs must be at least 1");
    if (options->errors > WORDS_ERRORS_MAX)
        return error_set(error, -E2BIG, "--errors can be at most %d", WORDS_ERRORS_MAX);
    if (options->word_errors > WORDS_WORD_ERRORS_MAX)
        return error_set(error, -E2BIG, "--word-errors can be at most %d", WORDS_WORD_ERRORS_MAX);
    if (options->near > WORDS_NEAR_MAX)
        return error_set(error, -E2BIG, "--near can be at most %d", WORDS_NEAR_MAX);
    if (!options->skip_stopwords)
        options->stopwords = (struct bytes){0};
    else if (!options->own_stopwords)
        options->stopwords = bytes_of_string(english_stopwords);
    if (options->stopwords.size > WORDS_STOPWORDS_SIZE_MAX)
        return error_set(error, -E2BIG, "the --stopwords file can hold at most %d bytes",
                         WORDS_STOPWORDS_SIZE_MAX);
    return 0;
}

static int add_stopwords(struct pattern *pattern, struct bytes list)
{
    struct split split = split_from(list, 0);
    int status = 0;
    for (struct span run; !status && split_next(&split, &run);)
        status = term_trie_add_run(&pattern->stopwords, span_text(list, run), 1);
    return status;
}

/* Makes an empty pattern, which the caller finishes even on failure. */
static int begin(struct builder *builder, struct bytes source, const struct words_options *options,
                 struct error *error)
{
    *builder = (struct builder){.options = *options, .error = error};
    int status = check_options(&builder->options, error);
    if (status)
        return status;
    struct pattern *pattern = builder->pattern = calloc(1, sizeof *pattern);
    if (!pattern)
        return -ENOMEM;
    pattern->word_errors = options->word_errors;
    pattern->quorum = WORDS_PHRASE_MAX;
    pattern->near = options->near;
    pattern->ignore_case = options->ignore_case;
    pattern->strategy = options->strategy;
    pattern->fold = options->fold;
    pattern->words = (struct term_trie){.ignore_case = options->ignore_case, .fold = options->fold};
    pattern->stopwords = (struct term_trie){.ignore_case = true, .fold = options->fold};
    buffer_put(&pattern->text, source.data, source.size);
    buffer_put_u8(&pattern->text, '\n');
    if (buffer_status(&pattern->text))
        return -ENOMEM;
    builder->source = (struct bytes){pattern->text.data, source.size};
    return add_stopwords(pattern, builder->options.stopwords);
}

/* Any two CJK characters may have a line break between them, and with --fold a word may have one.
 */
static uint32_t crossings_of_word(struct bytes run, bool fold)
{
    uint32_t characters = 0, words = 0;
    bool has_cjk = false;
    struct normalizer normalizer;
    for (struct run_word word = {0}; run_next_word(run, &word); words++) {
        has_cjk |= word.cjk;
        word_normalize(&normalizer, span_text(run, word.span), fold);
        for (uint32_t character; word.cjk && normalizer_next(&normalizer, &character);)
            characters++;
    }
    return (has_cjk ? (characters > words ? characters : words) - 1 : 0) + fold;
}

static uint32_t crossings_of_automaton(const struct element *element)
{
    return (uint32_t)__builtin_popcountll(element->punctuation) + element->fold +
           (element->has_cjk ? element->position_count - 1 : 0);
}

/* Reads one element. Its slot is chosen when the length of its phrase is known. */
static int add_element(struct builder *builder, struct syntax *syntax)
{
    struct pattern *pattern = builder->pattern;
    size_t start = syntax->source.at;
    struct bytes word = syntax_plain_word(syntax);
    if (word.size && term_trie_find_run(&pattern->stopwords, word))
        return 0;
    if (pattern->element_count == WORDS_ELEMENTS_MAX)
        return error_set(builder->error, -E2BIG, "the patterns have more than %d elements in all",
                         WORDS_ELEMENTS_MAX);
    if (array_reserve(&pattern->elements, &builder->element_capacity, pattern->element_count + 1,
                      sizeof *pattern->elements))
        return -ENOMEM;
    struct slotted_element *added = &pattern->elements[pattern->element_count++];
    *added = (struct slotted_element){0};
    if (word.size && builder->options.errors == 0) {
        added->word = word;
        added->crossings = crossings_of_word(word, pattern->fold);
        return 0;
    }
    added->automaton = calloc(1, sizeof *added->automaton);
    if (!added->automaton)
        return -ENOMEM;
    syntax->source.at = start;
    int status = syntax_element(syntax, added->automaton);
    if (status)
        return status;
    element_finish(added->automaton, &builder->options);
    added->characters = element_characters(added->automaton);
    added->crossings = crossings_of_automaton(added->automaton);
    added->strays = added->automaton->strays;
    return 0;
}

static int check_length(const struct builder *builder, uint32_t length)
{
    const struct pattern *pattern = builder->pattern;
    const char *counted = pattern->stopwords.count ? " besides stopwords" : "";
    if (pattern->word_errors >= length)
        return error_set(builder->error, -EINVAL,
                         "--word-errors=%u needs a phrase of at least %u elements%s",
                         pattern->word_errors, pattern->word_errors + 1, counted);
    if (pattern->near && pattern->near < length - pattern->word_errors)
        return error_set(builder->error, -EINVAL, "--near=%u leaves no room for %u elements",
                         pattern->near, length - pattern->word_errors);
    return 0;
}

/* Gives slots to the elements from `first` on. */
static int close_phrase(struct builder *builder, size_t first)
{
    struct pattern *pattern = builder->pattern;
    uint32_t length = (uint32_t)(pattern->element_count - first);
    int status = check_length(builder, length);
    if (status)
        return status;
    const struct word_phrase *phrase = length == 1 ? builder->singles : NULL;
    if (!phrase) {
        if (pattern->slot_count + length > WORDS_PHRASE_MAX)
            return error_set(builder->error, -E2BIG, "phrases can have at most %d elements in all",
                             WORDS_PHRASE_MAX);
        pattern->phrases[pattern->phrase_count] = (struct word_phrase){pattern->slot_count, length};
        phrase = &pattern->phrases[pattern->phrase_count++];
        pattern->slot_count += length;
    }
    uint32_t crossings = 0;
    for (uint32_t i = 0; i < length; i++) {
        struct slotted_element *element = &pattern->elements[first + i];
        element->slot = phrase->first_slot + i;
        element->alone = length == 1;
        crossings += element->crossings;
        pattern->spans_lines |=
            length > 1 || pattern->fold ||
            (element->automaton ? element->automaton->has_cjk : element->crossings > 0);
        if (element->crossings > pattern->crossings)
            pattern->crossings = element->crossings;
    }
    if (length - pattern->word_errors < pattern->quorum)
        pattern->quorum = length - pattern->word_errors;
    uint32_t runs = pattern->near && length > 1 ? pattern->near : length + pattern->word_errors;
    if (runs + crossings - 1 > pattern->reach)
        pattern->reach = runs + crossings - 1;
    if (length == 1)
        builder->singles = phrase;
    return 0;
}

static int add_phrase(struct builder *builder, struct bytes line, struct span part)
{
    struct syntax syntax = {line,
                            {{line.data, part.end}, part.start},
                            builder->error,
                            builder->options.fixed,
                            builder->options.fold};
    size_t first = builder->pattern->element_count;
    int status = syntax_next(&syntax);
    if (status == 0) {
        syntax_complain(line, part.start, "a phrase without words", builder->error);
        return builder->options.fixed ? -ENODATA : -EINVAL;
    }
    while (status > 0) {
        status = add_element(builder, &syntax);
        if (!status)
            status = syntax_next(&syntax);
    }
    if (status)
        return status;
    if (builder->pattern->element_count > first)
        return close_phrase(builder, first);
    syntax_complain(line, part.start, "a phrase of nothing but stopwords", builder->error);
    return -ENODATA;
}

static int automata_first(const void *left, const void *right)
{
    const struct slotted_element *a = left, *b = right;
    return !a->automaton - !b->automaton;
}

static int finish(struct builder *builder, int status, struct pattern **finished)
{
    struct pattern *pattern = builder->pattern;
    if (!status && pattern->element_count)
        qsort(pattern->elements, pattern->element_count, sizeof *pattern->elements, automata_first);
    for (size_t i = 0; !status && i < pattern->element_count; i++) {
        const struct slotted_element *element = &pattern->elements[i];
        if (element->automaton)
            pattern->automaton_count++;
        else
            status =
                term_trie_add_run(&pattern->words, element->word, (uint64_t)1 << element->slot);
    }
    if (status == -ENOMEM)
        error_format(builder->error, "%s", error_cause(status));
    if (status)
        pattern_destroy(pattern);
    else
        *finished = pattern;
    return status;
}

/* In a list of several phrases blank lines are skipped, and an error says which phrase it is. */
static int add_lines(struct builder *builder)
{
    struct bytes rest = builder->source, line;
    for (size_t number = 1; source_next_line(&rest, &line); number++) {
        bool alone = number == 1 && rest.size == 0;
        if (!alone && strspn((const char *)line.data, " \t\r") >= line.size)
            continue;
        int status = add_phrase(builder, line, (struct span){0, line.size});
        if (status && status != -ENOMEM && !alone)
            source_name_in_error(builder->error, number);
        if (status)
            return status == -ENODATA ? -EINVAL : status;
    }
    return 0;
}

int pattern_create(struct bytes patterns, const struct words_options *options,
                   struct pattern **pattern, struct error *error)
{
    struct builder builder;
    int status = begin(&builder, patterns, options, error);
    return finish(&builder, status ? status : add_lines(&builder), pattern);
}

int pattern_create_within(struct bytes line, struct span part, const struct words_options *options,
                          struct pattern **pattern, struct error *error)
{
    struct builder builder;
    int status = begin(&builder, line, options, error);
    return finish(&builder, status ? status : add_phrase(&builder, builder.source, part), pattern);
}

void pattern_destroy(struct pattern *pattern)
{
    if (!pattern)
        return;
    for (size_t i = 0; i < pattern->element_count; i++) {
        if (pattern->elements[i].automaton)
            element_free(pattern->elements[i].automaton);
        free(pattern->elements[i].automaton);
    }
    free(pattern->elements);
    free(pattern->words.edges);
    free(pattern->stopwords.edges);
    buffer_free(&pattern->text);
    free(pattern);
}

static inline bool has_few_strays(const struct slotted_element *element, uint64_t characters)
{
    uint64_t strays = characters & ~element->characters;
    for (uint32_t allowed = element->strays; allowed; allowed--)
        strays &= strays - 1;
    return strays == 0;
}

struct word_role pattern_role(const struct pattern *pattern, struct bytes word)
{
    if (pattern->stopwords.count && term_trie_find_word(&pattern->stopwords, word))
        return (struct word_role){.stopword = true};
    struct word_role role = {
        .mask = pattern->words.count ? term_trie_find_word(&pattern->words, word) : 0};
    uint64_t characters = pattern->automaton_count > 1 ? element_characters_of(word) : 0;
    for (size_t i = 0; i < pattern->automaton_count; i++) {
        const struct slotted_element *element = &pattern->elements[i];
        uint64_t bit = (uint64_t)1 << element->slot;
        if (has_few_strays(element, characters) && !(role.mask & bit) &&
            element_matches(element->automaton, word))
            role.mask |= bit;
    }
    return role;
}

size_t pattern_counted_end(const struct pattern *pattern, struct bytes run)
{
    if (!pattern->stopwords.count)
        return run.size;
    size_t end = 0;
    for (struct run_word word = {0}; run_next_word(run, &word);)
        if (!term_trie_find_word(&pattern->stopwords, span_text(run, word.span)))
            end = word.span.end;
    return term_trie_find_run(&pattern->stopwords, run) ? 0 : end;
}

/* With k word errors a match lacks at most k elements, so it fills one of any k + 1 slots. */
uint64_t pattern_anchors(const struct pattern *pattern, const double *costs, uint32_t spare)
{
    uint64_t anchors = 0;
    for (size_t i = 0; i < pattern->phrase_count; i++) {
        const struct word_phrase *phrase = &pattern->phrases[i];
        for (uint32_t chosen = 0; chosen <= pattern->word_errors + spare; chosen++) {
            uint64_t left = low_bits(phrase->length) << phrase->first_slot & ~anchors;
            if (!left)
                break;
            int best = __builtin_ctzll(left);
            for (; left; left &= left - 1)
                if (costs[__builtin_ctzll(left)] < costs[best])
                    best = __builtin_ctzll(left);
            anchors |= (uint64_t)1 << best;
        }
    }
    return anchors;
}
