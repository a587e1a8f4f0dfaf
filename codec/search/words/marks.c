#include "codec/search/words/marks.h"

#include "codec/vocab_tables.h"

#include <stdlib.h>

enum {
    STOP_INTERVAL = 4096
};

_Static_assert((int)MARK_STARTS_WORD == (int)VOCAB_STARTS_WORD &&
                   (int)MARK_ENDS_WORD == (int)VOCAB_ENDS_WORD,
               "marks copy these flags from shapes");

/* No mark is 0: an entry has some text, or is spelled. */
static inline uint16_t make_mark(struct vocab_packed_shape shape, uint32_t words, uint32_t fills)
{
    bool many = (words >= MARK_WORDS_MAX) | (fills > MARK_FILLS_MANY) | (shape.escapes > 1);
    fills = many ? MARK_FILLS_MANY : fills;
    words = words < MARK_WORDS_MAX ? words : MARK_WORDS_MAX;
    return (uint16_t)((uint32_t)shape.plain_size << MARK_SIZE_SHIFT | fills << MARK_FILLS_SHIFT |
                      (shape.escapes ? MARK_SPELLED : 0U) | words << MARK_WORDS_SHIFT |
                      (shape.flags & (uint32_t)(MARK_STARTS_WORD | MARK_ENDS_WORD)));
}

static uint16_t mark_of_leaf(const struct pattern *pattern, const struct vocab_tables *tables,
                             uint32_t rank)
{
    struct vocab_link link = tables->links[rank];
    struct vocab_packed_shape shape = tables->shapes[rank];
    if (link.right != VOCAB_LINK_TOKEN)
        return make_mark(shape, link.right == VOCAB_LINK_ESCAPE_WORD, 0);
    if (!(shape.flags & VOCAB_STARTS_WORD))
        return make_mark(shape, 0, 0);
    struct word_role role = pattern_role(pattern, vocab_text(tables, rank));
    return make_mark(shape, !role.stopword, role.mask != 0);
}

/* A trained phrase may come before its sides. They are shorter, which bounds the depth. */
static uint16_t mark_phrase(uint16_t *marks, const struct vocab_tables *tables, uint32_t rank)
{
    struct vocab_link link = tables->links[rank];
    uint32_t left = marks[link.left] ? marks[link.left] : mark_phrase(marks, tables, link.left);
    uint32_t right = marks[link.right] ? marks[link.right] : mark_phrase(marks, tables, link.right);
    return marks[rank] = make_mark(tables->shapes[rank], mark_words(left) + mark_words(right),
                                   mark_fills(left) + mark_fills(right));
}

int marks_init(struct marks *marks, const struct pattern *pattern, const struct vocab *vocab,
               const atomic_bool *stop)
{
    const struct vocab_tables *tables = vocab_tables(vocab);
    uint32_t count = vocab_size(vocab);
    uint16_t *of_rank = calloc((size_t)count + 1, sizeof *of_rank);
    if (!of_rank)
        return -ENOMEM;
    for (uint32_t rank = 0; rank < count; rank++) {
        if (rank % STOP_INTERVAL == 0 && stop && atomic_load(stop)) {
            free(of_rank);
            return -ECANCELED;
        }
        if (!vocab_link_is_phrase(tables->links[rank]))
            of_rank[rank] = mark_of_leaf(pattern, tables, rank);
    }
    for (uint32_t rank = 0; rank < count; rank++)
        if (!of_rank[rank])
            mark_phrase(of_rank, tables, rank);
    *marks = (struct marks){vocab, count, of_rank};
    return 0;
}

void marks_free(struct marks *marks)
{
    free(marks->of_rank);
}
