#include "codec/trainer/trial.h"

#include "codec/block.h"
#include "codec/cursor.h"

enum {
    TRIAL_SIZE_MAX = 1024 * 1024
};

static void drop_every_other(struct trial *trial)
{
    struct cursor cursor = cursor_over(buffer_bytes(&trial->blocks));
    size_t kept = 0;
    for (size_t total = cursor.left; cursor.left > 0;) {
        size_t start = total - cursor.left;
        cursor_sized(&cursor);
        size_t size = total - cursor.left - start;
        memmove(trial->blocks.data + kept, trial->blocks.data + start, size);
        kept += size;
        if (cursor.left > 0)
            cursor_sized(&cursor);
    }
    trial->blocks.size = kept;
    trial->halvings++;
}

int trial_offer(struct trial *trial, struct bytes plain)
{
    if (trial->offered++ % (1ULL << trial->halvings) != 0)
        return 0;
    buffer_put_varint(&trial->blocks, plain.size);
    buffer_put(&trial->blocks, plain.data, plain.size);
    int result = buffer_status(&trial->blocks);
    if (!result && trial->blocks.size > TRIAL_SIZE_MAX)
        drop_every_other(trial);
    return result;
}

int trial_stored_size(const struct trial *trial, struct vocab *vocab, size_t *size)
{
    struct block_coder *coder = NULL;
    struct buffer stored = {0};
    int result = block_coder_create(&coder);
    for (struct cursor rest = cursor_over(buffer_bytes(&trial->blocks)); rest.left > 0 && !result;)
        result = block_encode(coder, vocab, 0, cursor_sized(&rest), &stored);
    if (!result)
        result = vocab_save(vocab, &stored);
    *size = stored.size;
    block_coder_destroy(coder);
    buffer_free(&stored);
    return result;
}
