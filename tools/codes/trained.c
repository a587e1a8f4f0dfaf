/* The filesystem's own code: trained words and phrases, in blocks that each decode on their own. */
#include "codec/block.h"
#include "codec/train.h"
#include "tools/codes/code.h"

static struct bytes next_block(struct cursor *rest)
{
    return cursor_bytes(rest, block_cut((struct bytes){rest->at, rest->left}));
}

static int train(struct bytes plain, struct vocab **vocab)
{
    struct trainer *trainer;
    int status = trainer_create(&trainer);
    if (status)
        return status;
    uint64_t sampled = 0;
    for (struct cursor rest = cursor_over(plain); rest.left && !status;) {
        struct bytes block = next_block(&rest);
        /* The sample keeps pace with the text, so that it is spread evenly. */
        uint64_t due = (uint64_t)(plain.size - rest.left) * TRAIN_SAMPLE_MAX / plain.size;
        if (sampled + block.size <= due) {
            sampled += block.size;
            status = trainer_add(trainer, block);
        }
    }
    if (!status)
        status = trainer_finish(trainer, plain.size, NULL, vocab);
    trainer_destroy(trainer);
    return status;
}

static int encode_blocks(struct vocab *vocab, struct bytes plain, struct buffer *out)
{
    struct block_coder *coder;
    int status = block_coder_create(&coder);
    if (status)
        return status;
    struct buffer stored = {0};
    for (struct cursor rest = cursor_over(plain); rest.left && !status;) {
        buffer_clear(&stored);
        status = block_encode(coder, vocab, BLOCK_THOROUGH, next_block(&rest), &stored);
        buffer_put_sized(out, buffer_bytes(&stored));
    }
    buffer_free(&stored);
    block_coder_destroy(coder);
    return status;
}

static int encode_bytes(struct bytes plain, struct coded *coded)
{
    struct vocab *vocab;
    int status = train(plain, &vocab);
    if (status)
        return status;
    coded->s = vocab_code(vocab).s;
    status = encode_blocks(vocab, plain, &coded->text);
    if (!status)
        status = vocab_save(vocab, &coded->vocabulary);
    vocab_destroy(vocab);
    return status;
}

static int decode_block(struct block_coder *coder, const struct vocab *vocab, struct bytes stored,
                        struct buffer *plain)
{
    struct block block;
    int status = block_parse(stored, &block);
    if (status)
        return status;
    uint8_t *out = buffer_reserve(plain, block.plain_size);
    if (!out)
        return -ENOMEM;
    plain->size += block.plain_size;
    return block_decode(coder, vocab, &block, 0, block.plain_size, out);
}

static int decode_bytes(const struct coded *coded, struct buffer *plain)
{
    struct vocab *vocab;
    int status = vocab_load(buffer_bytes(&coded->vocabulary), &vocab);
    if (status)
        return status;
    struct block_coder *coder;
    status = block_coder_create(&coder);
    if (!status) {
        for (struct cursor in = cursor_over(buffer_bytes(&coded->text)); in.left && !status;)
            status = decode_block(coder, vocab, cursor_sized(&in), plain);
        block_coder_destroy(coder);
    }
    vocab_destroy(vocab);
    return status;
}

const struct code code_scdcfs = {"scdcfs", "scdcfs trained phrases", .encode_bytes = encode_bytes,
                                 .decode_bytes = decode_bytes};
