#include "codec/vocab_format.h"

#include "codec/cursor.h"
#include "codec/error.h"
#include "codec/frame.h"

#include <stdlib.h>
#include <zstd.h>

struct reader {
    struct vocab *vocab;
    struct dense_code code;
    struct cursor *streams[STREAMS];
    uint32_t last_rank[ROLES][DENSE_CODEWORD_MAX];
    uint8_t last_token[TOKEN_SIZE_MAX];
    size_t last_token_size;
};

/* The rank referred to. One that makes no sense becomes VOCAB_SIZE_MAX, which no entry has. */
static uint32_t get_reference(struct reader *reader, enum vocab_role role, unsigned number)
{
    unsigned length = number % DENSE_CODEWORD_MAX + 1;
    uint32_t *last = &reader->last_rank[role][length - 1];
    uint64_t rank = *last;
    if (number / DENSE_CODEWORD_MAX == WAY_DISTANCE)
        rank += (uint64_t)cursor_signed(reader->streams[STREAM_DISTANCES + role]);
    if (number / DENSE_CODEWORD_MAX == WAY_CODEWORD) {
        uint8_t digits[DENSE_CODEWORD_MAX];
        for (unsigned i = 0; i < length; i++)
            digits[i] = cursor_u8(reader->streams[vocab_digit_stream(length) + i]);
        if (dense_decode(reader->code, digits, length, &rank) != length)
            rank = VOCAB_SIZE_MAX;
    }
    *last = rank < VOCAB_SIZE_MAX ? (uint32_t)rank : VOCAB_SIZE_MAX;
    return *last;
}

static struct vocab_link get_phrase(struct reader *reader, unsigned form)
{
    uint32_t anchor = get_reference(reader, ROLE_ANCHOR, form / REFERENCES % REFERENCES);
    uint32_t partner = get_reference(reader, ROLE_PARTNER, form % REFERENCES);
    bool on_right = form >= REFERENCES * REFERENCES;
    return on_right ? (struct vocab_link){partner, anchor} : (struct vocab_link){anchor, partner};
}

static int get_token(struct reader *reader, uint32_t rank)
{
    size_t shared = cursor_u8(reader->streams[STREAM_SHARED_SIZES]);
    size_t suffix = cursor_u8(reader->streams[STREAM_SUFFIX_SIZES]);
    if (shared > reader->last_token_size || shared + suffix > TOKEN_SIZE_MAX)
        return -EDAMAGED;
    cursor_copy(reader->streams[STREAM_SUFFIXES], reader->last_token + shared, suffix);
    reader->last_token_size = shared + suffix;
    reader->last_rank[ROLE_ANCHOR][dense_short_length(reader->code, rank) - 1] = rank;
    return vocab_define_token(reader->vocab, rank,
                              (struct bytes){reader->last_token, reader->last_token_size});
}

static int get_entry(struct reader *reader, uint32_t rank)
{
    unsigned operation = cursor_u8(reader->streams[STREAM_OPERATIONS]);
    if (operation == OPERATION_TOKEN)
        return get_token(reader, rank);
    if (operation >= OPERATIONS)
        return -EDAMAGED;
    struct vocab_link link = {0, VOCAB_LINK_ESCAPE_WORD};
    if (operation == OPERATION_ESCAPE_OTHER)
        link.right = VOCAB_LINK_ESCAPE_OTHER;
    if (operation >= OPERATION_PHRASE)
        link = get_phrase(reader, operation - OPERATION_PHRASE);
    vocab_define_link(reader->vocab, rank, link);
    return 0;
}

/* The most bytes that one entry can put into a stream. */
static uint64_t stream_bytes_per_entry(size_t stream)
{
    return stream == STREAM_SUFFIXES ? TOKEN_SIZE_MAX : 4;
}

/* Points `stream` at the next stream of `saved`. If that was compressed, the caller frees
 * `*unpacked`. */
static int open_stream(struct cursor *saved, uint64_t size_max, struct cursor *stream,
                       uint8_t **unpacked)
{
    size_t size = (size_t)cursor_bounded(saved, size_max);
    struct bytes stored = cursor_sized(saved);
    if (saved->failed || stored.size > size)
        return -EDAMAGED;
    if (stored.size < size) {
        *unpacked = malloc(size);
        if (!*unpacked)
            return -ENOMEM;
        if (!frame_is_single(stored) ||
            ZSTD_decompress(*unpacked, size, stored.data, stored.size) != size)
            return -EDAMAGED;
        stored = (struct bytes){*unpacked, size};
    }
    *stream = cursor_over(stored);
    return 0;
}

/* Reads the rest of `saved`: a list of entries that follow those of `vocab`. */
static int get_entries(struct vocab *vocab, struct cursor *saved)
{
    uint32_t first_rank = vocab_size(vocab);
    uint32_t count = (uint32_t)cursor_bounded(saved, vocab_capacity(vocab) - first_rank);
    uint8_t layout = cursor_u8(saved);
    int result = saved->failed || layout > LAYOUT_STREAMS ? -EDAMAGED : 0;

    struct reader reader = {.vocab = vocab, .code = vocab_code(vocab)};
    struct cursor streams[STREAMS] = {0};
    uint8_t *unpacked[STREAMS] = {0};
    for (size_t i = 0; i < STREAMS; i++) {
        reader.streams[i] = layout == LAYOUT_MIXED ? saved : &streams[i];
        if (!result && layout == LAYOUT_STREAMS)
            result =
                open_stream(saved, count * stream_bytes_per_entry(i), &streams[i], &unpacked[i]);
    }
    for (uint32_t i = 0; i < count && !result; i++)
        result = get_entry(&reader, first_rank + i);
    for (size_t i = 0; i < STREAMS; i++) {
        if (!result && !(cursor_done(&streams[i]) && cursor_done(saved)))
            result = -EDAMAGED;
        free(unpacked[i]);
    }
    if (!result)
        result = vocab_publish(vocab, first_rank + count);
    return result == -ENOSPC ? -EDAMAGED : result;
}

int vocab_load(struct bytes saved, struct vocab **vocab)
{
    struct cursor cursor = cursor_over(saved);
    uint32_t s = cursor_u8(&cursor), features = 0;
    if (s == 0) {
        features = cursor_u8(&cursor);
        s = features == FEATURE_COLUMNS ? cursor_u8(&cursor) : 0;
    }
    if (s == 0)
        return -EDAMAGED;
    struct vocab *loaded;
    int result = vocab_create((struct dense_code){s, 256 - s}, &loaded);
    if (result)
        return result;
    result = get_entries(loaded, &cursor);
    if (!result)
        result = vocab_seal(loaded, features & FEATURE_COLUMNS);
    if (result)
        vocab_destroy(loaded);
    else
        *vocab = loaded;
    return result;
}

int vocab_load_growth(struct vocab *vocab, struct bytes saved)
{
    struct cursor cursor = cursor_over(saved);
    if (cursor_varint(&cursor) != vocab_size(vocab))
        return -EDAMAGED;
    return get_entries(vocab, &cursor);
}
