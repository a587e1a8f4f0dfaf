#include "codec/search/candidates/clause.h"

#include "codec/error.h"
#include "codec/search/fold.h"
#include "codec/token.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* Of a run of separators, only so many characters are used: each costs a term. */
    SEPARATOR_CHARACTERS_MAX = 6,
    /* Promise is counted in quarters of a letter. */
    SELECTIVITY_PER_BYTE = 4,
    SELECTIVITY_PER_EDGE = 5,
    SELECTIVITY_OF_WORD_TEST = 10,
};

void clauses_free(struct clauses *clauses)
{
    for (size_t i = 0; i < clauses->count; i++)
        free(clauses->items[i].terms);
    clauses->count = 0;
}

static int add_terms(struct clause *clause, const struct term *terms, size_t count)
{
    if (array_reserve(&clause->terms, &clause->capacity, clause->count + count, sizeof *terms))
        return -ENOMEM;
    for (size_t i = 0; i < count; i++)
        clause->terms[clause->count++] = terms[i];
    return 0;
}

static bool are_equal(const struct clause *left, const struct clause *right)
{
    for (size_t i = 0; i < left->count && left->count == right->count; i++) {
        const struct term *a = &left->terms[i], *b = &right->terms[i];
        if (!bytes_equal(a->text, b->text) || a->left != b->left || a->right != b->right ||
            a->word != b->word || a->fold_case != b->fold_case || a->fragment != b->fragment)
            return false;
    }
    return left->count == right->count;
}

/* Takes the clause over, and keeps it if it is new and among the most selective. */
static void offer(struct clauses *clauses, struct clause clause)
{
    size_t at = clauses->count;
    for (size_t i = 0; i < clauses->count; i++) {
        if (are_equal(&clauses->items[i], &clause)) {
            free(clause.terms);
            return;
        }
    }
    while (at > 0 && clauses->items[at - 1].selectivity < clause.selectivity)
        at--;
    if (at == CLAUSES_MAX) {
        free(clause.terms);
        return;
    }
    if (clauses->count == CLAUSES_MAX)
        free(clauses->items[--clauses->count].terms);
    memmove(&clauses->items[at + 1], &clauses->items[at], (clauses->count - at) * sizeof clause);
    clauses->items[at] = clause;
    clauses->count++;
}

/* Adds the terms to `clause`, and offers it. */
static int offer_terms(struct clauses *clauses, const struct term *terms, size_t count,
                       struct clause clause)
{
    int status = add_terms(&clause, terms, count);
    if (!status)
        offer(clauses, clause);
    return status;
}

static unsigned selectivity_of(const struct term *term)
{
    unsigned edges = 0U + (term->left != TERM_EDGE_FREE) + (term->right != TERM_EDGE_FREE);
    return SELECTIVITY_PER_BYTE * (unsigned)term->text.size + SELECTIVITY_PER_EDGE * edges;
}

static bool continues_character(uint8_t byte)
{
    return byte >> 6 == 2;
}

/* Drops the bytes at each end that the text around a match could complete to a character. What
 * remains falls into the same characters wherever it occurs. */
static struct need_literal whole_characters(struct need_literal literal)
{
    struct bytes *text = &literal.text;
    while (text->size && continues_character(text->data[0])) {
        *text = (struct bytes){text->data + 1, text->size - 1};
        literal.bounded_left = false;
    }
    for (size_t tail = 1; tail < CHARACTER_SIZE_MAX && tail <= text->size; tail++) {
        uint8_t lead = text->data[text->size - tail];
        if (continues_character(lead))
            continue;
        if (lead >= 0xc0 && tail < (lead < 0xe0 ? 2U : lead < 0xf0 ? 3U : 4U)) {
            text->size -= tail;
            literal.bounded_right = false;
        }
        break;
    }
    return literal;
}

/* Case comes from the C library and classes from the format's table, so they may disagree. */
static bool variants_share_class(const uint8_t *character, size_t size, enum token_class class)
{
    uint32_t code_point, variants[FOLD_VARIANTS_MAX];
    character_decode(character, size, &code_point);
    size_t count = code_point < CHARACTER_STRAY ? fold_variants(code_point, variants) : 0;
    for (size_t i = 0; i < count; i++)
        if (token_class_of(variants[i]) != class)
            return false;
    return true;
}

/* Characters of a literal that are of one class. */
struct class_run {
    size_t start, end;
    enum token_class class;
    bool certain; /* they have that class in every match */
};

static struct class_run character_at(const struct need_literal *literal, size_t start)
{
    struct class_run run = {.start = start};
    const uint8_t *at = literal->text.data + start;
    size_t size = token_character(at, literal->text.size - start, &run.class);
    run.end = start + size;
    run.certain = !literal->fold_case || variants_share_class(at, size, run.class);
    return run;
}

static struct class_run run_at(const struct need_literal *literal, size_t start)
{
    struct class_run run = character_at(literal, start);
    while (run.certain && run.class != TOKEN_CJK && run.end < literal->text.size) {
        struct class_run next = character_at(literal, run.end);
        if (!next.certain || next.class != run.class)
            break;
        run.end = next.end;
    }
    return run;
}

/* Separators are cut anywhere. So the token in which the run starts either holds all of it, or
 * ends with a part. One space may be implied and no token at all, and spaces are common anyway. */
static int offer_separators(struct clauses *clauses, struct term whole)
{
    size_t spaces = 0;
    while (spaces < whole.text.size && whole.text.data[spaces] == ' ')
        spaces++;
    if (spaces == 1 && whole.text.size == 1)
        return 0;
    if (spaces > 0 && spaces < whole.text.size) {
        whole.text = (struct bytes){whole.text.data + spaces, whole.text.size - spaces};
        whole.left = TERM_EDGE_FREE;
    }
    struct term terms[SEPARATOR_CHARACTERS_MAX];
    size_t count = 0, size = 0;
    do {
        enum token_class class;
        size += token_character(whole.text.data + size, whole.text.size - size, &class);
        terms[count] = whole;
        terms[count].text.size = size;
        terms[count++].right = TERM_EDGE_TOKEN;
    } while (count < SEPARATOR_CHARACTERS_MAX && size < whole.text.size);
    terms[count - 1].right = size == whole.text.size ? whole.right : TERM_EDGE_FREE;
    unsigned selectivity = whole.text.data[0] == ' ' ? 0 : (unsigned)size;
    return offer_terms(clauses, terms, count, (struct clause){.selectivity = selectivity});
}

static enum term_edge outer_edge(enum token_class class, bool bounded)
{
    return class == TOKEN_WORD && bounded ? TERM_EDGE_WORD : TERM_EDGE_FREE;
}

/* `literal` is the whole characters of `given`. `after_certain`: the run follows a character that
 * is certainly of another class. */
static int offer_run(struct clauses *clauses, const struct need_literal *given,
                     const struct need_literal *literal, struct class_run run, bool after_certain,
                     bool decisive)
{
    struct term term = {.text = {literal->text.data + run.start, run.end - run.start},
                        .fold_case = literal->fold_case};
    if (run.start == 0)
        term.left = outer_edge(run.class, literal->bounded_left);
    else if (after_certain)
        term.left = TERM_EDGE_TOKEN;
    if (run.end == literal->text.size)
        term.right = outer_edge(run.class, literal->bounded_right);
    else if (character_at(literal, run.end).certain)
        term.right = TERM_EDGE_TOKEN;

    if (run.class == TOKEN_SEPARATOR)
        return offer_separators(clauses, term);
    if (run.class == TOKEN_CJK)
        term.left = term.right = TERM_EDGE_TOKEN;
    term.decisive = decisive && run.class == TOKEN_WORD && term.text.size == literal->text.size;
    /* Beside a character of uncertain class, two runs may lie in one token. */
    bool is_own_token = (run.start == 0 || term.left == TERM_EDGE_TOKEN) &&
                        (run.end == literal->text.size || term.right == TERM_EDGE_TOKEN);
    struct word_span span = {run.class == TOKEN_WORD && is_own_token ? given : NULL, run.start,
                             run.end};
    return offer_terms(clauses, &term, 1,
                       (struct clause){.selectivity = selectivity_of(&term), .span = span});
}

static int of_literal(const struct need_literal *given, bool decisive, struct clauses *clauses)
{
    struct need_literal literal = whole_characters(*given);
    if (literal.text.size == 0 && given->text.size > 0) {
        struct term byte = {.text = {given->text.data, 1}, .fragment = true};
        return offer_terms(clauses, &byte, 1, (struct clause){0});
    }
    decisive &= literal.text.size == given->text.size;
    struct class_run run = {0};
    while (run.end < literal.text.size) {
        bool after_certain = run.certain;
        run = run_at(&literal, run.end);
        int status =
            run.certain ? offer_run(clauses, given, &literal, run, after_certain, decisive) : 0;
        if (status)
            return status;
    }
    return 0;
}

static int of_word(const struct need_word *word, struct clauses *clauses)
{
    struct need_literal hint = whole_characters(word->hint);
    struct term term = {.text = hint.text, .word = word};
    if (hint.text.size) {
        term.fold_case = hint.fold_case;
        term.left = outer_edge(TOKEN_WORD, hint.bounded_left);
        term.right = outer_edge(TOKEN_WORD, hint.bounded_right);
    }
    unsigned selectivity = selectivity_of(&term) + SELECTIVITY_OF_WORD_TEST;
    return offer_terms(clauses, &term, 1, (struct clause){.selectivity = selectivity});
}

static int of_need(const struct need *need, bool decisive, struct clauses *clauses);

/* The nth clause of an alternative joins the nth of each part, or its last if it has fewer. */
static int join_part(struct clauses *joined, const struct clauses *part)
{
    for (; joined->count < part->count && joined->count < CHOICE_CLAUSES_MAX; joined->count++) {
        const struct clause *last = &joined->items[joined->count - 1];
        joined->items[joined->count] = (struct clause){.selectivity = last->selectivity};
        if (add_terms(&joined->items[joined->count], last->terms, last->count))
            return -ENOMEM;
    }
    for (size_t i = 0; i < joined->count; i++) {
        const struct clause *source = &part->items[i < part->count ? i : part->count - 1];
        if (joined->items[i].selectivity > source->selectivity)
            joined->items[i].selectivity = source->selectivity;
        if (add_terms(&joined->items[i], source->terms, source->count))
            return -ENOMEM;
    }
    return 0;
}

static int of_any(const struct need *need, bool decisive, struct clauses *clauses)
{
    struct clauses joined = {.items[0].selectivity = UINT32_MAX, .count = 1};
    int status = 0;
    for (size_t i = 0; i < need->part_count && joined.count; i++) {
        struct clauses part = {0};
        status = of_need(&need->parts[i], decisive, &part);
        if (!status && part.count)
            status = join_part(&joined, &part);
        if (status || !part.count)
            clauses_free(&joined);
        clauses_free(&part);
    }
    for (size_t i = 0; i < joined.count; i++)
        offer(clauses, joined.items[i]);
    return status;
}

/* Offers the need's clauses. `decisive`: to meet this need is to meet the whole one. */
static int of_need(const struct need *need, bool decisive, struct clauses *clauses)
{
    int status = 0;
    switch (need->kind) {
    case NEED_NOTHING:
        break;
    case NEED_LITERAL:
        return of_literal(&need->literal, decisive, clauses);
    case NEED_WORD:
        return of_word(&need->word, clauses);
    case NEED_ALL:
        for (size_t i = 0; i < need->part_count && !status; i++)
            status = of_need(&need->parts[i], decisive && need->part_count == 1, clauses);
        break;
    case NEED_ANY:
        return of_any(need, decisive, clauses);
    }
    return status;
}

int clauses_of_need(const struct need *need, struct clauses *clauses)
{
    clauses->count = 0;
    int status = of_need(need, true, clauses);
    if (status)
        clauses_free(clauses);
    return status;
}
