#include "codec/search/words/stretch.h"

#include "codec/search/source.h"

#include <stdlib.h>

/* What joins a word to the one before it. Those from JOINT_PUNCTUATION on lie between two runs. */
enum joint {
    JOINT_NONE,
    JOINT_CJK,         /* nothing, between two CJK characters */
    JOINT_SEAM,        /* nothing, at the edge of CJK text; or with --fold, invisible joiners */
    JOINT_PUNCTUATION, /* one of ELEMENT_PUNCTUATION */
    JOINT_BLANKS,      /* a line break or an unseen sign in CJK text, or blanks at its edge */
    JOINT_HYPHEN,      /* with --fold, a hyphen and a line break */
};

struct attempt {
    const struct slotted_element *element; /* NULL for the trie */
    uint64_t start;
    struct word_gap before;
    uint32_t words, crossings; /* so far */
    bool from_run, from_seam;  /* where it started */
    bool hyphenated;
    bool matched; /* up to the end of the latest word */
    struct term_trie_place place;
    struct element_state state;
};

void stretches_free(struct stretch_matcher *stretches)
{
    free(stretches->attempts);
    free(stretches->found);
}

void stretches_pass(struct stretch_matcher *stretches, struct bytes separator)
{
    if (!separator.size)
        return;
    stretches->after_dot = separator.data[separator.size - 1] == '.';
    if (stretches->count && separator.size > STRETCH_GAP_MAX - stretches->gap_size)
        stretches->count = 0;
    if (stretches->count) {
        memcpy(stretches->gap + stretches->gap_size, separator.data, separator.size);
        stretches->gap_size += separator.size;
    }
}

/* -1 unless the text from `at` on is blanks and newlines. */
static int newlines_among_blanks(struct bytes text, size_t at)
{
    int newlines = 0;
    while (at < text.size) {
        uint32_t character;
        at += character_decode(text.data + at, text.size - at, &character);
        newlines += character == '\n';
        if (character != '\n' && character != '\r' && character != ' ' && character != '\t' &&
            character != 0x3000)
            return -1;
    }
    return newlines;
}

static enum joint joint_when_folding(struct bytes gap)
{
    uint32_t first;
    size_t at = character_decode(gap.data, gap.size, &first);
    if ((first == '-' || first == 0xad || first == 0x2010) && newlines_among_blanks(gap, at) == 1)
        return JOINT_HYPHEN;
    for (at = 0; at < gap.size;)
        if (!(character_take(gap, &at) & CHARACTER_INVISIBLE))
            return JOINT_NONE;
    return JOINT_SEAM;
}

/* A zero-width space, which marks where a Thai line may break, or a variation selector. */
static bool is_unseen(struct bytes gap)
{
    uint32_t character;
    return character_decode(gap.data, gap.size, &character) == gap.size &&
           (character == 0x200b || character_is_variation_selector(character));
}

static enum joint joint_before(const struct stretch_matcher *stretches, bool cjk)
{
    struct bytes gap = {stretches->gap, stretches->gap_size};
    bool within_cjk = cjk && stretches->after_cjk;
    if (!gap.size)
        return within_cjk ? JOINT_CJK : JOINT_SEAM;
    if (gap.size == 1 && is_one_of(gap.data[0], ELEMENT_PUNCTUATION))
        return JOINT_PUNCTUATION;
    int newlines = cjk || stretches->after_cjk ? newlines_among_blanks(gap, 0) : -1;
    if (newlines == 1 || (within_cjk ? is_unseen(gap) : newlines == 0))
        return JOINT_BLANKS;
    return stretches->pattern->fold ? joint_when_folding(gap) : JOINT_NONE;
}

/* Whether an attempt can go on over a joint. A string in the trie needs no limits: it ends. */
static bool crosses(const struct stretch_matcher *stretches, struct attempt *attempt,
                    enum joint joint)
{
    const struct slotted_element *element = attempt->element;
    if (joint == JOINT_NONE || (joint == JOINT_HYPHEN && attempt->hyphenated))
        return false;
    attempt->hyphenated |= joint == JOINT_HYPHEN;
    if (!element)
        return joint != JOINT_PUNCTUATION;
    if ((element->alone && attempt->matched && joint != JOINT_CJK) ||
        (joint >= JOINT_PUNCTUATION && ++attempt->crossings > element->crossings) ||
        (++attempt->words >= WORDS_STRETCH_MAX && !attempt->from_run))
        return false;
    if (joint == JOINT_PUNCTUATION)
        return element_take_punctuation(element->automaton, &attempt->state, stretches->gap[0]);
    return joint != JOINT_BLANKS || element->automaton->has_cjk;
}

static bool takes(const struct pattern *pattern, struct attempt *attempt, struct bytes word)
{
    if (attempt->element)
        return element_take_word(attempt->element->automaton, &attempt->state, word);
    return term_trie_follow(&pattern->words, word, &attempt->place) && attempt->place.node;
}

/* Within CJK text, #x# would start an attempt at each character, all of which go on alike. Where an
 * element is its whole phrase, the one from the start of the run covers the others. */
static bool is_covered(const struct stretch_matcher *stretches, const struct attempt *attempt)
{
    const struct slotted_element *element = attempt->element;
    if (!element || !element->alone || stretches->at_seam)
        return false;
    for (const struct attempt *older = stretches->attempts; older < attempt; older++)
        if (older->element == element && older->from_run && !older->crossings &&
            memcmp(&older->state, &attempt->state,
                   (element->automaton->errors + 1) * sizeof *older->state.rows) == 0)
            return true;
    return false;
}

/* Keeps the attempt if it gets through its first word. The list has room. */
static void begin(struct stretch_matcher *stretches, const struct slotted_element *element,
                  const struct stretch_word *word, bool with_dot)
{
    struct attempt *attempt = &stretches->attempts[stretches->count];
    attempt->element = element;
    attempt->place = (struct term_trie_place){0};
    if (element)
        element_start(element->automaton, &attempt->state);
    if ((with_dot && !element_take_punctuation(element->automaton, &attempt->state, '.')) ||
        !takes(stretches->pattern, attempt, word->text) || is_covered(stretches, attempt))
        return;
    attempt->start = word->plain_offset - with_dot;
    attempt->before = word->before;
    attempt->words = attempt->crossings = 0;
    attempt->from_run = word->starts_run;
    attempt->from_seam = stretches->at_seam && !with_dot;
    attempt->hyphenated = false;
    stretches->count++;
}

static int begin_all(struct stretch_matcher *stretches, const struct stretch_word *word)
{
    const struct pattern *pattern = stretches->pattern;
    size_t most = stretches->count + 2 * pattern->automaton_count + 1;
    if (most > stretches->capacity &&
        (array_reserve(&stretches->attempts, &stretches->capacity, most, sizeof(struct attempt)) ||
         array_reserve(&stretches->found, &stretches->found_capacity, stretches->capacity,
                       sizeof(struct occurrence))))
        return -ENOMEM;
    if (pattern->words.count)
        begin(stretches, NULL, word, false);
    for (size_t i = 0; i < pattern->automaton_count; i++) {
        begin(stretches, &pattern->elements[i], word, false);
        if (stretches->after_dot && pattern->elements[i].automaton->punctuation)
            begin(stretches, &pattern->elements[i], word, true);
    }
    return 0;
}

/* The slots that an attempt fills as it stands or, if it does not, with the dot after the word. */
static uint64_t mask_of(struct attempt *attempt, const struct stretch_word *word, bool *with_dot)
{
    const struct slotted_element *element = attempt->element;
    *with_dot = false;
    if (!element)
        return attempt->place.mask;
    attempt->matched = element_accepts(element->automaton, &attempt->state);
    if (!attempt->matched && word->before_dot && element->automaton->punctuation) {
        struct element_state state = attempt->state;
        *with_dot = element_take_punctuation(element->automaton, &state, '.') &&
                    element_accepts(element->automaton, &state);
    }
    return (uint64_t)(attempt->matched || *with_dot) << element->slot;
}

/* From the youngest on, so that a match from a seam is known before those that reach over it. */
static void list_found(struct stretch_matcher *stretches, const struct stretch_word *word)
{
    uint64_t settled[WORDS_ELEMENTS_MAX / 64] = {0};
    for (size_t i = stretches->count; i-- > 0;) {
        struct attempt *attempt = &stretches->attempts[i];
        bool with_dot;
        uint64_t mask = mask_of(attempt, word, &with_dot);
        if (!mask || (attempt->before.runs == word->after.runs &&
                      attempt->before.words == word->after.words))
            continue;
        if (attempt->element && attempt->element->alone) {
            size_t index = (size_t)(attempt->element - stretches->pattern->elements);
            if (settled[index / 64] >> index % 64 & 1)
                continue;
            settled[index / 64] |= (uint64_t)(attempt->from_seam && attempt->matched) << index % 64;
        }
        stretches->found[stretches->found_count++] = (struct occurrence){
            mask, attempt->start, word->plain_offset + word->text.size + with_dot, attempt->before,
            word->after};
    }
}

int stretches_take(struct stretch_matcher *stretches, const struct stretch_word *word)
{
    enum joint joint = stretches->count ? joint_before(stretches, word->cjk) : JOINT_NONE;
    size_t kept = 0;
    stretches->at_seam = joint != JOINT_CJK;
    for (size_t i = 0; i < stretches->count; i++) {
        struct attempt *attempt = &stretches->attempts[i];
        if (crosses(stretches, attempt, joint) && takes(stretches->pattern, attempt, word->text) &&
            kept++ < i)
            stretches->attempts[kept - 1] = *attempt;
    }
    stretches->count = kept;
    int status = begin_all(stretches, word);
    stretches->found_count = stretches->gap_size = 0;
    stretches->after_dot = false;
    stretches->after_cjk = word->cjk;
    if (!status && stretches->count)
        list_found(stretches, word);
    return status;
}
