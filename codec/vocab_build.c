#include "codec/vocab_private.h"

#include "codec/error.h"

#include <endian.h>
#include <stdlib.h>

enum {
    AHEAD = 16 /* phrases */
};

/* No C library takes the separators of Latin-1 or of General Punctuation for letters. */
static bool may_hold_letters(struct bytes separator)
{
    for (size_t at = 0; at < separator.size; at++) {
        uint32_t point;
        if (separator.data[at] >= 0x80 &&
            token_multibyte(separator.data + at, separator.size - at, &point) && point > 0xff &&
            (point < 0x2000 || point > 0x206f))
            return true;
    }
    return false;
}

struct vocab_packed_shape vocab_token_shape(struct bytes text, enum token_class class)
{
    if (class == TOKEN_WORD)
        return vocab_word_shape(text.size);
    struct vocab_packed_shape shape = {.plain_size = (uint8_t)text.size};
    if (class == TOKEN_CJK || may_hold_letters(text))
        shape.flags = VOCAB_LOOSE_LETTERS;
    if (text.size > VOCAB_INLINE_MAX)
        shape.flags |= VOCAB_OUTLINE;
    for (size_t at = 0; class == TOKEN_SEPARATOR && at < text.size; at++) {
        if (text.data[at] == '\n')
            shape.newlines++;
    }
    return shape;
}

struct vocab_packed_shape vocab_escape_shape(bool word)
{
    uint8_t kind = word ? VOCAB_STARTS_WORD | VOCAB_ENDS_WORD : VOCAB_LOOSE_LETTERS;
    return (struct vocab_packed_shape){.escapes = 1, .flags = kind | VOCAB_OUTLINE | VOCAB_ESCAPES};
}

int vocab_define_token(struct vocab *vocab, uint32_t rank, struct bytes text)
{
    enum token_class class;
    if (text.size == 0 || text.size > TOKEN_SIZE_MAX ||
        token_next(text.data, text.size, &class) != text.size)
        return -EDAMAGED;
    struct vocab_packed_shape shape = vocab_token_shape(text, class);
    struct vocab_fill *fill = &vocab->defined;
    if (fill->outline_bytes + vocab_text_cost(shape) > VOCAB_TEXT_MAX)
        return -ENOSPC;
    uint8_t *end = mempcpy(vocab->token_text + fill->token_bytes, text.data, text.size);
    *end = '\n';
    vocab->tables.shapes[rank] = shape;
    vocab->tables.links[rank] = (struct vocab_link){fill->token_bytes, VOCAB_LINK_TOKEN};
    vocab->token_ranks[fill->tokens++] = rank;
    fill->token_bytes += (uint32_t)text.size + 1;
    fill->outline_bytes += vocab_text_cost(shape);
    return 0;
}

void vocab_define_link(struct vocab *vocab, uint32_t rank, struct vocab_link link)
{
    vocab->tables.links[rank] = link;
    if (vocab_link_is_phrase(link)) {
        vocab->phrase_ranks[vocab->defined.phrases++] = rank;
        return;
    }
    vocab->tables.shapes[rank] = vocab_escape_shape(link.right == VOCAB_LINK_ESCAPE_WORD);
    vocab->defined.outline_bytes += vocab_text_cost(vocab->tables.shapes[rank]);
}

void vocab_undefine(struct vocab *vocab, uint32_t end_rank)
{
    uint32_t first = vocab_size(vocab);
    memset(vocab->tables.shapes + first, 0, (end_rank - first) * sizeof *vocab->tables.shapes);
    vocab->defined = vocab->published;
}

/* A shape as a number, with a byte for each field in their order from the lowest. */
static inline uint32_t shape_number(const struct vocab_packed_shape *shape)
{
    uint32_t number;
    memcpy(&number, shape, sizeof number);
    return le32toh(number);
}

/* vocab_join_shapes for such numbers, at a third of its cost. `*length` counts bytes and escapes,
 * and the result means nothing if that is too much. */
static inline uint32_t join_numbers(uint32_t left, uint32_t right, uint32_t *length)
{
    const uint32_t flags = 24, counts = (1U << flags) - 1;
    const uint32_t of_either = VOCAB_ESCAPES | VOCAB_OUTLINE | VOCAB_LOOSE_LETTERS;
    uint32_t space = (left / VOCAB_ENDS_WORD & right) >> flags & 1;
    uint32_t sizes_and_escapes = (left & 0xff00ff) + (right & 0xff00ff) + space;
    *length = (sizes_and_escapes & 0xffff) + (sizes_and_escapes >> 16);
    return ((left + right + space) & counts) | (left & (VOCAB_STARTS_WORD | of_either) << flags) |
           (right & (VOCAB_ENDS_WORD | of_either) << flags) |
           ((VOCAB_INLINE_MAX - *length) & (uint32_t)VOCAB_OUTLINE << flags);
}

/* Gives each of the phrases in `ranks` its shape, if its parts have theirs. Those come first in
 * `ranks` afterwards, and the others are listed in `waiting`. Returns the number of those, or
 * -EDAMAGED. */
static int shape_round(struct vocab *vocab, uint32_t *ranks, size_t count, uint32_t end_rank,
                       uint32_t *waiting)
{
    const struct vocab_link *links = vocab->tables.links;
    struct vocab_packed_shape *shapes = vocab->tables.shapes;
    uint32_t *done = ranks, *kept = waiting;
    uint64_t outline_bytes = 0;
    for (const uint32_t *end = ranks + count; ranks < end; ranks++) {
        if (end - ranks > 2 * AHEAD) {
            __builtin_prefetch(&links[ranks[2 * AHEAD]]);
            __builtin_prefetch(&shapes[links[ranks[AHEAD]].left]);
            __builtin_prefetch(&shapes[links[ranks[AHEAD]].right]);
        }
        uint32_t rank = *ranks, length;
        struct vocab_link link = links[rank];
        if (link.left >= end_rank || link.right >= end_rank)
            return -EDAMAGED;
        uint32_t left = shape_number(&shapes[link.left]), right = shape_number(&shapes[link.right]);
        if (!left || !right) {
            *kept++ = rank;
            continue;
        }
        uint32_t joined = join_numbers(left, right, &length);
        if (length > VOCAB_PHRASE_MAX)
            return -EDAMAGED;
        outline_bytes += length & -(joined >> 24 >> __builtin_ctz(VOCAB_OUTLINE) & 1);
        joined = htole32(joined);
        memcpy(&shapes[rank], &joined, sizeof joined);
        *done++ = rank;
    }
    vocab->defined.outline_bytes += outline_bytes;
    return (int)(kept - waiting);
}

/* A phrase may come before its parts, so this takes rounds. Each one settles the shortest phrase
 * that is left and all that are as short, so there are at most VOCAB_PHRASE_MAX. */
static int shape_phrases(struct vocab *vocab, uint32_t end_rank)
{
    uint32_t *end = vocab->phrase_ranks + vocab->defined.phrases, only;
    size_t count = vocab->defined.phrases - vocab->published.phrases;
    uint32_t *waiting = count > 1 ? malloc(count * sizeof *waiting) : &only;
    int result = waiting ? 0 : -ENOMEM;
    while (count && !result) {
        int left = shape_round(vocab, end - count, count, end_rank, waiting);
        result = left < 0 || (size_t)left == count ? -EDAMAGED : 0;
        count = result ? 0 : (size_t)left;
        memcpy(end - count, waiting, count * sizeof *waiting);
    }
    if (waiting != &only)
        free(waiting);
    return result || vocab->defined.outline_bytes <= VOCAB_TEXT_MAX ? result : -ENOSPC;
}

int vocab_publish(struct vocab *vocab, uint32_t end_rank)
{
    uint32_t first = vocab_size(vocab), first_phrase = vocab->published.phrases;
    int result = shape_phrases(vocab, end_rank);
    if (result) {
        vocab_undefine(vocab, end_rank);
        return result;
    }
    vocab->published = vocab->defined;
    pthread_mutex_lock(&vocab->expanding);
    atomic_store_explicit(&vocab->token_count, vocab->published.tokens, memory_order_release);
    atomic_store_explicit(&vocab->phrase_count, vocab->published.phrases, memory_order_release);
    if (vocab->is_expanded)
        vocab_expand(vocab, first, end_rank, first_phrase);
    atomic_store_explicit(&vocab->size, end_rank, memory_order_release);
    pthread_mutex_unlock(&vocab->expanding);
    return 0;
}

int vocab_seal(struct vocab *vocab, bool has_columns)
{
    const struct vocab_tables *tables = &vocab->tables;
    uint32_t size = vocab_size(vocab);
    struct vocab_basics basics = {size, size, size};
    bool whole = false;
    for (uint32_t rank = 0; rank < size && !whole; rank++) {
        uint32_t kind = tables->links[rank].right, *basic = NULL;
        struct vocab_packed_shape shape = tables->shapes[rank];
        if (kind == VOCAB_LINK_ESCAPE_WORD)
            basic = &basics.escape_word;
        else if (kind == VOCAB_LINK_ESCAPE_OTHER)
            basic = &basics.escape_other;
        else if (shape.plain_size == 1 && shape.newlines == 1 && !shape.escapes)
            basic = &basics.newline;
        if (!basic || *basic < size)
            continue;
        *basic = rank;
        whole = basics.escape_word < size && basics.escape_other < size && basics.newline < size;
    }
    vocab->basics = basics;
    vocab->trained_size = size;
    vocab->has_columns = has_columns;
    return whole ? 0 : -EDAMAGED;
}
