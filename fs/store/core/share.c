#include "fs/store/core/share.h"

#include "fs/os/mapped.h"
#include "fs/os/pool.h"

#include <stdlib.h>
#include <xxhash.h>

enum {
    LEAST_SLICE = 4096
};

/* Seeded with the store's identity, so that no set of files collides in every store. */
struct extent_draft share_draft(const struct store *store, uint64_t plain_offset,
                                struct bytes plain)
{
    struct extent_draft draft = {{plain_offset, .plain_size = (uint32_t)plain.size},
                                 .plain = plain};
    if (plain.size >= SHARE_LEAST_BLOCK) {
        uint64_t seed = record_seed(&store->folder.id, 0);
        uint32_t hash = (uint32_t)XXH3_64bits_withSeed(plain.data, plain.size, seed);
        draft.record.hash = hash ? hash : 1;
    }
    return draft;
}

static void take(struct extent_draft *draft, struct stored_block *block)
{
    draft->shared = (struct extent){.block = block, .size = draft->record.plain_size};
    segment_hold(segment_of(&block->text));
}

void share_drop(struct extent_draft *draft)
{
    if (draft->shared.block)
        segment_release(extent_segment(&draft->shared));
    draft->shared.block = NULL;
}

/* A block that no extent uses may be in a segment that a checkpoint is about to drop. */
bool share_is_allowed(const struct stored_block *block)
{
    return block->covered && !segment_of(&block->text)->doomed;
}

/* A move is to bring text into the newest generation. */
static bool suits(const struct batch *batch, struct stored_block *block)
{
    return share_is_allowed(block) &&
           (!batch->is_move || segment_of(&block->text)->generation == batch->store->generation ||
            !extent_may_be_text(&(struct extent){.block = block}));
}

static struct stored_block *next_candidate(const struct batch *batch,
                                           const struct extent_draft *draft, size_t *probe)
{
    const struct block_table *table = &batch->store->tree.blocks;
    struct stored_block *block;
    do
        block = block_table_next(table, draft->record.hash, draft->record.plain_size, probe);
    while (block && !suits(batch, block));
    return block;
}

/* A copy has no plain bytes. */
static struct bytes comparable(const struct extent_draft *draft)
{
    return draft->source ? buffer_bytes(&draft->stored) : draft->plain;
}

static size_t find_repeat(const struct batch *batch, size_t index)
{
    const struct extent_draft *draft = &batch->drafts[index];
    for (const struct extent_draft *first = batch->drafts; first != draft; first++)
        if (first->record.hash == draft->record.hash && !first->source == !draft->source &&
            bytes_equal(comparable(first), comparable(draft)))
            return (size_t)(draft - first);
    return 0;
}

/* Returns how many it found, or -ENOMEM. */
static int find_candidates(struct batch *batch)
{
    pthread_mutex_lock(&batch->store->commit_lock);
    int found = tree_list_blocks(&batch->store->tree);
    for (size_t i = 0; i < batch->count && found >= 0; i++) {
        struct extent_draft *draft = &batch->drafts[i];
        size_t probe = 0;
        struct stored_block *block =
            draft->record.hash && !draft->repeats ? next_candidate(batch, draft, &probe) : NULL;
        if (block)
            take(draft, block);
        found += block != NULL;
    }
    pthread_mutex_unlock(&batch->store->commit_lock);
    return found;
}

struct stored_comparison {
    const struct text_block *block;
    struct bytes stored;
};

static int compare_mapped(void *context)
{
    const struct stored_comparison *comparison = context;
    const struct text_block *block = comparison->block;
    struct bytes stored = {block->segment->base + block->stored_offset, block->stored_size};
    return segment_verify_block(block) == 0 && bytes_equal(stored, comparison->stored);
}

/* `generation` is the one in which the draft is encoded. */
static bool is_stored_alike(const struct extent_draft *draft, const struct generation *generation,
                            const struct stored_block *block)
{
    struct stored_comparison comparison = {&block->text, buffer_bytes(&draft->stored)};
    return (!(draft->record.flags & TEXT_BLOCK_DENSE) ||
            segment_of(&block->text)->generation == generation) &&
           mapped_call(compare_mapped, &comparison) == 1;
}

/* The caller frees it. NULL if the block cannot be read, and so is not to be shared. */
static uint8_t *decode(struct store *store, struct stored_block *block)
{
    struct extent whole = {.block = block, .size = block->text.plain_size};
    struct block_coder *coder;
    uint8_t *plain = malloc(whole.size);
    int result = plain ? coder_take(store, &coder) : -ENOMEM;
    if (!result) {
        result = extent_read(&whole, coder, plain);
        coder_give(store, coder);
    }
    if (!result)
        return plain;
    free(plain);
    return NULL;
}

static int verify_candidate(void *context, size_t index)
{
    const struct batch *batch = context;
    struct extent_draft *draft = &batch->drafts[index];
    struct stored_block *block = draft->shared.block;
    if (!block)
        return 0;
    uint8_t *plain = draft->source ? NULL : decode(batch->store, block);
    if (draft->source ? !is_stored_alike(draft, segment_of(&draft->source->text)->generation, block)
                      : !plain || memcmp(plain, draft->plain.data, draft->plain.size) != 0)
        share_drop(draft);
    free(plain);
    return 0;
}

/* The block of which the draft at `index` may be an edited copy, with its segment held. */
static struct stored_block *find_original(const struct batch *batch, size_t index)
{
    const struct extent_draft *draft = &batch->drafts[index];
    const struct stored_block *next = index + 1 < batch->count ? draft[1].shared.block : NULL;
    const struct stored_block *previous = index ? draft[-1].shared.block : NULL;
    if (draft->shared.block || draft->repeats || draft->plain.size < LEAST_SLICE ||
        (!next && !previous))
        return NULL;
    for (size_t i = index + 1; i < batch->count; i++)
        if (batch->drafts[i].repeats >= i - index)
            return NULL; /* splitting would change its distance */
    pthread_mutex_lock(&batch->store->commit_lock);
    struct stored_block *block = segment_block_beside(previous ? previous : next, previous != NULL);
    if (block && suits(batch, block))
        segment_hold(segment_of(&block->text));
    else
        block = NULL;
    pthread_mutex_unlock(&batch->store->commit_lock);
    return block;
}

/* The size of the whole lines with which both start, if that is worth a slice. */
static size_t common_start(struct bytes a, struct bytes b)
{
    size_t lines = 0;
    for (size_t i = 0; i < a.size && i < b.size && a.data[i] == b.data[i]; i++)
        if (a.data[i] == '\n')
            lines = i + 1;
    return lines >= LEAST_SLICE ? lines : 0;
}

static bool ends_with_lines(struct bytes text, size_t size)
{
    return size == text.size || text.data[text.size - 1 - size] == '\n';
}

/* The same for the lines with which both end. */
static size_t common_end(struct bytes a, struct bytes b)
{
    size_t size = 0;
    while (size < a.size && size < b.size && a.data[a.size - 1 - size] == b.data[b.size - 1 - size])
        size++;
    while (size && !(ends_with_lines(a, size) && ends_with_lines(b, size)))
        size--;
    return size >= LEAST_SLICE ? size : 0;
}

static void take_lines(struct extent_draft *draft, struct stored_block *block, size_t skip)
{
    take(draft, block);
    draft->shared.skip = (uint16_t)skip;
    draft->shared.is_cut_at_lines = true;
}

/* Replaces the draft at `*index` by up to three, and moves on to the last of them. */
static void split(struct batch *batch, size_t *index, struct stored_block *block,
                  struct bytes original)
{
    struct extent_draft *draft = &batch->drafts[*index], parts[3];
    struct bytes plain = draft->plain;
    size_t start = common_start(plain, original);
    size_t end = common_end((struct bytes){plain.data + start, plain.size - start}, original);
    const size_t cuts[] = {0, start, plain.size - end, plain.size};
    size_t count = 0;
    for (size_t i = 0; i < 3; i++) {
        if (cuts[i] == cuts[i + 1])
            continue;
        parts[count] = share_draft(batch->store, draft->record.plain_offset + cuts[i],
                                   (struct bytes){plain.data + cuts[i], cuts[i + 1] - cuts[i]});
        if (i != 1)
            take_lines(&parts[count], block, i ? original.size - end : 0);
        count++;
    }
    memmove(draft + count, draft + 1, (batch->count - *index - 1) * sizeof *draft);
    memcpy(draft, parts, count * sizeof *draft);
    batch->count += count - 1;
    *index += count - 1;
}

static int share_slices(struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        if (array_reserve(&batch->drafts, &batch->capacity, batch->count + 2,
                          sizeof *batch->drafts))
            return -ENOMEM;
        struct stored_block *block = find_original(batch, i);
        if (!block)
            continue;
        uint8_t *plain = decode(batch->store, block);
        if (plain)
            split(batch, &i, block, (struct bytes){plain, block->text.plain_size});
        free(plain);
        segment_release(segment_of(&block->text));
    }
    return 0;
}

int share_find(struct batch *batch)
{
    bool has_hash = false;
    for (size_t i = 0; i < batch->count; i++) {
        if (batch->drafts[i].record.hash) {
            batch->drafts[i].repeats = find_repeat(batch, i);
            has_hash = true;
        }
    }
    int found = has_hash ? find_candidates(batch) : 0;
    if (found <= 0)
        return found;
    int result = pool_run(batch->pool, batch->count, verify_candidate, batch);
    return result ? result : share_slices(batch);
}

bool share_confirm(struct batch *batch)
{
    bool holds = true;
    for (size_t i = 0; i < batch->count; i++)
        holds &= !batch->drafts[i].shared.block || suits(batch, batch->drafts[i].shared.block);
    /* All are given up, so that the next try cannot fail in the same way. */
    for (size_t i = 0; i < batch->count && !holds; i++)
        share_drop(&batch->drafts[i]);
    if (!holds || tree_list_blocks(&batch->store->tree) != 0)
        return holds;
    for (size_t i = 0; i < batch->count; i++) {
        struct extent_draft *draft = &batch->drafts[i];
        size_t probe = 0;
        for (struct stored_block *block; draft->record.hash && !draft->repeats &&
                                         !draft->shared.block &&
                                         (block = next_candidate(batch, draft, &probe));)
            if (is_stored_alike(draft, batch->generation, block))
                take(draft, block);
    }
    return true;
}
