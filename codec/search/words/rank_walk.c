#include "codec/search/words/rank_walk.h"

#include "codec/search/words/prescan.h"
#include "codec/search/words/split.h"
#include "codec/vocab_tables.h"

#include <stdlib.h>

enum {
    MEMO_BITS = 13,
    MEMO_WORDS = 2,
};

/* The words with a mask in a notable entry without spelled tokens. Remembering them saves a seventh
 * of the time for a phrase such as "of the". */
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
    struct prescan prescan;

    struct bytes spelled;
    uint32_t *spelled_starts; /* of each token, and of one past the last */
    size_t spelled_count, spelled_capacity;
    size_t spelled_passed;
    uint64_t word_base;     /* the number of its first word, plus all that the marks have missed */
    struct buffer expanded; /* one entry */
};

int rank_walk_create(struct rank_walk **walk)
{
    *walk = calloc(1, sizeof **walk);
    return *walk ? 0 : -ENOMEM;
}

void rank_walk_destroy(struct rank_walk *walk)
{
    if (!walk)
        return;
    free(walk->spelled_starts);
    buffer_free(&walk->expanded);
    free(walk);
}

/* Finds where the spelled tokens start, and the roles of all of them together. */
static int list_spelled(struct rank_walk *walk, const struct pattern *pattern,
                        struct word_role *all)
{
    struct bytes tokens = walk->spelled;
    if (array_reserve(&walk->spelled_starts, &walk->spelled_capacity, tokens.size + 1,
                      sizeof *walk->spelled_starts))
        return -ENOMEM;
    walk->spelled_starts[0] = 0;
    walk->spelled_count = walk->spelled_passed = 0;
    for (size_t at = 0; at < tokens.size;) {
        const uint8_t *newline = memchr(tokens.data + at, '\n', tokens.size - at);
        if (!newline || newline == tokens.data + at)
            return -EDAMAGED;
        struct bytes token = {tokens.data + at, (size_t)(newline - tokens.data) - at};
        struct word_role role = pattern_role(pattern, token);
        all->mask |= role.mask;
        all->stopword |= role.stopword;
        at += token.size + 1;
        walk->spelled_starts[++walk->spelled_count] = (uint32_t)at;
    }
    return 0;
}

/* Where an entry's text starts in the file, if the spelled tokens before it have been passed. */
static inline uint64_t offset_of(const struct rank_walk *walk, size_t index)
{
    size_t passed =
        walk->spelled_passed < walk->spelled_count ? walk->spelled_passed : walk->spelled_count;
    return walk->piece->plain_offset + walk->prescan.offsets[index] + walk->spelled_starts[passed] -
           passed;
}

int rank_walk_prepare(struct rank_walk *walk, const struct pattern *pattern,
                      const struct marks *marks, struct view *view)
{
    const struct block *block = &view->block;
    struct word_role role = {0};
    if (block->payload.size > PRESCAN_CODED_MAX ||
        block_spelled(view->coder, block, &walk->spelled) || list_spelled(walk, pattern, &role) ||
        !prescan_take(&walk->prescan, marks, block->payload))
        return -ERANGE;
    if (walk->prescan.plain_size !=
        (uint16_t)(block->plain_size + walk->spelled_count - walk->spelled.size))
        return -ERANGE;
    /* A spelled stopword makes the marks count too many words, and so hides clusters. */
    prescan_find_stops(&walk->prescan, role.stopword ? 1 : pattern->quorum, pattern->reach,
                       !role.mask && !role.stopword);
    if (walk->marks && walk->marks != marks)
        memset(walk->memos, 0, sizeof walk->memos);
    walk->marks = marks;
    walk->tables = vocab_tables(marks->vocab);
    walk->piece = view->piece;
    return 0;
}

/* Empty if a damaged block has too few. */
static struct bytes next_spelled(struct rank_walk *walk)
{
    size_t ordinal = walk->spelled_passed++;
    if (ordinal >= walk->spelled_count)
        return (struct bytes){0};
    const uint32_t *starts = walk->spelled_starts + ordinal;
    return (struct bytes){walk->spelled.data + starts[0], starts[1] - starts[0] - 1};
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
        done = at;
    }
    buffer_put(&walk->expanded, text.data + done, text.size - done);
}

/* Unless it is the block's last, an entry ends where a word does. */
static int take_as_text(struct rank_walk *walk, size_t index, bool last, struct stream *stream)
{
    uint32_t rank = walk->prescan.ranks[index];
    uint64_t plain_offset = offset_of(walk, index);
    expand(walk, rank);
    stream->run_count = walk->word_base + walk->prescan.words[index];
    int status = buffer_status(&walk->expanded);
    if (!status)
        status = stream_feed(stream, plain_offset, buffer_bytes(&walk->expanded), !last);
    walk->word_base =
        stream->run_count - walk->prescan.words[index] - mark_words(walk->marks->of_rank[rank]);
    return status;
}

static void fill_memo(struct memo *memo, const struct pattern *pattern, struct bytes text)
{
    memo->words = memo->count = 0;
    struct split split = split_from(text, 0);
    for (struct span word; split_next(&split, &word);) {
        struct word_role role = pattern_role(pattern, span_text(text, word));
        if (role.mask && memo->count++ < MEMO_WORDS) {
            size_t last = memo->count - 1U;
            memo->masks[last] = role.mask;
            memo->places[last].number = memo->words;
            memo->places[last].start = (uint8_t)word.start;
            memo->places[last].end = (uint8_t)word.end;
        }
        memo->words = (uint8_t)(memo->words + !role.stopword);
    }
}

static int take_notable(struct rank_walk *walk, size_t index, struct stream *stream)
{
    uint32_t rank = walk->prescan.ranks[index];
    struct memo *memo = &walk->memos[rank * 0x9e3779b1U >> (32 - MEMO_BITS)];
    if (memo->key != rank + 1) {
        if (walk->tables->shapes[rank].escapes)
            return take_as_text(walk, index, false, stream);
        memo->key = rank + 1;
        fill_memo(memo, stream->pattern, vocab_text(walk->tables, rank));
    }
    if (memo->count > MEMO_WORDS || memo->words >= MARK_WORDS_MAX)
        return take_as_text(walk, index, false, stream);
    uint64_t number = walk->word_base + walk->prescan.words[index], offset = offset_of(walk, index);
    int status = 0;
    for (size_t i = 0; i < memo->count && !status; i++) {
        struct occurrence word =
            occurrence_of_run(number + memo->places[i].number, memo->masks[i],
                              offset + memo->places[i].start, offset + memo->places[i].end);
        status = stream_add(stream, &word, 1);
    }
    return status;
}

int rank_walk_run(struct rank_walk *walk, struct stream *stream)
{
    walk->word_base = stream->run_count;
    const uint32_t *stops = walk->prescan.stops;
    size_t last = walk->prescan.stop_count - 1;
    int status = take_as_text(walk, 0, last == 0, stream);
    for (size_t i = 1; i < last && !status; i++) {
        if (stops[i] & PRESCAN_IDLE)
            walk->spelled_passed +=
                (walk->prescan.traits[stops[i] & ~PRESCAN_IDLE] & MARK_SPELLED) != 0;
        else
            status = take_notable(walk, stops[i], stream);
    }
    if (!status && last > 0)
        status = take_as_text(walk, stops[last], true, stream);
    return status;
}
