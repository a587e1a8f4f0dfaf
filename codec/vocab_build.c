#include "codec/vocab_private.h"

#include "codec/error.h"
#include "codec/pages.h"

enum {
    AHEAD = 8 /* entries */
};

struct vocab_packed_shape vocab_token_shape(struct bytes text, enum token_class class)
{
    struct vocab_packed_shape shape = {.plain_size = (uint8_t)text.size};
    if (class == TOKEN_WORD)
        shape.flags = VOCAB_STARTS_WORD | VOCAB_ENDS_WORD;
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
    uint8_t edges = word ? VOCAB_STARTS_WORD | VOCAB_ENDS_WORD : 0;
    return (struct vocab_packed_shape){.escapes = 1,
                                       .flags = edges | VOCAB_OUTLINE | VOCAB_ESCAPES};
}

/* Gives an entry its shape, and returns the place for its text, or NULL if there is none. */
static uint8_t *place_entry(struct vocab *vocab, uint32_t rank, struct vocab_packed_shape shape)
{
    uint32_t cost = vocab_text_cost(shape);
    if (cost > VOCAB_TEXT_MAX - vocab->text_size)
        return NULL;
    struct vocab_cell *cell = &vocab->tables.cells[rank];
    vocab->tables.shapes[rank] = shape;
    *cell = (struct vocab_cell){.size = shape.plain_size, .flags = shape.flags};
    if (!(shape.flags & VOCAB_OUTLINE))
        return cell->text;
    cell->outline.text_offset = vocab->text_size;
    cell->outline.escapes = shape.escapes;
    vocab->text_size += cost;
    return vocab->tables.text + cell->outline.text_offset;
}

int vocab_define_token(struct vocab *vocab, uint32_t rank, struct bytes text)
{
    enum token_class class;
    if (text.size == 0 || text.size > TOKEN_SIZE_MAX ||
        token_next(text.data, text.size, &class) != text.size)
        return -EDAMAGED;
    uint8_t *place = place_entry(vocab, rank, vocab_token_shape(text, class));
    if (!place)
        return -ENOSPC;
    memcpy(place, text.data, text.size);
    vocab->tables.links[rank] = (struct vocab_link){class, VOCAB_LINK_TOKEN};
    return 0;
}

void vocab_define_link(struct vocab *vocab, uint32_t rank, struct vocab_link link)
{
    vocab->tables.links[rank] = link;
    vocab->tables.shapes[rank] = (struct vocab_packed_shape){0};
}

static bool is_expanded(const struct vocab_tables *tables, uint32_t rank)
{
    return tables->shapes[rank].plain_size || tables->shapes[rank].escapes;
}

static int expand_escape(struct vocab *vocab, uint32_t rank)
{
    bool word = vocab->tables.links[rank].right == VOCAB_LINK_ESCAPE_WORD;
    uint8_t *place = place_entry(vocab, rank, vocab_escape_shape(word));
    if (!place)
        return -ENOSPC;
    *place = 0;
    return 0;
}

static int expand_phrase(struct vocab *vocab, uint32_t rank, struct vocab_link link)
{
    const struct vocab_tables *tables = &vocab->tables;
    struct vocab_packed_shape left = tables->shapes[link.left];
    struct vocab_packed_shape right = tables->shapes[link.right];
    struct vocab_packed_shape shape;
    if (!vocab_join_shapes(left, right, &shape))
        return -EDAMAGED;
    uint8_t *place = place_entry(vocab, rank, shape);
    if (!place)
        return -ENOSPC;

    const uint8_t *left_text = vocab_text(tables, link.left).data;
    const uint8_t *right_text = vocab_text(tables, link.right).data;
    unsigned right_start = (unsigned)shape.plain_size - right.plain_size;
    memcpy(place, left_text, left.plain_size);
    if (right_start > left.plain_size)
        place[left.plain_size] = ' ';
    memcpy(place + right_start, right_text, right.plain_size);

    uint8_t *escape = place + shape.plain_size;
    for (unsigned i = 0; i < left.escapes; i++)
        *escape++ = left_text[left.plain_size + i];
    for (unsigned i = 0; i < right.escapes; i++)
        *escape++ = (uint8_t)(right_start + right_text[right.plain_size + i]);
    return 0;
}

/* Expands an entry after its parts. Each level of nesting adds a byte or an escape, so a chain
 * longer than the longest phrase is too long or a cycle. */
static int expand(struct vocab *vocab, uint32_t rank, uint32_t end_rank)
{
    const struct vocab_tables *tables = &vocab->tables;
    uint32_t waiting[VOCAB_PHRASE_MAX];
    size_t depth = 0;
    for (;;) {
        struct vocab_link link = tables->links[rank];
        bool phrase = vocab_link_is_phrase(link);
        if (phrase && (link.left >= end_rank || link.right >= end_rank))
            return -EDAMAGED;
        if (phrase && !(is_expanded(tables, link.left) && is_expanded(tables, link.right))) {
            if (depth == VOCAB_PHRASE_MAX)
                return -EDAMAGED;
            waiting[depth++] = rank;
            rank = is_expanded(tables, link.left) ? link.right : link.left;
            continue;
        }
        int result = phrase ? expand_phrase(vocab, rank, link) : expand_escape(vocab, rank);
        if (result || depth == 0)
            return result;
        rank = waiting[--depth];
    }
}

/* Fetches the cells of the parts of a phrase that comes later, and the text of a nearer one's. */
INLINE_PREFETCHES void fetch_ahead(const struct vocab_tables *tables, uint32_t rank,
                                   uint32_t end_rank)
{
    struct vocab_link far = tables->links[rank + 2 * AHEAD];
    if (far.left < end_rank && far.right < end_rank) {
        __builtin_prefetch(&tables->shapes[far.left]);
        __builtin_prefetch(&tables->shapes[far.right]);
        __builtin_prefetch(&tables->cells[far.left]);
        __builtin_prefetch(&tables->cells[far.right]);
        __builtin_prefetch(&tables->links[far.left > rank ? far.left : far.right]);
    }
    struct vocab_link near = tables->links[rank + AHEAD];
    if (near.left < rank && near.right < rank) {
        __builtin_prefetch(vocab_text(tables, near.left).data);
        __builtin_prefetch(vocab_text(tables, near.right).data);
    }
}

int vocab_publish(struct vocab *vocab, uint32_t end_rank)
{
    for (uint32_t rank = vocab_size(vocab); rank < end_rank; rank++) {
        if (end_rank - rank > 2 * AHEAD)
            fetch_ahead(&vocab->tables, rank, end_rank);
        int result = is_expanded(&vocab->tables, rank) ? 0 : expand(vocab, rank, end_rank);
        if (result)
            return result;
    }
    atomic_store_explicit(&vocab->size, end_rank, memory_order_release);
    return 0;
}

int vocab_seal(struct vocab *vocab, bool has_columns)
{
    const struct vocab_tables *tables = &vocab->tables;
    uint32_t size = vocab_size(vocab);
    struct vocab_basics basics = {size, size, size};
    for (uint32_t rank = size; rank-- > 0;) {
        uint32_t kind = tables->links[rank].right;
        struct vocab_packed_shape shape = tables->shapes[rank];
        if (kind == VOCAB_LINK_ESCAPE_WORD)
            basics.escape_word = rank;
        else if (kind == VOCAB_LINK_ESCAPE_OTHER)
            basics.escape_other = rank;
        else if (kind == VOCAB_LINK_TOKEN && shape.plain_size == 1 && shape.newlines == 1)
            basics.newline = rank;
    }
    vocab->basics = basics;
    vocab->trained_size = size;
    vocab->has_columns = has_columns;
    bool whole = basics.escape_word < size && basics.escape_other < size && basics.newline < size;
    return whole ? 0 : -EDAMAGED;
}
