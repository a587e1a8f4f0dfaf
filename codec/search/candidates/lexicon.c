#include "codec/search/candidates/lexicon.h"

#include "codec/error.h"
#include "codec/pages.h"
#include "codec/search/candidates/token_list.h"
#include "codec/search/fold.h"
#include "codec/vocab_tables.h"

#include <pthread.h>
#include <stdlib.h>

/* A use of an entry as one side of a phrase: (phrase + 1) << 2 | flags. 0 ends a list. */
enum {
    USE_ON_RIGHT = 1,
    USE_BESIDE_NEWLINE = 2, /* the phrase's other side holds a newline */
    USE_SHIFT = 2,
};

/* Each table is mapped at the size that the largest vocabulary needs. */
enum {
    RANK_LIMIT = VOCAB_SIZE_MAX + 2
};

/* Only a phrase can have these traits in earnest, and settling it again does no harm. */
enum {
    TRAITS_UNSETTLED = 255
};

struct phrase_uses {
    uint32_t next[2]; /* after this phrase, in the lists of its left and right side */
};

struct lexicon {
    atomic_bool preparing; /* lookups leave the making of filters to lexicon_prepare */
    /* Guards all below but `traits`, which is written only for new entries. */
    pthread_rwlock_t lock;
    uint8_t *traits;
    struct token_list token_list;
    uint32_t described; /* entries that those two cover */
    uint32_t listed;    /* in the token list; more than `described` after a failure */

    uint32_t *first_uses;
    struct phrase_uses *uses;
    uint32_t linked; /* entries that those two cover; a word that is only spelled needs none */
};

static void destroy_lexicon(void *value)
{
    struct lexicon *lexicon = value;
    pthread_rwlock_destroy(&lexicon->lock);
    token_list_free(&lexicon->token_list);
    pages_unmap(lexicon->traits, RANK_LIMIT);
    pages_unmap(lexicon->first_uses, RANK_LIMIT * sizeof *lexicon->first_uses);
    pages_unmap(lexicon->uses, RANK_LIMIT * sizeof *lexicon->uses);
    free(lexicon);
}

static void *create_lexicon(const struct vocab *vocab)
{
    (void)vocab;
    struct lexicon *lexicon = malloc(sizeof *lexicon);
    if (!lexicon)
        return NULL;
    *lexicon = (struct lexicon){.lock = PTHREAD_RWLOCK_INITIALIZER,
                                .traits = pages_map(RANK_LIMIT),
                                .first_uses = pages_map(RANK_LIMIT * sizeof *lexicon->first_uses),
                                .uses = pages_map(RANK_LIMIT * sizeof *lexicon->uses)};
    if (lexicon->traits && lexicon->first_uses && lexicon->uses)
        return lexicon;
    destroy_lexicon(lexicon);
    return NULL;
}

static struct lexicon *lexicon_of(const struct vocab *vocab)
{
    return vocab_attachment(vocab, create_lexicon, destroy_lexicon);
}

static bool holds_word_character(struct bytes text)
{
    for (size_t at = 0; at < text.size;) {
        uint32_t code_point;
        at += character_decode(text.data + at, text.size - at, &code_point);
        if (word_character(code_point))
            return true;
    }
    return false;
}

static uint8_t counts_of(struct vocab_packed_shape shape)
{
    unsigned escapes = (unsigned)shape.escapes << TRAIT_ESCAPE_SHIFT;
    return (uint8_t)((shape.newlines < TRAIT_NEWLINES ? shape.newlines : TRAIT_NEWLINES) |
                     (escapes < TRAIT_ESCAPES ? escapes : TRAIT_ESCAPES));
}

/* Lists the entry if it is a token, and finds its traits unless it is a phrase. */
static int list_entry(struct lexicon *lexicon, const struct vocab_tables *tables, uint32_t rank)
{
    struct vocab_link link = tables->links[rank];
    uint8_t counts = counts_of(tables->shapes[rank]);
    bool joins = link.right == VOCAB_LINK_ESCAPE_OTHER;
    if (link.right == VOCAB_LINK_TOKEN) {
        struct bytes text = vocab_text(tables, rank);
        if (token_list_add(&lexicon->token_list, rank, text, counts & TRAIT_NEWLINES))
            return -ENOMEM;
        joins = link.left != TOKEN_WORD && holds_word_character(text);
    }
    lexicon->traits[rank] =
        vocab_link_is_phrase(link) ? TRAITS_UNSETTLED : counts | (joins ? TRAIT_JOINS_WORDS : 0);
    return 0;
}

/* A trained phrase may come before its sides. It is longer than they are, which bounds the work. */
static uint8_t settle_traits(struct lexicon *lexicon, const struct vocab_tables *tables,
                             uint32_t rank)
{
    if (lexicon->traits[rank] == TRAITS_UNSETTLED && rank >= lexicon->described) {
        struct vocab_link link = tables->links[rank];
        unsigned sides =
            settle_traits(lexicon, tables, link.left) | settle_traits(lexicon, tables, link.right);
        lexicon->traits[rank] = counts_of(tables->shapes[rank]) | (sides & TRAIT_JOINS_WORDS);
    }
    return lexicon->traits[rank];
}

static int describe_entries(struct lexicon *lexicon, const struct vocab_tables *tables,
                            uint32_t size)
{
    for (; lexicon->listed < size; lexicon->listed++)
        if (list_entry(lexicon, tables, lexicon->listed))
            return -ENOMEM;
    for (; lexicon->described < size; lexicon->described++)
        settle_traits(lexicon, tables, lexicon->described);
    return 0;
}

static void link_side(struct lexicon *lexicon, uint32_t phrase, uint32_t side, uint32_t rank,
                      uint32_t other)
{
    uint32_t beside = lexicon->traits[other] & TRAIT_NEWLINES ? USE_BESIDE_NEWLINE : 0;
    lexicon->uses[phrase].next[side] = lexicon->first_uses[rank];
    lexicon->first_uses[rank] = (phrase + 1) << USE_SHIFT | beside | side;
}

static void link_entries(struct lexicon *lexicon, const struct vocab_tables *tables, uint32_t size)
{
    for (uint32_t rank = lexicon->linked; rank < size; rank++) {
        struct vocab_link link = tables->links[rank];
        if (vocab_link_is_phrase(link)) {
            link_side(lexicon, rank, 0, link.left, link.right);
            link_side(lexicon, rank, USE_ON_RIGHT, link.right, link.left);
        }
    }
    lexicon->linked = size;
}

static uint32_t phrase_of(uint32_t use)
{
    return (use >> USE_SHIFT) - 1;
}

static uint32_t use_after(const struct lexicon *lexicon, uint32_t use)
{
    return lexicon->uses[phrase_of(use)].next[use & USE_ON_RIGHT];
}

/* Takes the lock for reading, once the lexicon covers `size` entries. NULL if memory ran out. */
static struct lexicon *acquire(const struct vocab *vocab, uint32_t size, bool with_uses)
{
    struct lexicon *lexicon = lexicon_of(vocab);
    if (!lexicon)
        return NULL;
    pthread_rwlock_rdlock(&lexicon->lock);
    if ((with_uses ? lexicon->linked : lexicon->described) >= size)
        return lexicon;
    pthread_rwlock_unlock(&lexicon->lock);
    pthread_rwlock_wrlock(&lexicon->lock);
    int status = describe_entries(lexicon, vocab_tables(vocab), vocab_size(vocab));
    if (!status && with_uses)
        link_entries(lexicon, vocab_tables(vocab), lexicon->described);
    pthread_rwlock_unlock(&lexicon->lock);
    if (status)
        return NULL;
    pthread_rwlock_rdlock(&lexicon->lock);
    return lexicon;
}

struct token_search {
    const struct lexicon *lexicon;
    struct rank_set *set;
};

static int add_token(void *context, uint32_t rank, const struct term *term)
{
    const struct token_search *search = context;
    if (rank >= search->set->universe)
        return 0;
    unsigned marks = MARK_FIRST_LINE | MARK_LAST_LINE | (term->decisive ? 0 : MARK_UNSURE);
    if (search->lexicon->traits[rank] & TRAIT_NEWLINES)
        marks = MARK_ALL;
    int status = rank_set_add(search->set, rank, marks);
    return status < 0 ? status : 0;
}

int lexicon_add_tokens(const struct vocab *vocab, const struct token_probe *probe,
                       struct rank_set *set)
{
    struct lexicon *lexicon = acquire(vocab, set->universe, false);
    if (!lexicon)
        return -ENOMEM;
    if (probe->bloom && !lexicon->preparing)
        token_list_make_filters(&lexicon->token_list);
    int status = token_list_test(&lexicon->token_list, probe, add_token,
                                 &(struct token_search){lexicon, set});
    pthread_rwlock_unlock(&lexicon->lock);
    return status;
}

/* The line of a side that faces the other side stays an outer line of the phrase only if that has
 * no newline. Otherwise it is an inner line, or with no newline of its own, just the far one. */
static unsigned marks_in_phrase(unsigned marks, bool has_newline, uint32_t use)
{
    unsigned facing = use & USE_ON_RIGHT ? MARK_FIRST_LINE : MARK_LAST_LINE;
    if (!(use & USE_BESIDE_NEWLINE) || !(marks & facing))
        return marks;
    return (marks & ~facing) | (has_newline ? MARK_INNER_LINE : 0);
}

/* Passes a member's marks up to its phrases. Those that become members are reached in their turn.
 * One that was a member and gains a mark may have had its turn, so it gets another at once. */
static int add_uses(const struct lexicon *lexicon, uint32_t rank, struct rank_set *set)
{
    unsigned marks = rank_set_marks(set, rank);
    bool has_newline = lexicon->traits[rank] & TRAIT_NEWLINES;
    for (uint32_t use = lexicon->first_uses[rank]; use; use = use_after(lexicon, use)) {
        uint32_t phrase = phrase_of(use);
        if (phrase >= set->universe)
            continue;
        __builtin_prefetch(&lexicon->first_uses[phrase]);
        bool was_member = rank_set_has(set, phrase);
        int status = rank_set_add(set, phrase, marks_in_phrase(marks, has_newline, use));
        if (status > 0 && was_member)
            status = add_uses(lexicon, phrase, set);
        if (status < 0)
            return status;
    }
    return 0;
}

int lexicon_add_phrases(const struct vocab *vocab, double share_max, struct rank_set *set)
{
    struct lexicon *lexicon = acquire(vocab, set->universe, set->count > 0);
    if (!lexicon)
        return -ENOMEM;
    int status = 0;
    for (size_t i = 0; i < set->count && !status; i++)
        status = set->share > share_max ? -ERANGE : add_uses(lexicon, set->members[i], set);
    pthread_rwlock_unlock(&lexicon->lock);
    return status;
}

void lexicon_prepare(const struct vocab *vocab)
{
    struct lexicon *lexicon = lexicon_of(vocab);
    if (!lexicon)
        return;
    lexicon->preparing = true;
    if (acquire(vocab, vocab_size(vocab), true)) {
        token_list_make_filters(&lexicon->token_list);
        pthread_rwlock_unlock(&lexicon->lock);
    }
    lexicon->preparing = false;
}

const uint8_t *lexicon_traits(const struct vocab *vocab)
{
    return lexicon_of(vocab)->traits;
}
