#include "fs/store/core/batch.h"

#include "codec/search/traits.h"
#include "codec/train.h"
#include "fs/os/mapped.h"
#include "fs/os/pool.h"
#include "fs/store/core/fence.h"
#include "fs/store/core/share.h"
#include "fs/store/cut.h"

#include <stdlib.h>

void batch_free(struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        buffer_free(&batch->drafts[i].stored);
        share_drop(&batch->drafts[i]);
    }
    free(batch->drafts);
    generation_release(batch->generation);
}

static int add_draft(struct batch *batch, struct extent_draft draft)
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
        size_t size = cut_first_block(plain);
        result = add_draft(
            batch, share_draft(batch->store, plain_offset, (struct bytes){plain.data, size}));
        plain_offset += size;
        plain.data += size;
        plain.size -= size;
    }
    *end = plain_offset;
    return result;
}

static int copy_mapped(void *context)
{
    struct extent_draft *draft = context;
    const struct text_block *source = &draft->source->text;
    int result = segment_verify_block(source);
    if (!result)
        buffer_put(&draft->stored, source->segment->base + source->stored_offset,
                   source->stored_size);
    return result ? result : buffer_status(&draft->stored);
}

/* Format 1 kept no hashes, and without one a block that files share would be copied for each. */
static int add_hash(const struct store *store, const struct extent *extent,
                    struct block_coder *coder, uint32_t *hash)
{
    if (*hash || extent->size < SHARE_LEAST_BLOCK)
        return 0;
    uint8_t *plain = malloc(extent->size);
    int result = plain ? extent_read(extent, coder, plain) : -ENOMEM;
    if (!result)
        *hash = share_draft(store, 0, (struct bytes){plain, extent->size}).record.hash;
    free(plain);
    return result;
}

int batch_add_copy(struct batch *batch, const struct extent *extent, struct block_coder *coder)
{
    struct extent_draft draft = {.record = extent_record_of(extent), .source = extent->block};
    draft.record.segment = 0;
    int result = add_hash(batch->store, extent, coder, &draft.record.hash);
    if (!result)
        result = mapped_call(copy_mapped, &draft);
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

static void describe(struct extent_draft *draft, const struct block *block)
{
    draft->record.stored_size = (uint32_t)draft->stored.size;
    draft->record.spelled_size = (uint32_t)block->spelled.size;
    draft->record.flags = text_traits(draft->plain);
    if (block->kind == BLOCK_DENSE)
        draft->record.flags |= TEXT_BLOCK_DENSE;
    if (draft->plain.data[draft->plain.size - 1] == '\n')
        draft->record.flags |= TEXT_BLOCK_ENDS_LINE;
}

/* Columns are the most intricate form, and decoding costs little beside making them. So the bytes
 * are given up only for a block that is known to bring them back. */
static bool reads_back(struct block_coder *coder, const struct vocab *vocab,
                       const struct block *block, struct bytes original)
{
    if (block->spelled_form != SPELLED_COLUMNS)
        return true;
    uint8_t *plain = malloc(original.size);
    bool is_same = plain && block->plain_size == original.size &&
                   block_decode(coder, vocab, block, 0, block->plain_size, plain) == 0 &&
                   memcmp(plain, original.data, original.size) == 0;
    free(plain);
    return is_same;
}

/* -EDAMAGED if the block does not read back. */
static int encode_with(struct block_coder *coder, struct vocab *vocab, unsigned options,
                       struct extent_draft *draft)
{
    struct block block;
    buffer_clear(&draft->stored);
    int result = block_encode(coder, vocab, options, draft->plain, &draft->stored);
    if (!result)
        result = block_parse(buffer_bytes(&draft->stored), &block);
    if (result)
        return result;
    describe(draft, &block);
    return reads_back(coder, vocab, &block, draft->plain) ? 0 : -EDAMAGED;
}

static int encode_draft(void *context, size_t index)
{
    struct batch *batch = context;
    struct extent_draft *draft = &batch->drafts[index];
    if (draft->shared.block || draft->repeats)
        return 0;
    if (draft->source)
        return (draft->record.flags & TEXT_BLOCK_DENSE) &&
                       segment_of(&draft->source->text)->generation != batch->generation
                   ? -ESTALE
                   : 0;
    struct block_coder *coder;
    int result = coder_take(batch->store, &coder);
    if (result)
        return result;
    result = encode_with(coder, batch->generation ? batch->generation->vocab : NULL,
                         batch->grow ? BLOCK_GROW : BLOCK_THOROUGH, draft);
    if (result == -EDAMAGED)
        result = encode_with(coder, NULL, 0, draft);
    coder_give(batch->store, coder);
    return result;
}

static int encode(struct batch *batch)
{
    generation_release(batch->generation);
    batch->generation = core_hold_generation(batch->store);
    int result = batch->generation ? 0 : seed_generation(batch);
    return result ? result : pool_run(batch->pool, batch->count, encode_draft, batch);
}

static struct extent_record record_of(const struct extent_draft *draft)
{
    const struct extent_draft *first = draft - draft->repeats;
    struct extent_record record =
        first->shared.block ? extent_record_of(&first->shared) : first->record;
    record.plain_offset = draft->record.plain_offset;
    if (!record.segment)
        record.repeats = record.plain_offset - first->record.plain_offset;
    return record;
}

/* Holds the commit lock. */
static int commit_drafts(const struct batch *batch, struct commit commit)
{
    struct bytes *blocks = calloc(batch->count, sizeof *blocks);
    struct buffer list = {0};
    uint64_t plain_end = 0;
    for (size_t i = 0; blocks && i < batch->count; i++) {
        struct extent_record record = record_of(&batch->drafts[i]);
        if (extent_record_is_new(&record)) {
            blocks[commit.block_count++] = buffer_bytes(&batch->drafts[i].stored);
            if (!batch->is_move && (record.flags & TEXT_BLOCK_DENSE))
                batch->store->new_text += record.plain_size;
        }
        extent_record_put(&record, plain_end, &list);
        plain_end = extent_record_end(&record);
    }
    commit.change.value = buffer_bytes(&list);
    commit.blocks = blocks;
    commit.generation = batch->generation;
    int result = blocks && !list.failed ? commit_run(batch->store, &commit) : -ENOMEM;
    buffer_free(&list);
    free(blocks);
    return result;
}

int batch_encode(struct batch *batch)
{
    if (batch->is_encoded || !batch->count)
        return 0;
    int result = share_find(batch);
    batch->is_encoded = true;
    return result ? result : encode(batch);
}

int batch_commit(struct batch *batch, struct commit commit)
{
    /* A network filesystem can say ESTALE too, and for good. */
    enum {
        TRIES = 4
    };
    struct store *store = batch->store;
    if (!batch->count)
        return 0;
    int result = -ESTALE;
    for (int try = 0; try < TRIES && result == -ESTALE; try++) {
        result = try ? encode(batch) : batch_encode(batch);
        if (result)
            return result;
        pthread_mutex_lock(&store->commit_lock);
        result = share_confirm(batch) ? commit_drafts(batch, commit) : -ESTALE;
        pthread_mutex_unlock(&store->commit_lock);
    }
    if (!result && store->options.recoded)
        store->options.recoded(store->options.notice_context, commit.change.ino);
    return result;
}
