#include "codec/search/index/query.h"

#include "codec/error.h"
#include "codec/search/candidates/lexicon.h"
#include "codec/search/index/keys.h"
#include "codec/search/index/reader.h"
#include "codec/search/index/spelled_query.h"
#include "codec/search/index/word_query.h"

#include <stdlib.h>
#include <string.h>

enum {
    SET_WORDS = INDEX_RUNS_MAX / 64,
    /* A lookup costs about as much as scanning this many runs that are in memory. */
    RUNS_PER_LOOKUP = 8,
    LOOKUPS_ALWAYS_ALLOWED = 64,
    LOOKUPS_PER_TERM = 4, /* typically, for its grams */
    LONG_GRAMS_MAX = 8,
    SHORT_GRAMS_MAX = 24,
    FEW_RUNS_IN = 128, /* with one run in this many left, another probe is not worth its cost */
    USEFUL_RATIO = 8,  /* the same for blocks, in an index of words */
    TERM_BYTES_MAX = 256,
};

/* The tokens of one vocabulary that pass each probe, found when first wanted. */
struct passing {
    const struct vocab *vocab;
    bool known[CLAUSES_MAX];
    struct rank_set tokens[CLAUSES_MAX]; /* with their members in ascending order */
    bool has_words[CLAUSES_MAX];
    struct number_list words[CLAUSES_MAX]; /* their keys in an index of words */
    struct passing *next;
};

struct run_set {
    uint64_t bits[SET_WORDS];
};

struct index_query {
    struct probes probes;
    struct passing *passing;

    struct index_reader reader;
    size_t words; /* in use, of each set */
    struct run_set left, of_probe, of_term, of_key, crowded;
    struct index_answer of_words, of_spelled; /* here, so that a longjmp loses nothing */
};

int index_query_create(const struct need *need, struct index_query **created)
{
    struct index_query *query = malloc(sizeof *query);
    int status = query ? probes_create(need, &query->probes) : -ENOMEM;
    if (status) {
        free(query);
        return status;
    }
    query->passing = NULL;
    query->of_words = query->of_spelled = (struct index_answer){0};
    *created = query;
    return 0;
}

void index_query_destroy(struct index_query *query)
{
    if (!query)
        return;
    for (struct passing *passing = query->passing, *next; passing; passing = next) {
        next = passing->next;
        for (size_t i = 0; i < CLAUSES_MAX; i++) {
            rank_set_free(&passing->tokens[i]);
            free(passing->words[i].items);
        }
        free(passing);
    }
    free(query->of_words.ruled_out);
    free(query->of_spelled.ruled_out);
    probes_free(&query->probes);
    free(query);
}

static int passing_tokens(struct index_query *query, const struct vocab *vocab, size_t probe,
                          const struct passing **found)
{
    struct passing *passing = query->passing;
    while (passing && passing->vocab != vocab)
        passing = passing->next;
    if (!passing) {
        if (!(passing = calloc(1, sizeof *passing)))
            return -ENOMEM;
        passing->vocab = vocab;
        passing->next = query->passing;
        query->passing = passing;
    }
    struct rank_set *set = &passing->tokens[probe];
    *found = passing;
    if (passing->known[probe])
        return 0;
    int status = rank_set_init(set, vocab);
    if (!status)
        status = lexicon_add_tokens(vocab, &query->probes.items[probe], set);
    if (status) {
        rank_set_free(set);
        *set = (struct rank_set){0};
        return status;
    }
    if (set->count)
        qsort(set->members, set->count, sizeof *set->members, compare_u32);
    passing->has_words[probe] =
        !word_query_keys(vocab, &query->probes.items[probe], set, &passing->words[probe]);
    passing->known[probe] = true;
    return 0;
}

static void set_fill(const struct index_query *query, struct run_set *set, int byte)
{
    memset(set->bits, byte, query->words * sizeof *set->bits);
}

static void set_copy(const struct index_query *query, struct run_set *to,
                     const struct run_set *from)
{
    memcpy(to->bits, from->bits, query->words * sizeof *to->bits);
}

/* Returns how many runs are left. */
static size_t set_intersect(const struct index_query *query, struct run_set *set,
                            const struct run_set *other)
{
    size_t count = 0;
    for (size_t i = 0; i < query->words; i++)
        count += (size_t)__builtin_popcountll(set->bits[i] &= other->bits[i]);
    return count;
}

/* Narrows `of_term` to the runs that have one of `count` keys from `key` on. */
static int narrow(struct index_query *query, uint32_t key, uint32_t count, size_t *runs_left)
{
    if (key < KEY_SPELLS)
        set_copy(query, &query->of_key, &query->crowded);
    else
        set_fill(query, &query->of_key, 0);
    int status = index_add_runs(&query->reader, key, key + count, query->of_key.bits);
    *runs_left = set_intersect(query, &query->of_term, &query->of_key);
    return status;
}

/* Long grams come first, since they rule out most. Short ones are then taken side by side, and
 * again from each further offset. */
static int narrow_by_grams(struct index_query *query, const uint8_t *text, size_t size)
{
    size_t left = 1, longs = 0, shorts = 0;
    int status = 0;
    if (size < SHORT_GRAM - 1)
        return narrow(query, KEY_SPELLS, 1, &left);
    if (size < SHORT_GRAM)
        return narrow(query, key_of_family(text), SHORT_FAMILY, &left);
    for (size_t at = 0; !status && left && at + LONG_GRAM <= size; at++) {
        uint32_t key;
        if (key_of_long(text + at, &key) && longs++ < LONG_GRAMS_MAX)
            status = narrow(query, key, 1, &left);
    }
    for (size_t start = 0; start < SHORT_GRAM; start++)
        for (size_t at = start; !status && left && at + SHORT_GRAM <= size; at += SHORT_GRAM)
            if (shorts++ < SHORT_GRAMS_MAX)
                status = narrow(query, key_of_short(text + at), 1, &left);
    return status;
}

/* Adds to `of_probe` the runs that may spell a token that passes the term. */
static int add_spelled(struct index_query *query, const struct term *term)
{
    uint8_t folded[TERM_BYTES_MAX];
    struct bytes text = {term->text.data, term->fragment ? 0 : term->text.size};
    if (text.size > sizeof folded) /* its start will do, cut between characters */
        for (text.size = sizeof folded; text.size && (text.data[text.size] & 0xc0) == 0x80;)
            text.size--;
    for (size_t i = 0; i < query->words; i++)
        query->of_term.bits[i] = query->left.bits[i] & ~query->of_probe.bits[i];
    int status = narrow_by_grams(query, folded, text.size ? term_fold(text, folded) : 0);
    for (size_t i = 0; i < query->words; i++)
        query->of_probe.bits[i] |= query->of_term.bits[i];
    return status;
}

/* Leaves in `of_probe` the runs that the probe does not rule out. -E2BIG if that costs too much. */
static int apply_probe(struct index_query *query, const struct vocab *vocab, size_t index)
{
    const struct token_probe *probe = &query->probes.items[index];
    size_t allowed = query->reader.run_count / RUNS_PER_LOOKUP + LOOKUPS_ALWAYS_ALLOWED;
    size_t lookups = probe->term_count * LOOKUPS_PER_TERM;
    const struct passing *passing;
    int status = lookups > allowed ? -E2BIG : passing_tokens(query, vocab, index, &passing);
    if (status)
        return status;
    const struct rank_set *tokens = &passing->tokens[index];
    if (lookups + tokens->count > allowed)
        return -E2BIG;
    set_fill(query, &query->of_probe, 0);
    for (size_t i = 0; !status && i < tokens->count; i++)
        status = index_add_runs(&query->reader, tokens->members[i], tokens->members[i] + 1,
                                query->of_probe.bits);
    for (size_t i = 0; !status && i < probe->term_count; i++)
        status = add_spelled(query, &probe->terms[i]);
    return status;
}

static int narrow_by_probes(struct index_query *query, const struct vocab *vocab, bool *narrowed)
{
    size_t runs = query->reader.run_count, left = runs;
    query->words = (runs + 63) / 64;
    set_fill(query, &query->left, 0xff);
    set_fill(query, &query->crowded, 0);
    int status = index_add_runs(&query->reader, KEY_CROWDED, KEY_CROWDED + 1, query->crowded.bits);
    for (size_t i = 0; !status && i < query->probes.count && left > runs / FEW_RUNS_IN; i++)
        if (!apply_probe(query, vocab, i))
            left = set_intersect(query, &query->left, &query->of_probe);
    *narrowed = left < runs;
    return status;
}

static struct index_answer *emptied(struct index_answer *answer)
{
    free(answer->ruled_out);
    *answer = (struct index_answer){0};
    return answer;
}

/* Leaves in `of_words` the blocks that use no token of the vocabulary which passes the probe. */
static int apply_words(struct index_query *query, const struct vocab *vocab, size_t probe)
{
    const struct passing *passing;
    int status = passing_tokens(query, vocab, probe, &passing);
    if (status)
        return status;
    const struct number_list *keys = &passing->words[probe];
    if (!passing->has_words[probe] ||
        keys->count > query->reader.run_count + LOOKUPS_ALWAYS_ALLOWED)
        return -E2BIG;
    set_fill(query, &query->of_probe, 0);
    for (size_t i = 0; !status && i < keys->count; i++)
        status = index_add_runs(&query->reader, keys->items[i], keys->items[i] + 1,
                                query->of_probe.bits);
    return status ? status
                  : index_list_ruled_out(&query->reader, query->of_probe.bits,
                                         emptied(&query->of_words));
}

/* An index of spelled tokens, and that of words after it. A probe rules out what both do. */
static int ask_pair(struct index_query *query, const struct vocab *vocab, struct bytes index,
                    uint64_t identity, struct index_answer *answer)
{
    int status = index_open(&query->reader, index_after(index), INDEX_WORDS, identity);
    query->words = (query->reader.run_count + 63) / 64;
    for (size_t i = 0; !status && i < query->probes.count; i++) {
        const struct token_probe *probe = &query->probes.items[i];
        if (!spelled_query_has_grams(probe) || apply_words(query, vocab, i) ||
            query->of_words.count < query->of_words.kept / USEFUL_RATIO ||
            spelled_query_ask(probe, index, identity, emptied(&query->of_spelled)))
            continue;
        index_answer_intersect(&query->of_words, &query->of_spelled);
        answer->bytes_read += query->of_spelled.bytes_read;
        status = index_answer_unite(answer, &query->of_words);
        if (answer->kept < answer->count / USEFUL_RATIO)
            break;
    }
    answer->bytes_read += query->reader.bytes_read;
    return status;
}

int index_query_ask(struct index_query *query, const struct vocab *vocab, struct bytes index,
                    uint64_t identity, struct index_answer *answer)
{
    bool narrowed = false;
    if (!query->probes.count)
        return 0;
    if (index_kind_of(index) == INDEX_SPELLED)
        return ask_pair(query, vocab, index, identity, answer);
    int status = index_open(&query->reader, index, INDEX_FULL, identity);
    if (!status)
        status = narrow_by_probes(query, vocab, &narrowed);
    answer->bytes_read = query->reader.bytes_read;
    return status || !narrowed ? status
                               : index_list_ruled_out(&query->reader, query->left.bits, answer);
}
