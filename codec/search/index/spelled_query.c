#include "codec/search/index/spelled_query.h"

#include "codec/search/index/reader.h"
#include "codec/search/index/spelled_keys.h"

#include <string.h>

enum {
    SET_WORDS = INDEX_RUNS_MAX / 64,
    GRAMS_MAX = 12, /* of a term */
    /* Looking up a term costs about as much as unpacking the tokens of this many runs. */
    RUNS_PER_TERM = 16,
    TERMS_ALWAYS_ALLOWED = 8,
};

struct gram {
    uint32_t sort, first_key, key_count;
    const uint8_t *after_any; /* if set, these three letters may end a longer word instead */
};

struct grams {
    struct gram items[GRAMS_MAX];
    size_t count;
};

struct lookup {
    struct index_reader reader;
    bool any_case;
    size_t words; /* in use, of each set */
    uint64_t any_digits[SET_WORDS], any_letters[SET_WORDS];
    uint64_t of_probe[SET_WORDS], of_term[SET_WORDS], of_gram[SET_WORDS];
};

/* False if the term has no gram at this place that a token which passes it is sure to have. */
static bool gram_at(const struct term *term, bool any_case, size_t at, struct gram *gram)
{
    const uint8_t *bytes = term->text.data + at;
    bool (*is_alike)(uint8_t) = spelled_is_digit(*bytes) ? spelled_is_digit : spelled_is_letter;
    bool has_fourth = at + 3 < term->text.size;
    uint8_t fourth = has_fourth ? bytes[3] : 0;
    if (!is_alike(bytes[0]) || !is_alike(bytes[1]) || !is_alike(bytes[2]) ||
        (any_case && (bytes[0] | bytes[1] | bytes[2] | fourth) >= 0x80))
        return false;
    bool digits = spelled_is_digit(*bytes), goes_on = is_alike(fourth);
    bool is_open = !has_fourth && term->right != TERM_EDGE_TOKEN;
    *gram = (struct gram){
        digits ? SPELLED_DIGITS : spelled_sort_of_letters(bytes),
        spelled_family(bytes) + (goes_on ? fourth & 31U : 0), is_open ? SPELLED_FAMILY : 1,
        !digits && !goes_on && at == 0 && term->left != TERM_EDGE_TOKEN ? bytes : NULL};
    /* The end of a longer run adds little to the gram before it, and may not be listed. */
    return goes_on || at == 0 || !is_alike(bytes[-1]);
}

/* Grams that overlap tend to occur together, so they are taken from far apart first. */
static void list_grams(const struct term *term, bool any_case, struct grams *grams)
{
    size_t stride = term->text.size / 4 + 1;
    grams->count = 0;
    for (size_t first = 0; first < stride && !term->fragment; first++)
        for (size_t at = first; at + 3 <= term->text.size && grams->count < GRAMS_MAX; at += stride)
            grams->count += gram_at(term, any_case, at, &grams->items[grams->count]);
}

static int add_runs(struct lookup *lookup, uint32_t key, uint32_t count, uint64_t *runs)
{
    return index_add_runs(&lookup->reader, key, key + count, runs);
}

static int add_gram(struct lookup *lookup, struct gram gram)
{
    int status = add_runs(lookup, gram.sort + gram.first_key, gram.key_count, lookup->of_gram);
    if (!status && gram.sort != SPELLED_DIGITS && lookup->any_case)
        status = add_runs(lookup, SPELLED_LOWER + SPELLED_UPPER - gram.sort + gram.first_key,
                          gram.key_count, lookup->of_gram);
    return status;
}

/* The grams that are an ASCII letter and then these three. */
static int add_endings(struct lookup *lookup, const uint8_t *three)
{
    int status = 0;
    bool case_counts = (three[0] | three[1]) >= 0x80;
    for (uint8_t first = case_counts ? 'A' : 'a'; first <= 'z' && !status; first++) {
        uint8_t bytes[] = {first, three[0], three[1]};
        if (spelled_is_letter(first))
            status =
                add_gram(lookup, (struct gram){spelled_sort_of_letters(bytes),
                                               spelled_family(bytes) + (three[2] & 31U), 1, NULL});
    }
    return status;
}

/* Leaves in `of_term` the runs that may have this gram too. */
static int narrow(struct lookup *lookup, struct gram gram, bool *any_left)
{
    memcpy(lookup->of_gram, gram.sort == SPELLED_DIGITS ? lookup->any_digits : lookup->any_letters,
           lookup->words * sizeof *lookup->of_gram);
    int status = add_gram(lookup, gram);
    if (!status && gram.after_any)
        status = add_endings(lookup, gram.after_any);
    uint64_t left = 0;
    for (size_t i = 0; i < lookup->words; i++)
        left |= lookup->of_term[i] &= lookup->of_gram[i];
    *any_left = left != 0;
    return status;
}

static int add_term(struct lookup *lookup, const struct term *term)
{
    struct grams grams;
    list_grams(term, lookup->any_case, &grams);
    memset(lookup->of_term, 0xff, lookup->words * sizeof *lookup->of_term);
    int status = 0;
    bool any_left = true;
    for (size_t i = 0; i < grams.count && any_left && !status; i++)
        status = narrow(lookup, grams.items[i], &any_left);
    for (size_t i = 0; i < lookup->words; i++)
        lookup->of_probe[i] |= lookup->of_term[i];
    return status;
}

bool spelled_query_has_grams(const struct token_probe *probe)
{
    struct grams grams = {.count = 1};
    for (size_t i = 0; i < probe->term_count && grams.count; i++)
        list_grams(&probe->terms[i], probe->folds, &grams);
    return grams.count > 0;
}

int spelled_query_ask(const struct token_probe *probe, struct bytes index, uint64_t identity,
                      struct index_answer *answer)
{
    if (!spelled_query_has_grams(probe))
        return 0;
    struct lookup lookup = {.any_case = probe->folds};
    int status = index_open(&lookup.reader, index, INDEX_SPELLED, identity);
    if (status ||
        probe->term_count > lookup.reader.run_count / RUNS_PER_TERM + TERMS_ALWAYS_ALLOWED)
        return status;
    lookup.words = (lookup.reader.run_count + 63) / 64;
    status = add_runs(&lookup, SPELLED_ANY_DIGITS, 1, lookup.any_digits);
    if (!status)
        status = add_runs(&lookup, SPELLED_ANY_LETTERS, 1, lookup.any_letters);
    for (size_t i = 0; i < probe->term_count && !status; i++)
        status = add_term(&lookup, &probe->terms[i]);
    answer->bytes_read = lookup.reader.bytes_read;
    return status ? status : index_list_ruled_out(&lookup.reader, lookup.of_probe, answer);
}
