#include "fs/store/core/batch.h"

#include "codec/search/traits.h"
#include "codec/train.h"
#include "fs/os/mapped.h"
#include "fs/os/pool.h"
#include "fs/store/core/fence.h"

#include <stdlib.h>

struct batch_draft {
    struct change_block block;
    struct bytes plain;              /* empty in a copy */
    const struct text_block *source; /* of a copy */
    struct buffer stored;
};

void batch_free(struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++)
        buffer_free(&batch->drafts[i].stored);
    free(batch->drafts);
    generation_release(batch->generation);
}

static int add_draft(struct batch *batch, struct batch_draft draft)
{
    int result = array_reserve(&batch->drafts, &batch->capacity, batch->count + 1, sizeof draft);
    if (!result)
        batch->drafts[batch->count++] = draft;
    return result;
}

int batch_add_range(struct batch *batch, uint64_t plain_offset, struct bytes plain, bool leave_tail,
                    uint64_t *end)
{
    int result = 0;
    while (plain.size > (leave_tail ? BLOCK_PLAIN_MAX : 0) && !result) {
        size_t size = block_cut(plain);
        result = add_draft(batch, (struct batch_draft){
                                      .block = {plain_offset, .plain_size = (uint32_t)size},
                                      .plain = {plain.data, size},
                                  });
        plain_offset += size;
        plain.data += size;
        plain.size -= size;
    }
    *end = plain_offset;
    return result;
}

static int copy_mapped(void *context)
{
    struct batch_draft *draft = context;
    const struct text_block *source = draft->source;
    int result = segment_verify_block(source);
    if (!result)
        buffer_put(&draft->stored, source->segment->base + source->stored_offset,
                   source->stored_size);
    return result ? result : buffer_status(&draft->stored);
}

int batch_add_copy(struct batch *batch, const struct extent *extent)
{
    const struct text_block *source = &extent->block->text;
    struct batch_draft draft = {
        .block = {extent->plain_offset, source->plain_size, source->stored_size,
                  extent->block->spelled_size, source->flags},
        .source = source,
    };
    int result = mapped_call(copy_mapped, &draft);
    if (!result)
        result = add_draft(batch, draft);
    if (result)
        buffer_free(&draft.stored);
    return result;
}

/* Leaves `*vocab` NULL if the batch holds no text. */
static int train_on_drafts(const struct batch *batch, struct vocab **vocab, uint64_t *text_size)
{
    struct trainer *trainer = NULL;
    int result = 0;
    for (size_t i = 0; i < batch->count && !result; i++) {
        struct bytes plain = batch->drafts[i].plain;
        if (!plain.size || !block_is_text(plain))
            continue;
        if (!trainer)
            result = trainer_create(&trainer);
        if (!result)
            result = trainer_add(trainer, plain);
        *text_size += plain.size;
    }
    if (trainer && !result)
        result = trainer_finish(trainer, *text_size, NULL, vocab);
    if (trainer)
        trainer_destroy(trainer);
    return result;
}

/* The first text that a store sees makes its first vocabulary. */
static int seed_generation(struct batch *batch)
{
    struct store *store = batch->store;
    struct vocab *vocab = NULL;
    uint64_t text_size = 0;
    int result = train_on_drafts(batch, &vocab, &text_size);
    if (!vocab)
        return result;
    struct generation *seed = NULL;
    pthread_mutex_lock(&store->commit_lock);
    result = commit_begin_writing(store);
    if (result || store->generation)
        vocab_destroy(vocab);
    else
        result =
            generation_create(&store->folder, fence_take_number(store), vocab, text_size, &seed);
    if (seed) {
        state_write(store);
        core_set_generation(store, seed);
        state_unlock(store);
    }
    batch->generation = generation_hold(store->generation);
    pthread_mutex_unlock(&store->commit_lock);
    generation_release(seed);
    return result;
}

static int describe(struct batch_draft *draft)
{
    struct block parsed;
    int result = block_parse(buffer_bytes(&draft->stored), &parsed);
    if (result)
        return result;
    draft->block.stored_size = (uint32_t)draft->stored.size;
    draft->block.spelled_size = (uint32_t)parsed.spelled.size;
    draft->block.flags = text_traits(draft->plain);
    if (parsed.kind == BLOCK_DENSE)
        draft->block.flags |= TEXT_BLOCK_DENSE;
    if (draft->plain.data[draft->plain.size - 1] == '\n')
        draft->block.flags |= TEXT_BLOCK_ENDS_LINE;
    return 0;
}

static int encode_draft(void *context, size_t index)
{
    struct batch *batch = context;
    struct batch_draft *draft = &batch->drafts[index];
    if (draft->source)
        return (draft->block.flags & TEXT_BLOCK_DENSE) &&
                       segment_of(draft->source)->generation != batch->generation
                   ? -ESTALE
                   : 0;
    struct block_coder *coder;
    int result = coder_take(batch->store, &coder);
    if (result)
        return result;
    buffer_clear(&draft->stored);
    result = block_encode(coder, batch->generation ? batch->generation->vocab : NULL, batch->grow,
                          draft->plain, &draft->stored);
    coder_give(batch->store, coder);
    return result ? result : describe(draft);
}

static int encode(struct batch *batch)
{
    generation_release(batch->generation);
    batch->generation = core_hold_generation(batch->store);
    int result = batch->generation ? 0 : seed_generation(batch);
    return result ? result : pool_run(batch->pool, batch->count, encode_draft, batch);
}

static int commit_drafts(const struct batch *batch, struct commit commit)
{
    struct bytes *blocks = calloc(batch->count, sizeof *blocks);
    struct buffer list = {0};
    uint64_t plain_end = 0;
    for (size_t i = 0; blocks && i < batch->count; i++) {
        blocks[i] = buffer_bytes(&batch->drafts[i].stored);
        change_put_block(&batch->drafts[i].block, &plain_end, &list);
    }
    commit.change.value = buffer_bytes(&list);
    commit.blocks = blocks;
    commit.block_count = batch->count;
    commit.generation = batch->generation;
    int result = -ENOMEM;
    if (blocks && !list.failed) {
        pthread_mutex_lock(&batch->store->commit_lock);
        result = commit_run(batch->store, &commit);
        pthread_mutex_unlock(&batch->store->commit_lock);
    }
    const struct store_options *options = &batch->store->options;
    if (!result && options->recoded)
        options->recoded(options->notice_context, commit.change.ino);
    buffer_free(&list);
    free(blocks);
    return result;
}

int batch_commit(struct batch *batch, struct commit commit)
{
    /* A network filesystem can say ESTALE too, and for good. */
    enum {
        TRIES = 4
    };
    int result = batch->count ? -ESTALE : 0;
    for (int try = 0; try < TRIES && result == -ESTALE; try++) {
        result = encode(batch);
        if (result)
            return result;
        result = commit_drafts(batch, commit);
    }
    return result;
}
