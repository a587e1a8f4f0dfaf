#include "codec/search/sieve/lexicon.h"

#include "codec/error.h"
#include "codec/pages.h"
#include "codec/search/fold.h"
#include "codec/search/sieve/roster.h"
#include "codec/vocab_tables.h"

#include <pthread.h>
#include <stdlib.h>

/* A use of an entry as one side of a phrase: (phrase + 1) << 2 | flags. 0 ends a list. */
enum {
    USE_ON_RIGHT = 1,
    USE_BESIDE_NEWLINE = 2, /* the phrase's other side holds a newline */
    USE_SHIFT = 2,
};

enum {
    TRAITS_SIZE = VOCAB_SIZE_MAX + 2 /* one huge page */
};

struct phrase_uses {
    uint32_t next[2]; /* after this phrase, in the lists of its left and right side */
};

struct lexicon {
    /* Guards all below but `traits`, which never moves and is written only for new entries. */
    pthread_rwlock_t lock;
    uint32_t size; /* entries covered */
    uint8_t *traits;

    struct roster roster;
    uint32_t listed; /* entries that the roster covers; more than `size` after a failure */

    uint32_t *first_uses;
    struct phrase_uses *uses;
    size_t first_capacity, use_capacity;
};

static void destroy_lexicon(void *value)
{
    struct lexicon *lexicon = value;
    pthread_rwlock_destroy(&lexicon->lock);
    roster_free(&lexicon->roster);
    pages_unmap(lexicon->traits, TRAITS_SIZE);
    free(lexicon->first_uses);
    free(lexicon->uses);
    free(lexicon);
}

static void *create_lexicon(const struct vocab *vocab)
{
    (void)vocab;
    struct lexicon *lexicon = calloc(1, sizeof *lexicon);
    uint8_t *traits = pages_map(TRAITS_SIZE);
    if (!lexicon || !traits || pthread_rwlock_init(&lexicon->lock, NULL)) {
        free(lexicon);
        pages_unmap(traits, TRAITS_SIZE);
        return NULL;
    }
    lexicon->traits = traits;
    return lexicon;
}

static struct lexicon *lexicon_of(const struct vocab *vocab)
{
    return vocab_attachment(vocab, create_lexicon, destroy_lexicon);
}

static bool is_token(struct vocab_link link)
{
    return link.right == VOCAB_LINK_TOKEN;
}

/* Does all that can fail for the entries up to `size`. */
static int make_room(struct lexicon *lexicon, const struct vocab_tables *tables, uint32_t size)
{
    for (; lexicon->listed < size; lexicon->listed++)
        if (is_token(tables->links[lexicon->listed]) &&
            roster_add(&lexicon->roster, lexicon->listed, vocab_text(tables, lexicon->listed)))
            return -ENOMEM;
    if (array_reserve(&lexicon->first_uses, &lexicon->first_capacity, size, sizeof(uint32_t)) ||
        array_reserve(&lexicon->uses, &lexicon->use_capacity, size, sizeof *lexicon->uses))
        return -ENOMEM;
    return 0;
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

static void link_side(struct lexicon *lexicon, uint32_t phrase, uint32_t side, uint32_t rank,
                      uint32_t other)
{
    uint32_t beside = lexicon->traits[other] & TRAIT_NEWLINES ? USE_BESIDE_NEWLINE : 0;
    lexicon->uses[phrase].next[side] = lexicon->first_uses[rank];
    lexicon->first_uses[rank] = (phrase + 1) << USE_SHIFT | beside | side;
}

static uint32_t phrase_of(uint32_t use)
{
    return (use >> USE_SHIFT) - 1;
}

static uint32_t use_after(const struct lexicon *lexicon, uint32_t use)
{
    return lexicon->uses[phrase_of(use)].next[use & USE_ON_RIGHT];
}

/* A phrase is longer than its sides, which bounds the depth. */
static void spread_joining(struct lexicon *lexicon, uint32_t rank)
{
    if (lexicon->traits[rank] & TRAIT_JOINS_WORDS)
        return;
    lexicon->traits[rank] |= TRAIT_JOINS_WORDS;
    for (uint32_t use = lexicon->first_uses[rank]; use; use = use_after(lexicon, use))
        spread_joining(lexicon, phrase_of(use));
}

static bool joins_words(const struct lexicon *lexicon, const struct vocab_tables *tables,
                        uint32_t rank)
{
    struct vocab_link link = tables->links[rank];
    if (vocab_link_is_phrase(link))
        return (lexicon->traits[link.left] | lexicon->traits[link.right]) & TRAIT_JOINS_WORDS;
    if (is_token(link))
        return link.left != TOKEN_WORD && holds_word_character(vocab_text(tables, rank));
    return link.right == VOCAB_LINK_ESCAPE_OTHER;
}

static uint8_t counts_of(struct vocab_packed_shape shape)
{
    unsigned escapes = (unsigned)shape.escapes << TRAIT_ESCAPE_SHIFT;
    return (uint8_t)((shape.newlines < TRAIT_NEWLINES ? shape.newlines : TRAIT_NEWLINES) |
                     (escapes < TRAIT_ESCAPES ? escapes : TRAIT_ESCAPES));
}

/* A trained phrase may come before its sides, hence the three passes. */
static int extend(struct lexicon *lexicon, const struct vocab *vocab)
{
    const struct vocab_tables *tables = vocab_tables(vocab);
    uint32_t first = lexicon->size, size = vocab_size(vocab);
    int status = make_room(lexicon, tables, size);
    if (status)
        return status;
    for (uint32_t rank = first; rank < size; rank++) {
        lexicon->first_uses[rank] = 0;
        lexicon->traits[rank] = counts_of(tables->shapes[rank]);
    }
    for (uint32_t rank = first; rank < size; rank++) {
        struct vocab_link link = tables->links[rank];
        if (vocab_link_is_phrase(link)) {
            link_side(lexicon, rank, 0, link.left, link.right);
            link_side(lexicon, rank, USE_ON_RIGHT, link.right, link.left);
        }
    }
    for (uint32_t rank = first; rank < size; rank++)
        if (joins_words(lexicon, tables, rank))
            spread_joining(lexicon, rank);
    lexicon->size = size;
    return 0;
}

/* Takes the lock for reading, once the lexicon covers `size` entries. NULL if memory ran out. */
static struct lexicon *acquire(const struct vocab *vocab, uint32_t size)
{
    struct lexicon *lexicon = lexicon_of(vocab);
    if (!lexicon)
        return NULL;
    pthread_rwlock_rdlock(&lexicon->lock);
    if (lexicon->size >= size)
        return lexicon;
    pthread_rwlock_unlock(&lexicon->lock);
    pthread_rwlock_wrlock(&lexicon->lock);
    int status = extend(lexicon, vocab);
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

int lexicon_add_tokens(const struct vocab *vocab, const struct probe *probe, struct rank_set *set)
{
    struct lexicon *lexicon = acquire(vocab, set->universe);
    if (!lexicon)
        return -ENOMEM;
    int status =
        roster_test(&lexicon->roster, probe, add_token, &(struct token_search){lexicon, set});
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
    struct lexicon *lexicon = acquire(vocab, set->universe);
    if (!lexicon)
        return -ENOMEM;
    int status = 0;
    for (size_t i = 0; i < set->count && !status; i++)
        status = set->share > share_max ? -ERANGE : add_uses(lexicon, set->members[i], set);
    pthread_rwlock_unlock(&lexicon->lock);
    return status;
}

const uint8_t *lexicon_traits(const struct vocab *vocab)
{
    return lexicon_of(vocab)->traits;
}
