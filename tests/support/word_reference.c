#include "tests/support/word_reference.h"

#include "tests/support/testing.h"

#include <locale.h>
#include <utf8proc.h>
#include <uthash.h>
#include <wctype.h>

struct reference_spelling {
    wchar_t *characters;
    size_t length;
    bool stopword;
    unsigned mask; /* for the phrase being searched */
    UT_hash_handle hh;
};

static void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count + 1, size);
    if (!memory)
        fail_now("out of memory");
    return memory;
}

/* A byte that is not UTF-8 reads as NUL. */
static size_t decode(struct bytes text, size_t at, wchar_t *character)
{
    utf8proc_int32_t value;
    utf8proc_ssize_t size =
        utf8proc_iterate(text.data + at, (utf8proc_ssize_t)(text.size - at), &value);
    *character = size > 0 ? value : 0;
    return size > 0 ? (size_t)size : 1;
}

size_t reference_widen(struct bytes word, wchar_t *out, size_t room)
{
    size_t count = 0;
    for (size_t at = 0; at < word.size && count < room;)
        at += decode(word, at, &out[count++]);
    return count;
}

void reference_put_wide(struct buffer *out, const wchar_t *characters, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        utf8proc_uint8_t bytes[4];
        buffer_put(out, bytes, (size_t)utf8proc_encode_char(characters[i], bytes));
    }
}

static void add_word(struct reference_text *text, struct span span)
{
    struct bytes word = {text->plain.data + span.start, span.end - span.start};
    struct reference_spelling *spelling;
    HASH_FIND(hh, text->spellings, word.data, (unsigned)word.size, spelling);
    if (!spelling) {
        spelling = allocate(0, sizeof *spelling);
        spelling->characters = allocate(word.size, sizeof(wchar_t));
        spelling->length = reference_widen(word, spelling->characters, word.size);
        HASH_ADD_KEYPTR(hh, text->spellings, word.data, (unsigned)word.size, spelling);
    }
    text->words[text->count++] = (struct reference_word){span, spelling};
}

void reference_text_init(struct reference_text *text, struct bytes plain)
{
    if (!setlocale(LC_CTYPE, "C.UTF-8"))
        fail_now("the C.UTF-8 locale is missing");
    *text = (struct reference_text){plain, .words = allocate(plain.size / 2, sizeof *text->words)};
    size_t start = 0;
    for (size_t at = 0; at <= plain.size;) {
        wchar_t character = 0;
        size_t size = at < plain.size ? decode(plain, at, &character) : 1;
        if (character != '_' && !iswalnum((wint_t)character)) {
            if (at > start)
                add_word(text, (struct span){start, at});
            start = at + size;
        }
        at += size;
    }
}

void reference_text_free(struct reference_text *text)
{
    struct reference_spelling *spelling = text->spellings;
    HASH_CLEAR(hh, text->spellings);
    while (spelling) {
        struct reference_spelling *next = spelling->hh.next;
        free(spelling->characters);
        free(spelling);
        spelling = next;
    }
    free(text->words);
}

static bool atom_takes(const struct reference_atom *atom, wchar_t character, bool ignore_case)
{
    wchar_t cases[] = {character, (wchar_t)towlower((wint_t)character),
                       (wchar_t)towupper((wint_t)character)};
    bool listed = false;
    for (size_t i = 0; i < (ignore_case ? 3 : 1); i++)
        listed |= cases[i] >= atom->low && cases[i] <= atom->high;
    return listed != atom->negated;
}

struct alignment {
    const struct reference_form *form;
    const struct reference_spelling *word;
    bool ignore_case;
    int insertion, deletion, substitution;
    uint8_t *tried; /* for each point and neighbour, one more than the best budget so far */
};

/* What came just before a point of an alignment. */
enum neighbour {
    AFTER_LOOSE,
    AFTER_EXACT,
    AFTER_EXACT_AND_INSERTION, /* then a loose atom must follow */
    NEIGHBOURS,
};

static bool aligns(const struct alignment *a, size_t atom_at, size_t at, int budget,
                   enum neighbour before)
{
    bool more = at < a->word->length;
    uint8_t *tried = &a->tried[(at * (a->form->count + 1) + atom_at) * NEIGHBOURS + before];
    if (budget < *tried)
        return false;
    *tried = (uint8_t)(budget + 1);
    if (more && aligns(a, atom_at, at + 1, budget - a->insertion,
                       before == AFTER_LOOSE ? AFTER_LOOSE : AFTER_EXACT_AND_INSERTION))
        return true;
    if (atom_at == a->form->count)
        return !more && before != AFTER_EXACT_AND_INSERTION;
    const struct reference_atom *atom = &a->form->atoms[atom_at];
    size_t next = atom_at + !atom->repeated;
    if (atom->optional && aligns(a, atom_at + 1, at, budget, before))
        return true;
    bool takes = more && atom_takes(atom, a->word->characters[at], a->ignore_case);
    if (atom->exact)
        return takes && before != AFTER_EXACT_AND_INSERTION &&
               aligns(a, next, at + 1, budget, AFTER_EXACT);
    return (more && aligns(a, next, at + 1, budget - (takes ? 0 : a->substitution), AFTER_LOOSE)) ||
           aligns(a, next, at, budget - a->deletion, AFTER_LOOSE);
}

static bool element_fits(const struct reference_element *element,
                         const struct reference_spelling *word, const struct words_options *options)
{
    struct words_costs costs = options->costs;
    if (!costs.insertion)
        costs = (struct words_costs){1, 1, 1};
    enum neighbour start = AFTER_LOOSE;
    for (size_t i = 0; i < element->count; i++)
        for (size_t j = 0; j < element->forms[i].count; j++)
            if (element->forms[i].atoms[j].exact)
                start = AFTER_EXACT;
    for (size_t i = 0; i < element->count; i++) {
        struct alignment alignment = {
            &element->forms[i],
            word,
            options->ignore_case,
            (int)costs.insertion,
            (int)costs.deletion,
            (int)costs.substitution,
            allocate((word->length + 1) * (element->forms[i].count + 1), NEIGHBOURS)};
        bool fits = aligns(&alignment, 0, 0, (int)options->errors, start);
        free(alignment.tried);
        if (fits)
            return true;
    }
    return false;
}

static bool is_listed(const struct reference_text *list, const wchar_t *word, size_t length)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct reference_spelling *listed = list->words[i].spelling;
        if (listed->length == length && !wcsncasecmp(listed->characters, word, length))
            return true;
    }
    return false;
}

/* Lists the elements that count, and returns their number. */
static size_t kept_elements(const struct reference_phrase *phrase,
                            const struct reference_text *stopwords,
                            const struct reference_element **kept)
{
    size_t count = 0;
    for (size_t i = 0; i < phrase->count; i++) {
        const struct reference_form *form = &phrase->elements[i].forms[0];
        wchar_t word[REFERENCE_ATOMS_MAX];
        for (size_t j = 0; j < form->count; j++)
            word[j] = form->atoms[j].low;
        if (!phrase->elements[i].plain || !is_listed(stopwords, word, form->count))
            kept[count++] = &phrase->elements[i];
    }
    return count;
}

size_t reference_length(const struct reference_phrase *phrase, const struct words_options *options)
{
    const struct reference_element *kept[REFERENCE_ELEMENTS_MAX];
    struct reference_text stopwords;
    reference_text_init(&stopwords, options->stopwords);
    size_t count = kept_elements(phrase, &stopwords, kept);
    reference_text_free(&stopwords);
    return count;
}

/* The words that count, and a run [first, last] of them that may be a match. */
struct run {
    const struct reference_word *words;
    size_t first, last;
    unsigned length; /* of the phrase */
};

static bool stands_for(const struct run *run, size_t word, unsigned element)
{
    return run->words[word].spelling->mask >> element & 1;
}

static bool follows_in_order(const struct run *run, size_t word, unsigned element, int budget)
{
    if (budget < 0)
        return false;
    if (word > run->last)
        return (int)(run->length - element) <= budget;
    if (element == run->length)
        return false;
    bool inner = word != run->first && word != run->last;
    return (stands_for(run, word, element) &&
            follows_in_order(run, word + 1, element + 1, budget)) ||
           follows_in_order(run, word, element + 1, budget - 1) ||
           (inner && (follows_in_order(run, word + 1, element, budget - 1) ||
                      follows_in_order(run, word + 1, element + 1, budget - 1)));
}

/* `used` has a bit for each word of the run. */
static bool lies_nearby(const struct run *run, unsigned element, uint64_t used, int budget)
{
    if (budget < 0)
        return false;
    if (element == run->length)
        return (used & 1) && (used >> (run->last - run->first) & 1);
    for (size_t word = run->first; word <= run->last; word++) {
        uint64_t bit = (uint64_t)1 << (word - run->first);
        if (!(used & bit) && stands_for(run, word, element) &&
            lies_nearby(run, element + 1, used | bit, budget))
            return true;
    }
    return lies_nearby(run, element + 1, used, budget - 1);
}

/* Lowers `starts[j]` to the first word of each match that ends with word j. */
static void find_matches(struct run run, size_t count, const struct words_options *options,
                         size_t *starts)
{
    size_t most = options->near ? options->near : run.length + options->word_errors;
    int budget = (int)options->word_errors;
    for (run.first = 0; run.first < count; run.first++) {
        if (!run.words[run.first].spelling->mask)
            continue;
        for (run.last = run.first; run.last < count && run.last - run.first < most; run.last++)
            if (run.first < starts[run.last] && run.words[run.last].spelling->mask &&
                (options->near ? lies_nearby(&run, 0, 0, budget)
                               : follows_in_order(&run, run.first, 0, budget)))
                starts[run.last] = run.first;
    }
}

static struct reference_result join_matches(const struct reference_word *words, size_t count,
                                            const size_t *starts)
{
    struct reference_result result = {.extents = allocate(count, sizeof *result.extents)};
    for (size_t last = 0; last < count; last++) {
        if (starts[last] == SIZE_MAX)
            continue;
        struct span extent = {words[starts[last]].span.start, words[last].span.end};
        for (; result.count && result.extents[result.count - 1].end > extent.start; result.count--)
            if (result.extents[result.count - 1].start < extent.start)
                extent.start = result.extents[result.count - 1].start;
        result.extents[result.count++] = extent;
        result.matches++;
    }
    return result;
}

struct reference_result reference_search(struct reference_text *text,
                                         const struct reference_phrase *phrases, size_t count,
                                         const struct words_options *options)
{
    struct reference_text stopwords;
    reference_text_init(&stopwords, options->stopwords);
    for (struct reference_spelling *word = text->spellings; word; word = word->hh.next)
        word->stopword = is_listed(&stopwords, word->characters, word->length);
    struct reference_word *words = allocate(text->count, sizeof *words);
    size_t *starts = allocate(text->count, sizeof *starts), word_count = 0;
    for (size_t i = 0; i < text->count; i++) {
        starts[i] = SIZE_MAX;
        if (!text->words[i].spelling->stopword)
            words[word_count++] = text->words[i];
    }
    for (size_t i = 0; i < count; i++) {
        const struct reference_element *kept[REFERENCE_ELEMENTS_MAX];
        unsigned length = (unsigned)kept_elements(&phrases[i], &stopwords, kept);
        for (struct reference_spelling *word = text->spellings; word; word = word->hh.next) {
            word->mask = 0;
            for (unsigned element = 0; element < length; element++)
                word->mask |= (unsigned)element_fits(kept[element], word, options) << element;
        }
        find_matches((struct run){.words = words, .length = length}, word_count, options, starts);
    }
    struct reference_result result = join_matches(words, word_count, starts);
    reference_text_free(&stopwords);
    free(words);
    free(starts);
    return result;
}

bool reference_next_line(struct bytes plain, const struct reference_result *result,
                         struct reference_line *line)
{
    struct span *span = &line->span;
    for (span->start = line->number ? span->end + 1 : 0; span->start < plain.size;
         span->start = span->end + 1) {
        const uint8_t *newline = memchr(plain.data + span->start, '\n', plain.size - span->start);
        span->end = newline ? (size_t)(newline - plain.data) : plain.size;
        line->number++;
        while (line->first_extent < result->count &&
               result->extents[line->first_extent].end <= span->start)
            line->first_extent++;
        if (line->first_extent < result->count &&
            result->extents[line->first_extent].start <= span->end)
            return true;
    }
    return false;
}
