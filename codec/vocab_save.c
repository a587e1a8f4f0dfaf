#include "codec/vocab_format.h"

#include <errno.h>
#include <stdlib.h>
#include <zstd.h>

enum {
    MIXED_ENTRIES_MAX = 48,
    /* A trained vocabulary is written once and kept; growth is written while users wait. */
    TRAINED_LEVEL = 12,
    GROWTH_LEVEL = 1,
};

struct writer {
    const struct vocab *vocab;
    struct dense_code code;
    struct buffer *streams[STREAMS];
    uint32_t last_rank[ROLES][DENSE_CODEWORD_MAX];
    struct bytes last_token;
};

struct reference {
    uint32_t rank;
    unsigned length;
    enum vocab_way way;
    int64_t distance;
    unsigned cost; /* in bytes, before compression */
};

static struct reference plan_reference(const struct writer *writer, enum vocab_role role,
                                       uint32_t rank)
{
    unsigned length = dense_short_length(writer->code, rank);
    int64_t distance = (int64_t)rank - writer->last_rank[role][length - 1];
    long long far = llabs(distance);
    unsigned cost = distance == 0 ? 0 : far < 1 << 6 ? 1 : far < 1 << 13 ? 2 : 3;
    if (cost >= length)
        return (struct reference){rank, length, WAY_CODEWORD, 0, length};
    return (struct reference){rank, length, cost ? WAY_DISTANCE : WAY_SAME, distance, cost};
}

static unsigned reference_number(struct reference reference)
{
    return reference.way * DENSE_CODEWORD_MAX + reference.length - 1;
}

static void put_reference(struct writer *writer, enum vocab_role role, struct reference reference)
{
    writer->last_rank[role][reference.length - 1] = reference.rank;
    if (reference.way == WAY_DISTANCE)
        buffer_put_signed(writer->streams[STREAM_DISTANCES + role], reference.distance);
    if (reference.way != WAY_CODEWORD)
        return;
    uint8_t digits[DENSE_CODEWORD_MAX];
    dense_encode(writer->code, reference.rank, digits);
    for (unsigned i = 0; i < reference.length; i++)
        buffer_put_u8(writer->streams[vocab_digit_stream(reference.length) + i], digits[i]);
}

/* Whether the first reference makes the better anchor: it saves more, or as much and is nearer. */
static bool anchors_better(struct reference a, struct reference b)
{
    unsigned a_saves = a.length - a.cost;
    unsigned b_saves = b.length - b.cost;
    return a_saves != b_saves ? a_saves > b_saves : a.rank > b.rank;
}

static void put_phrase(struct writer *writer, struct vocab_link link)
{
    struct reference left = plan_reference(writer, ROLE_ANCHOR, link.left);
    struct reference right = plan_reference(writer, ROLE_ANCHOR, link.right);
    unsigned on_right = anchors_better(right, left);
    struct reference anchor = on_right ? right : left;
    struct reference partner =
        plan_reference(writer, ROLE_PARTNER, on_right ? link.left : link.right);
    unsigned form =
        (on_right * REFERENCES + reference_number(anchor)) * REFERENCES + reference_number(partner);
    buffer_put_u8(writer->streams[STREAM_OPERATIONS], (uint8_t)(OPERATION_PHRASE + form));
    put_reference(writer, ROLE_ANCHOR, anchor);
    put_reference(writer, ROLE_PARTNER, partner);
}

static void put_token(struct writer *writer, uint32_t rank)
{
    struct bytes text = vocab_token(writer->vocab, rank);
    struct bytes last = writer->last_token;
    size_t shared = 0;
    while (shared < text.size && shared < last.size && text.data[shared] == last.data[shared])
        shared++;
    buffer_put_u8(writer->streams[STREAM_OPERATIONS], OPERATION_TOKEN);
    buffer_put_u8(writer->streams[STREAM_SHARED_SIZES], (uint8_t)shared);
    buffer_put_u8(writer->streams[STREAM_SUFFIX_SIZES], (uint8_t)(text.size - shared));
    buffer_put(writer->streams[STREAM_SUFFIXES], text.data + shared, text.size - shared);
    writer->last_token = text;
    writer->last_rank[ROLE_ANCHOR][dense_short_length(writer->code, rank) - 1] = rank;
}

static void put_entry(struct writer *writer, uint32_t rank)
{
    struct vocab_link link = vocab_grammar(writer->vocab)->links[rank];
    if (vocab_link_is_phrase(link))
        put_phrase(writer, link);
    else if (link.right == VOCAB_LINK_TOKEN)
        put_token(writer, rank);
    else if (link.right == VOCAB_LINK_ESCAPE_WORD)
        buffer_put_u8(writer->streams[STREAM_OPERATIONS], OPERATION_ESCAPE_WORD);
    else
        buffer_put_u8(writer->streams[STREAM_OPERATIONS], OPERATION_ESCAPE_OTHER);
}

/* A stream is its size, then its stored bytes with their size: the same size if not compressed. */
static int put_stream(ZSTD_CCtx *zstd, int level, struct bytes stream, struct buffer *out)
{
    size_t bound = ZSTD_compressBound(stream.size);
    uint8_t *packed = malloc(bound);
    if (!packed)
        return -ENOMEM;
    size_t size = ZSTD_compressCCtx(zstd, packed, bound, stream.data, stream.size, level);
    buffer_put_varint(out, stream.size);
    buffer_put_sized(out, size < stream.size ? (struct bytes){packed, size} : stream);
    free(packed);
    return ZSTD_isError(size) ? -ENOMEM : 0;
}

static int put_streams(const struct buffer streams[STREAMS], int level, struct buffer *out)
{
    ZSTD_CCtx *zstd = ZSTD_createCCtx();
    int result = zstd ? 0 : -ENOMEM;
    for (size_t i = 0; i < STREAMS && !result; i++) {
        result = buffer_status(&streams[i]);
        if (!result)
            result = put_stream(zstd, level, buffer_bytes(&streams[i]), out);
    }
    ZSTD_freeCCtx(zstd);
    return result;
}

static int put_entries(const struct vocab *vocab, uint32_t first_rank, uint32_t end_rank, int level,
                       struct buffer *out)
{
    bool mixed = end_rank - first_rank <= MIXED_ENTRIES_MAX;
    buffer_put_varint(out, end_rank - first_rank);
    buffer_put_u8(out, mixed ? LAYOUT_MIXED : LAYOUT_STREAMS);

    struct buffer streams[STREAMS] = {0};
    struct writer writer = {.vocab = vocab, .code = vocab_code(vocab)};
    for (size_t i = 0; i < STREAMS; i++)
        writer.streams[i] = mixed ? out : &streams[i];
    for (uint32_t rank = first_rank; rank < end_rank; rank++)
        put_entry(&writer, rank);

    int result = mixed ? 0 : put_streams(streams, level, out);
    for (size_t i = 0; i < STREAMS; i++)
        buffer_free(&streams[i]);
    return result ? result : buffer_status(out);
}

int vocab_save(const struct vocab *vocab, struct buffer *out)
{
    if (vocab_has_columns(vocab))
        buffer_put(out, (uint8_t[]){0, FEATURE_COLUMNS}, 2);
    buffer_put_u8(out, (uint8_t)vocab_code(vocab).s);
    return put_entries(vocab, 0, vocab_trained_size(vocab), TRAINED_LEVEL, out);
}

int vocab_save_growth(const struct vocab *vocab, uint32_t first_rank, uint32_t end_rank,
                      struct buffer *out)
{
    if (first_rank > end_rank || end_rank > vocab_size(vocab))
        return -EINVAL;
    buffer_put_varint(out, first_rank);
    return put_entries(vocab, first_rank, end_rank, GROWTH_LEVEL, out);
}
