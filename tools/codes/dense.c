/* End-Tagged Dense Code and (s,c)-Dense Code over words. */
#include "tools/codes/dense.h"

#include "tools/codes/code.h"

void dense_put(struct buffer *out, struct dense_code code, uint32_t rank)
{
    uint8_t *at = buffer_reserve(out, dense_length(code, rank));
    if (at)
        out->size += dense_encode(code, rank, at);
}

uint32_t dense_get(struct cursor *in, struct dense_code code)
{
    uint64_t rank = 0;
    size_t length = dense_decode(code, in->at, in->left, &rank);
    if (length)
        cursor_bytes(in, length);
    else
        cursor_fail(in);
    return (uint32_t)rank;
}

static int encode_with(struct dense_code code, const struct word_model *model, struct coded *coded)
{
    coded->s = code.s;
    buffer_put_varint(&coded->vocabulary, code.s);
    for (size_t i = 0; i < model->symbol_count; i++)
        dense_put(&coded->text, code, model->symbols[i]);
    return 0;
}

static int encode_end_tagged(struct word_model *model, struct coded *coded)
{
    return encode_with(END_TAGGED, model, coded);
}

static int encode_best(struct word_model *model, struct coded *coded)
{
    return encode_with(dense_best(256, model->counts, model->word_count, 0), model, coded);
}

static int decode_symbols(struct bytes text, struct cursor *parameters, struct word_model *model)
{
    uint32_t s = (uint32_t)cursor_bounded(parameters, 256);
    struct cursor in = cursor_over(text);
    for (size_t i = 0; i < model->symbol_count; i++)
        model->symbols[i] = dense_get(&in, (struct dense_code){s, 256 - s});
    return cursor_done(&in) ? 0 : -EDAMAGED;
}

const struct code code_end_tagged_dense = {"etdc", "End-Tagged Dense",
                                           .encode_symbols = encode_end_tagged,
                                           .decode_symbols = decode_symbols};
const struct code code_sc_dense = {"scdc", "(s,c)-Dense", .encode_symbols = encode_best,
                                   .decode_symbols = decode_symbols};
