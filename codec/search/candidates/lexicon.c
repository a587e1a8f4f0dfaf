#include "codec/search/candidates/lexicon.h"

#include "codec/error.h"
#include "codec/pages.h"
#include "codec/search/candidates/token_list.h"
#include "codec/vocab_tables.h"

#include <endian.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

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

enum {
    /* Listing the uses of every entry takes as long as this many sweeps over the phrases, and
     * making the token list's filters as long as this many searches of it. */
    SWEEPS_MAX = 6,
    SEARCHES_MAX = 16,
    STRIDE = 64, /* entries, for the compiler to use vectors on */
};

struct phrase_uses {
    uint32_t next[2]; /* after this phrase, in the lists of its left and right side */
};

struct lexicon {
    atomic_bool preparing; /* lookups leave the uses and the filters to lexicon_prepare */
    atomic_uint sweeps, searches;
    /* Guards the next three, though `traits` is read without it: only new entries are written. */
    pthread_rwlock_t lock;
    uint8_t *traits;
    struct token_list token_list;
    uint32_t described; /* entries that those two cover */

    pthread_rwlock_t uses_lock; /* guards the rest */
    uint32_t *first_uses;
    struct phrase_uses *uses;
    uint32_t linked; /* entries that those two cover */
};

static void destroy_lexicon(void *value)
{
    struct lexicon *lexicon = value;
    pthread_rwlock_destroy(&lexicon->lock);
    pthread_rwlock_destroy(&lexicon->uses_lock);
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
                                .uses_lock = PTHREAD_RWLOCK_INITIALIZER,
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

/* Takes the shape as one number, its first member lowest, so that vectors can do the same. */
static inline uint8_t traits_of(const struct vocab_packed_shape *shape)
{
    const int16_t escapes_max = TRAIT_ESCAPES >> TRAIT_ESCAPE_SHIFT;
    uint32_t number;
    memcpy(&number, shape, sizeof number);
    number = le32toh(number);
    int16_t newlines = (int16_t)(number >> 8 & 255), escapes = (int16_t)(number >> 16 & 255);
    return (uint8_t)((newlines < TRAIT_NEWLINES ? newlines : TRAIT_NEWLINES) |
                     (escapes < escapes_max ? escapes : escapes_max) << TRAIT_ESCAPE_SHIFT |
                     (int)(number >> 24 & VOCAB_LOOSE_LETTERS) *
                         (TRAIT_JOINS_WORDS / VOCAB_LOOSE_LETTERS));
}

static void find_traits(const struct vocab_packed_shape *shapes, size_t count, uint8_t *traits)
{
    size_t done = 0;
    for (; count - done >= STRIDE; done += STRIDE) {
        uint8_t stride[STRIDE]; /* which the compiler knows to lie apart from the shapes */
        for (size_t i = 0; i < STRIDE; i++)
            stride[i] = traits_of(&shapes[done + i]);
        memcpy(traits + done, stride, STRIDE);
    }
    for (; done < count; done++)
        traits[done] = traits_of(&shapes[done]);
}

static int describe_entries(struct lexicon *lexicon, const struct vocab *vocab)
{
    uint32_t first = lexicon->described, size = vocab_size(vocab);
    if (token_list_extend(&lexicon->token_list, vocab))
        return -ENOMEM;
    find_traits(vocab_grammar(vocab)->shapes + first, size - first, lexicon->traits + first);
    lexicon->described = size;
    return 0;
}

/* Without its phrase. */
static uint32_t use_flags(const struct lexicon *lexicon, uint32_t side, uint32_t other)
{
    return (lexicon->traits[other] & TRAIT_NEWLINES ? USE_BESIDE_NEWLINE : 0) | side;
}

static void link_side(struct lexicon *lexicon, uint32_t phrase, uint32_t side, uint32_t rank,
                      uint32_t other)
{
    lexicon->uses[phrase].next[side] = lexicon->first_uses[rank];
    lexicon->first_uses[rank] = (phrase + 1) << USE_SHIFT | use_flags(lexicon, side, other);
}

/* The entries below `size` are described. */
static void link_entries(struct lexicon *lexicon, const struct vocab *vocab, uint32_t size)
{
    const struct vocab_link *links = vocab_grammar(vocab)->links;
    pthread_rwlock_wrlock(&lexicon->uses_lock);
    for (uint32_t rank = lexicon->linked; rank < size; rank++) {
        struct vocab_link link = links[rank];
        if (vocab_link_is_phrase(link)) {
            link_side(lexicon, rank, 0, link.left, link.right);
            link_side(lexicon, rank, USE_ON_RIGHT, link.right, link.left);
        }
    }
    lexicon->linked = size > lexicon->linked ? size : lexicon->linked;
    pthread_rwlock_unlock(&lexicon->uses_lock);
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
static struct lexicon *acquire(const struct vocab *vocab, uint32_t size)
{
    struct lexicon *lexicon = lexicon_of(vocab);
    if (!lexicon)
        return NULL;
    pthread_rwlock_rdlock(&lexicon->lock);
    if (lexicon->described >= size)
        return lexicon;
    pthread_rwlock_unlock(&lexicon->lock);
    pthread_rwlock_wrlock(&lexicon->lock);
    int status = describe_entries(lexicon, vocab);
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
    struct lexicon *lexicon = acquire(vocab, set->universe);
    if (!lexicon)
        return -ENOMEM;
    if (probe->bloom && !lexicon->preparing && lexicon->searches++ >= SEARCHES_MAX)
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

static int follow_uses(struct lexicon *lexicon, const struct vocab *vocab, double share_max,
                       struct rank_set *set)
{
    pthread_rwlock_rdlock(&lexicon->uses_lock);
    if (lexicon->linked < set->universe) {
        pthread_rwlock_unlock(&lexicon->uses_lock);
        link_entries(lexicon, vocab, set->universe);
        pthread_rwlock_rdlock(&lexicon->uses_lock);
    }
    int status = 0;
    for (size_t i = 0; i < set->count && !status; i++)
        status = set->share > share_max ? -ERANGE : add_uses(lexicon, set->members[i], set);
    pthread_rwlock_unlock(&lexicon->uses_lock);
    return status;
}

static unsigned marks_from_side(const struct lexicon *lexicon, const struct rank_set *set,
                                uint32_t side, uint32_t rank, uint32_t other)
{
    return marks_in_phrase(rank_set_marks(set, rank), lexicon->traits[rank] & TRAIT_NEWLINES,
                           use_flags(lexicon, side, other));
}

/* Gives the same set as follow_uses, by asking each phrase in turn whether a side is a member. */
static int sweep_phrases(const struct lexicon *lexicon, const struct vocab *vocab, double share_max,
                         struct rank_set *set)
{
    const struct vocab_link *links = vocab_grammar(vocab)->links;
    const uint64_t *bits = set->bits;
    struct vocab_ranks phrases = vocab_phrases(vocab);
    for (uint32_t i = 0, universe = set->universe; i < phrases.count; i++) {
        uint32_t rank = phrases.ranks[i];
        if (rank >= universe)
            break;
        struct vocab_link link = links[rank];
        if (!((bits[link.left / 64] >> link.left % 64 | bits[link.right / 64] >> link.right % 64) &
              1))
            continue;
        unsigned marks = marks_from_side(lexicon, set, 0, link.left, link.right) |
                         marks_from_side(lexicon, set, USE_ON_RIGHT, link.right, link.left);
        int status = set->share > share_max ? -ERANGE : rank_set_add(set, rank, marks);
        if (status < 0)
            return status;
    }
    return set->share > share_max ? -ERANGE : 0;
}

int lexicon_add_phrases(const struct vocab *vocab, double share_max, struct rank_set *set)
{
    struct lexicon *lexicon = acquire(vocab, set->universe);
    if (!lexicon)
        return -ENOMEM;
    pthread_rwlock_unlock(&lexicon->lock);
    if (set->count == 0)
        return 0;
    if (!lexicon->preparing && lexicon->sweeps >= SWEEPS_MAX)
        return follow_uses(lexicon, vocab, share_max, set);
    lexicon->sweeps++;
    return sweep_phrases(lexicon, vocab, share_max, set);
}

void lexicon_prepare(const struct vocab *vocab)
{
    uint32_t size = vocab_size(vocab);
    struct lexicon *lexicon = acquire(vocab, size);
    if (!lexicon)
        return;
    lexicon->preparing = true;
    token_list_make_filters(&lexicon->token_list);
    pthread_rwlock_unlock(&lexicon->lock);
    link_entries(lexicon, vocab, size);
    lexicon->sweeps = SWEEPS_MAX;
    lexicon->searches = SEARCHES_MAX;
    lexicon->preparing = false;
}

const uint8_t *lexicon_traits(const struct vocab *vocab)
{
    return lexicon_of(vocab)->traits;
}

const uint8_t *lexicon_traits_below(const struct vocab *vocab, uint32_t size)
{
    struct lexicon *lexicon = acquire(vocab, size);
    if (!lexicon)
        return NULL;
    pthread_rwlock_unlock(&lexicon->lock);
    return lexicon->traits;
}
