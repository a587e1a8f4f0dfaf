#include "codec/public/scdc.h"

#include "codec/block.h"
#include "codec/train.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(SCDC_BLOCK_MAX == BLOCK_PLAIN_MAX && SCDC_ENCODE_BOUND(0) == BLOCK_OVERHEAD_MAX,
               "the public header repeats these limits");

/* A struct scdc_trainer is a struct trainer under its public name, and so for vocabularies. */

struct scdc_coder {
    struct vocab *vocab;
    struct block_coder *coder;
    struct buffer block;
};

int scdc_api_version(void)
{
    return SCDC_API_VERSION;
}

int scdc_trainer_create(struct scdc_trainer **trainer)
{
    struct trainer *made;
    int result = trainer_create(&made);
    if (!result)
        *trainer = (struct scdc_trainer *)made;
    return result;
}

void scdc_trainer_destroy(struct scdc_trainer *trainer)
{
    trainer_destroy((struct trainer *)trainer);
}

int scdc_trainer_add(struct scdc_trainer *trainer, const void *text, size_t size)
{
    int result = 0;
    for (struct bytes rest = {text, size}; rest.size > 0 && !result;) {
        size_t cut = block_cut(rest);
        result = trainer_add((struct trainer *)trainer, (struct bytes){rest.data, cut});
        rest = (struct bytes){rest.data + cut, rest.size - cut};
    }
    return result;
}

int scdc_trainer_finish(struct scdc_trainer *trainer, struct scdc_vocab **vocab)
{
    struct vocab *made;
    int result = trainer_finish((struct trainer *)trainer, 0, NULL, &made);
    if (!result)
        *vocab = (struct scdc_vocab *)made;
    return result;
}

int scdc_vocab_save(const struct scdc_vocab *vocab, void **saved, size_t *size)
{
    struct buffer out = {0};
    int result = vocab_save((const struct vocab *)vocab, &out);
    if (result) {
        buffer_free(&out);
        return result;
    }
    *saved = out.data;
    *size = out.size;
    return 0;
}

int scdc_vocab_load(const void *saved, size_t size, struct scdc_vocab **vocab)
{
    struct vocab *loaded;
    int result = vocab_load((struct bytes){saved, size}, &loaded);
    if (!result)
        *vocab = (struct scdc_vocab *)loaded;
    return result;
}

void scdc_vocab_destroy(struct scdc_vocab *vocab)
{
    vocab_destroy((struct vocab *)vocab);
}

int scdc_coder_create(struct scdc_vocab *vocab, struct scdc_coder **coder)
{
    struct scdc_coder *made = calloc(1, sizeof *made);
    int result = made ? block_coder_create(&made->coder) : -ENOMEM;
    if (result) {
        free(made);
        return result;
    }
    made->vocab = (struct vocab *)vocab;
    *coder = made;
    return 0;
}

void scdc_coder_destroy(struct scdc_coder *coder)
{
    if (!coder)
        return;
    block_coder_destroy(coder->coder);
    buffer_free(&coder->block);
    free(coder);
}

size_t scdc_block_cut(const void *text, size_t size)
{
    return block_cut((struct bytes){text, size});
}

int scdc_encode(struct scdc_coder *coder, const void *text, size_t size, void *block,
                size_t capacity, size_t *block_size)
{
    buffer_clear(&coder->block);
    int result =
        block_encode(coder->coder, coder->vocab, 0, (struct bytes){text, size}, &coder->block);
    if (result)
        return result;
    if (coder->block.size > capacity)
        return -ENOBUFS;
    memcpy(block, coder->block.data, coder->block.size);
    *block_size = coder->block.size;
    return 0;
}

int scdc_plain_size(const void *block, size_t block_size, size_t *size)
{
    struct block parsed;
    int result = block_parse((struct bytes){block, block_size}, &parsed);
    if (!result)
        *size = parsed.plain_size;
    return result;
}

int scdc_decode(struct scdc_coder *coder, const void *block, size_t block_size, size_t offset,
                size_t size, void *text)
{
    struct block parsed;
    int result = block_parse((struct bytes){block, block_size}, &parsed);
    if (result)
        return result;
    if (offset > parsed.plain_size || size > parsed.plain_size - offset)
        return -ERANGE;
    return block_decode(coder->coder, coder->vocab, &parsed, (uint32_t)offset, (uint32_t)size,
                        text);
}
