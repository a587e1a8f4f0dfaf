/* Expands entries into cells: a few for one use, or all of them for good.
 *
 * A process that decodes little would spend most of its time on cells that it never reads. So
 * entries are at first expanded from their links at each use. Once that has cost as much as
 * expanding them all, all are expanded.
 */
#include "codec/vocab_private.h"

#include "codec/error.h"
#include "codec/pages.h"

enum {
    AHEAD = 12,       /* entries */
    COPY = 16,        /* bytes */
    PASSING_COST = 3, /* entries among all, in the time that one takes from its links */
};

/* Copies `size` bytes and up to COPY more. */
static inline uint8_t *copy_loosely(uint8_t *out, const uint8_t *text, size_t size)
{
    size_t at = 0;
    do {
        memmove(out + at, text + at, COPY);
        at += COPY;
    } while (at < size);
    return out + size;
}

/* Makes the cell of an entry that has been written at `text + *text_size`. */
static inline void put_cell(struct vocab_cell *cell, struct vocab_packed_shape shape,
                            const uint8_t *text, uint32_t *text_size)
{
    memcpy(cell, text + *text_size, sizeof *cell);
    if (shape.flags & VOCAB_OUTLINE) {
        cell->outline.text_offset = *text_size;
        cell->outline.escapes = shape.escapes;
        *text_size += vocab_text_cost(shape);
    }
    cell->size = shape.plain_size;
    cell->flags = shape.flags;
}

/* Writes a phrase whose parts have their cells. */
static inline void join_cells(const struct vocab_tables *tables, uint32_t rank, uint8_t *out)
{
    struct vocab_link link = tables->links[rank];
    struct vocab_packed_shape shape = tables->shapes[rank];
    struct bytes left = vocab_text(tables, link.left), right = vocab_text(tables, link.right);
    size_t right_start = shape.plain_size - right.size;
    *copy_loosely(out, left.data, left.size) = ' ';
    out = copy_loosely(out + right_start, right.data, right.size);
    if (!shape.escapes)
        return;
    size_t left_escapes = tables->shapes[link.left].escapes;
    for (size_t i = 0; i < left_escapes; i++)
        *out++ = left.data[left.size + i];
    for (size_t i = 0; i < shape.escapes - left_escapes; i++)
        *out++ = (uint8_t)(right_start + right.data[right.size + i]);
}

INLINE_PREFETCHES void fetch_parts(const struct vocab_tables *tables, uint32_t far, uint32_t near)
{
    __builtin_prefetch(&tables->cells[far]);
    __builtin_prefetch(&tables->cells[tables->links[far].left]);
    __builtin_prefetch(&tables->cells[tables->links[far].right]);
    __builtin_prefetch(vocab_text(tables, tables->links[near].left).data);
    __builtin_prefetch(vocab_text(tables, tables->links[near].right).data);
}

void vocab_expand(struct vocab *vocab, uint32_t first, uint32_t end, uint32_t first_phrase)
{
    const struct vocab_tables tables = vocab->tables;
    uint32_t text_size = vocab->text_size;
    for (uint32_t rank = first; rank < end; rank++) {
        struct vocab_link link = tables.links[rank];
        if (vocab_link_is_phrase(link))
            continue;
        if (link.right == VOCAB_LINK_TOKEN) {
            uint32_t offset = (uint32_t)(vocab->token_text - tables.text) + link.left;
            put_cell(&tables.cells[rank], tables.shapes[rank], tables.text, &offset);
            continue;
        }
        tables.text[text_size] = 0; /* where the escape's token goes in */
        put_cell(&tables.cells[rank], tables.shapes[rank], tables.text, &text_size);
    }
    struct vocab_ranks phrases = vocab_phrases(vocab);
    for (uint32_t i = first_phrase; i < phrases.count; i++) {
        uint32_t rank = phrases.ranks[i];
        if (phrases.count - i > 2 * AHEAD)
            fetch_parts(&tables, phrases.ranks[i + 2 * AHEAD], phrases.ranks[i + AHEAD]);
        join_cells(&tables, rank, tables.text + text_size);
        put_cell(&tables.cells[rank], tables.shapes[rank], tables.text, &text_size);
    }
    vocab->text_size = text_size;
}

/* The cells are a cache, and no part of the vocabulary's value. */
static void expand_all(const struct vocab *shared, bool waits)
{
    struct vocab *vocab = (struct vocab *)shared;
    if (waits ? pthread_mutex_lock(&vocab->expanding) : pthread_mutex_trylock(&vocab->expanding))
        return;
    if (!vocab->is_expanded)
        vocab_expand(vocab, 0, vocab_size(vocab), 0);
    vocab->is_expanded = true;
    pthread_mutex_unlock(&vocab->expanding);
}

const struct vocab_tables *vocab_tables(const struct vocab *vocab)
{
    if (!vocab->is_expanded)
        expand_all(vocab, true);
    return &vocab->tables;
}

bool vocab_is_expanded(const struct vocab *vocab)
{
    return vocab->is_expanded;
}

/* Writes an entry from its links, followed by the places of its escapes. */
static inline void follow_links(const struct vocab *vocab, uint32_t rank, uint8_t *start)
{
    const struct vocab_link *links = vocab->tables.links;
    uint32_t rights[VOCAB_PHRASE_MAX];
    uint8_t places[VOCAB_PHRASE_MAX], *out = start;
    size_t depth = 0, escapes = 0;
    for (unsigned after_word = 0;; rank = rights[--depth]) {
        for (; vocab_link_is_phrase(links[rank]); rank = links[rank].left) {
            __builtin_prefetch(&links[links[rank].right]);
            rights[depth++] = links[rank].right;
        }
        struct vocab_packed_shape shape = vocab->tables.shapes[rank];
        *out = ' ';
        out += after_word & shape.flags;
        after_word = shape.flags / VOCAB_ENDS_WORD & 1;
        if (shape.escapes)
            places[escapes++] = (uint8_t)(out - start);
        else
            out = copy_loosely(out, vocab->token_text + links[rank].left, shape.plain_size);
        if (depth == 0)
            break;
    }
    if (escapes)
        memcpy(out, places, escapes);
}

static int make_cells(const struct vocab *vocab, struct vocab_ranks ranks, size_t padding,
                      size_t text_room, struct buffer *scratch, struct vocab_cells *made)
{
    size_t index_count = ranks.count + padding;
    buffer_clear(scratch);
    void *room = buffer_reserve(scratch, (ranks.count + 1) * sizeof(struct vocab_cell) +
                                             index_count * sizeof(uint32_t) + text_room);
    if (!room)
        return -ENOMEM;
    struct vocab_cell *cells = room;
    uint32_t *indexes = (uint32_t *)(void *)(cells + ranks.count + 1), text_size = 0;
    uint8_t *text = (uint8_t *)(indexes + index_count);
    for (uint32_t i = 0; i < ranks.count; i++) {
        struct vocab_link ahead = vocab->tables.links[ranks.ranks[i + 2 < ranks.count ? i + 2 : i]];
        if (vocab_link_is_phrase(ahead)) {
            __builtin_prefetch(&vocab->tables.links[ahead.left]);
            __builtin_prefetch(&vocab->tables.links[ahead.right]);
        }
        follow_links(vocab, ranks.ranks[i], text + text_size);
        put_cell(&cells[i], vocab->tables.shapes[ranks.ranks[i]], text, &text_size);
        indexes[i] = i;
    }
    memset(indexes + ranks.count, 0, padding * sizeof *indexes);
    *made = (struct vocab_cells){cells, text, indexes};
    return 0;
}

int vocab_cells_of(const struct vocab *vocab, struct vocab_ranks ranks, size_t padding,
                   struct buffer *scratch, struct vocab_cells *cells)
{
    *cells = (struct vocab_cells){vocab->tables.cells, vocab->tables.text, ranks.ranks};
    if (vocab->is_expanded)
        return 0;
    uint32_t size = vocab_size(vocab);
    size_t bytes = 0;
    for (uint32_t i = 0; i < ranks.count; i++) {
        if (ranks.ranks[i] >= size)
            return -EDAMAGED;
        __builtin_prefetch(&vocab->tables.links[ranks.ranks[i]]);
        struct vocab_packed_shape shape = vocab->tables.shapes[ranks.ranks[i]];
        bytes += (size_t)shape.plain_size + shape.escapes;
    }
    /* While one thread expands, the others go on as before. */
    if (atomic_fetch_add(&((struct vocab *)vocab)->passing_entries, ranks.count) + ranks.count >
        size / PASSING_COST)
        expand_all(vocab, false);
    return vocab->is_expanded
               ? 0
               : make_cells(vocab, ranks, padding, bytes + VOCAB_TEXT_SLACK, scratch, cells);
}
