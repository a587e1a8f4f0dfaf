#include "tools/codes/code.h"

#include <time.h>
#include <zstd.h>

const struct code *const all_codes[CODE_COUNT] = {
    &code_plain_huffman,  &code_tagged_huffman, &code_end_tagged_dense,
    &code_sc_dense,       &code_phrase_dense,   &code_scdcfs,
    &code_binary_huffman, &code_arithmetic,     &code_word_lzw,
    &code_character_lzw,  &code_zstd,
};

static int zstd_pack(struct bytes plain, struct buffer *out)
{
    size_t room = ZSTD_compressBound(plain.size);
    uint8_t *at = buffer_reserve(out, room);
    if (!at)
        return -ENOMEM;
    size_t size = ZSTD_compress(at, room, plain.data, plain.size, 3);
    if (ZSTD_isError(size))
        return -ENOMEM;
    out->size += size;
    return 0;
}

static int zstd_unpack(struct bytes packed, struct buffer *out)
{
    size_t size = (size_t)ZSTD_getFrameContentSize(packed.data, packed.size);
    if (!size)
        return 0;
    uint8_t *at = buffer_reserve(out, size);
    if (!at)
        return -ENOMEM;
    if (ZSTD_decompress(at, size, packed.data, packed.size) != size)
        return -EDAMAGED;
    out->size += size;
    return 0;
}

static int zstd_encode(struct bytes plain, struct coded *coded)
{
    return zstd_pack(plain, &coded->text);
}

static int zstd_decode(const struct coded *coded, struct buffer *plain)
{
    return zstd_unpack(buffer_bytes(&coded->text), plain);
}

const struct code code_zstd = {"zstd", "zstd -3", .encode_bytes = zstd_encode,
                               .decode_bytes = zstd_decode};

/* Replaces the code's parameters with the words and the parameters, compressed. */
static int pack_vocabulary(const struct word_model *model, struct buffer *vocabulary)
{
    struct buffer whole = {0};
    word_model_save(model, &whole);
    buffer_put(&whole, vocabulary->data, vocabulary->size);
    vocabulary->size = 0;
    int status = whole.failed ? -ENOMEM : zstd_pack(buffer_bytes(&whole), vocabulary);
    buffer_free(&whole);
    return status;
}

static int encode_by_words(const struct code *code, struct bytes plain, struct coded *coded)
{
    struct word_model model;
    int status = word_model_build(plain, &model);
    if (!status)
        status = code->encode_symbols(&model, coded);
    if (!status)
        status = pack_vocabulary(&model, &coded->vocabulary);
    word_model_free(&model);
    return status;
}

static int decode_by_words(const struct code *code, const struct coded *coded, struct buffer *plain)
{
    struct buffer vocabulary = {0};
    struct word_model model = {0};
    int status = zstd_unpack(buffer_bytes(&coded->vocabulary), &vocabulary);
    struct cursor saved = cursor_over(buffer_bytes(&vocabulary));
    if (!status)
        status = word_model_load(&saved, &model);
    if (!status)
        status = code->decode_symbols(buffer_bytes(&coded->text), &saved, &model);
    if (!status)
        status = word_model_expand(&model, plain);
    word_model_free(&model);
    buffer_free(&vocabulary);
    return status;
}

int code_encode(const struct code *code, struct bytes plain, struct coded *coded)
{
    int status =
        code->encode_bytes ? code->encode_bytes(plain, coded) : encode_by_words(code, plain, coded);
    return coded->text.failed || coded->vocabulary.failed ? -ENOMEM : status;
}

int code_decode(const struct code *code, const struct coded *coded, struct buffer *plain)
{
    int status =
        code->decode_bytes ? code->decode_bytes(coded, plain) : decode_by_words(code, coded, plain);
    return status ? status : buffer_status(plain);
}

void coded_free(struct coded *coded)
{
    buffer_free(&coded->text);
    buffer_free(&coded->vocabulary);
}

double code_clock_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}
