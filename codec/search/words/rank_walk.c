#include "codec/search/words/rank_walk.h"

#include "codec/cursor.h"
#include "codec/search/words/split.h"
#include "codec/simd/kernels.h"
#include "codec/vocab_tables.h"

#include <stdlib.h>

enum {
    CODED_MAX = BLOCK_PLAIN_MAX, /* larger blocks are decoded */
    MEMO_BITS = 13,
    MEMO_WORDS = 2,
};

/* A codeword, and what the marks of those before it add up to. */
struct place {
    uint32_t rank;
    uint32_t words;
    uint32_t plain_offset; /* after any implied space; without spelled tokens */
};

/* The words with a mask in a notable entry without spelled tokens. */
struct memo {
    uint32_t key;  /* rank + 1 */
    uint8_t words; /* as in a mark, but never capped */
    uint8_t count; /* above MEMO_WORDS if they do not all fit */
    struct {
        uint8_t number, start, end;
    } places[MEMO_WORDS];
    uint64_t masks[MEMO_WORDS];
};

struct rank_walk {
    const struct marks *marks;
    const struct vocab_tables *tables;
    struct memo memos[1 << MEMO_BITS]; /* direct-mapped, for `marks` */

    const struct text_piece *piece;
    uint32_t *ranks;
    struct place *places; /* the first codeword, the notable ones, and the last */
    size_t place_count;

    struct cursor spelled;  /* the tokens that are yet to come */
    uint64_t plain_base;    /* the piece's offset, plus the spelled bytes so far */
    uint64_t word_base;     /* the number of its first word, plus all that the marks have missed */
    struct buffer expanded; /* one entry */
};

int rank_walk_create(struct rank_walk **walk)
{
    struct rank_walk *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->ranks = malloc((CODED_MAX + KERNEL_SLACK) * sizeof *made->ranks);
    made->places = malloc((CODED_MAX + 1) * sizeof *made->places);
    if (!made->ranks || !made->places) {
        rank_walk_destroy(made);
        return -ENOMEM;
    }
    *walk = made;
    return 0;
}

void rank_walk_destroy(struct rank_walk *walk)
{
    if (!walk)
        return;
    free(walk->ranks);
    free(walk->places);
    buffer_free(&walk->expanded);
    free(walk);
}

/* Returns the block's plain size without its spelled tokens, or 0 if a rank has no mark. */
static uint32_t list_places(struct rank_walk *walk, size_t count)
{
    const uint16_t *marks = walk->marks->of_rank;
    const uint32_t *ranks = walk->ranks, mark_count = walk->marks->count;
    struct place *next = walk->places;
    uint32_t words = 0, offset = 0, previous = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t rank = ranks[i];
        if (rank >= mark_count)
            return 0;
        uint32_t mark = marks[rank];
        offset += mark & previous >> 1 & MARK_STARTS_WORD;
        *next = (struct place){rank, words, offset};
        next += (mark & MARK_NOTABLE) / MARK_NOTABLE | (i == 0);
        offset += mark >> MARK_SIZE_SHIFT;
        words += mark_words(mark);
        previous = mark;
    }
    next += count > 1 && !(previous & MARK_NOTABLE);
    walk->place_count = (size_t)(next - walk->places);
    return offset;
}

int rank_walk_prepare(struct rank_walk *walk, const struct marks *marks, struct view *view)
{
    const struct block *block = &view->block;
    struct bytes spelled;
    if (block->payload.size > CODED_MAX || block_spelled(view->coder, block, &spelled))
        return -ERANGE;
    if (walk->marks && walk->marks != marks)
        memset(walk->memos, 0, sizeof walk->memos);
    walk->marks = marks;
    walk->tables = vocab_tables(marks->vocab);
    walk->piece = view->piece;
    walk->spelled = cursor_over(spelled);
    size_t count = kernels_current()->ranks(vocab_code(marks->vocab), block->payload, walk->ranks);
    size_t size = list_places(walk, count);
    size_t spelled_size = spelled.size - text_newlines_in(spelled);
    return walk->place_count && size + spelled_size == block->plain_size ? 0 : -ERANGE;
}

static struct bytes next_spelled(struct rank_walk *walk)
{
    struct cursor *rest = &walk->spelled;
    const uint8_t *newline = rest->left ? memchr(rest->at, '\n', rest->left) : NULL;
    struct bytes token = cursor_bytes(rest, newline ? (size_t)(newline - rest->at) : 0);
    cursor_u8(rest);
    return token;
}

static void expand(struct rank_walk *walk, uint32_t rank)
{
    struct bytes text = vocab_text(walk->tables, rank);
    buffer_clear(&walk->expanded);
    size_t done = 0;
    for (size_t i = 0; i < walk->tables->shapes[rank].escapes; i++) {
        struct bytes token = next_spelled(walk);
        size_t at = text.data[text.size + i];
        buffer_put(&walk->expanded, text.data + done, at - done);
        buffer_put(&walk->expanded, token.data, token.size);
        walk->plain_base += token.size;
        done = at;
    }
    buffer_put(&walk->expanded, text.data + done, text.size - done);
}

/* Unless it is the block's last, an entry ends where a word does. */
static int take_as_text(struct rank_walk *walk, const struct place *place, bool last,
                        struct stream *stream)
{
    uint64_t plain_offset = walk->plain_base + place->plain_offset;
    expand(walk, place->rank);
    stream->word_count = walk->word_base + place->words;
    int status = buffer_status(&walk->expanded);
    if (!status)
        status = stream_feed(stream, plain_offset, buffer_bytes(&walk->expanded), !last);
    walk->word_base =
        stream->word_count - place->words - mark_words(walk->marks->of_rank[place->rank]);
    return status;
}

static void fill_memo(struct memo *memo, const struct pattern *pattern, struct bytes text)
{
    memo->words = memo->count = 0;
    for (size_t start = split_word_start(text, 0); start < text.size;) {
        size_t end = split_word_end(text, start);
        struct word_role role =
            pattern_role(pattern, (struct bytes){text.data + start, end - start});
        if (role.mask && memo->count++ < MEMO_WORDS) {
            size_t index = memo->count - 1U;
            memo->masks[index] = role.mask;
            memo->places[index].number = memo->words;
            memo->places[index].start = (uint8_t)start;
            memo->places[index].end = (uint8_t)end;
        }
        memo->words = (uint8_t)(memo->words + !role.stopword);
        start = split_word_start(text, end);
    }
}

static int take_notable(struct rank_walk *walk, const struct place *place, struct stream *stream)
{
    struct memo *memo = &walk->memos[place->rank * 0x9e3779b1U >> (32 - MEMO_BITS)];
    if (memo->key != place->rank + 1) {
        if (walk->tables->shapes[place->rank].escapes)
            return take_as_text(walk, place, false, stream);
        memo->key = place->rank + 1;
        fill_memo(memo, stream->pattern, vocab_text(walk->tables, place->rank));
    }
    if (memo->count > MEMO_WORDS || memo->words >= MARK_WORDS_MAX)
        return take_as_text(walk, place, false, stream);
    uint64_t number = walk->word_base + place->words,
             offset = walk->plain_base + place->plain_offset;
    int status = 0;
    for (size_t i = 0; i < memo->count && !status; i++)
        status = stream_add(stream, &(struct word){number + memo->places[i].number, memo->masks[i],
                                                   offset + memo->places[i].start,
                                                   offset + memo->places[i].end});
    return status;
}

int rank_walk_run(struct rank_walk *walk, struct stream *stream)
{
    walk->plain_base = walk->piece->plain_offset;
    walk->word_base = stream->word_count;
    size_t last = walk->place_count - 1;
    int status = take_as_text(walk, &walk->places[0], last == 0, stream);
    for (size_t i = 1; i < last && !status; i++)
        status = take_notable(walk, &walk->places[i], stream);
    if (!status && last > 0)
        status = take_as_text(walk, &walk->places[last], true, stream);
    return status;
}
