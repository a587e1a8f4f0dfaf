#include "fs/store/upkeep/sample.h"

#include "codec/train.h"

#include <stdlib.h>

struct sampling {
    struct extent *extents;
    size_t count, capacity;
    uint64_t size;
};

static int add_extent(struct sampling *list, const struct extent *extent)
{
    if (array_reserve(&list->extents, &list->capacity, list->count + 1, sizeof *extent))
        return -ENOMEM;
    list->extents[list->count++] = *extent;
    list->size += extent->size;
    return 0;
}

/* Lists the text, with each shared block once. The words of a deleted file must not outlive it,
 * even if it is still open, so that only counts in `*size`. */
static int list_text(const struct tree *tree, struct sampling *text, uint64_t *size)
{
    struct block_table seen = {0};
    int result = 0;
    size_t position = 0;
    for (const struct inode *inode; result >= 0 && (inode = tree_next(tree, &position));) {
        size_t count = S_ISREG(inode->mode) ? inode->extents.count : 0;
        for (size_t i = 0; i < count && result >= 0; i++) {
            const struct extent *extent = extents_at(&inode->extents, i);
            if (!extent_may_be_text(extent))
                continue;
            bool is_shared = extent->block->covered > extent->block->text.plain_size;
            result = is_shared && inode->links ? block_table_add(&seen, extent->block) : 1;
            *size += result > 0 ? extent->size : 0;
            if (result > 0 && inode->links)
                result = add_extent(text, extent);
        }
    }
    block_table_clear(&seen);
    return result < 0 ? result : 0;
}

/* Keeps an extent whenever the sample has fallen behind its share of the text seen so far. */
static void thin_out(struct sampling *sample, uint64_t most)
{
    double share = sample->size > most ? (double)most / (double)sample->size : 1;
    uint64_t seen = 0;
    size_t kept = 0;
    sample->size = 0;
    for (size_t i = 0; i < sample->count; i++) {
        struct extent extent = sample->extents[i];
        if ((double)sample->size <= share * (double)seen && sample->size + extent.size <= most) {
            sample->extents[kept++] = extent;
            sample->size += extent.size;
        }
        seen += extent.size;
    }
    sample->count = kept;
}

static int choose_extents(struct store *store, struct sampling *sample, uint64_t *text_size)
{
    *text_size = 0;
    state_read(store);
    int result = list_text(&store->tree, sample, text_size);
    state_unlock(store);
    thin_out(sample, TRAIN_SAMPLE_MAX);
    return result;
}

/* Extents that follow each other are joined, as rewriting will join them. */
static int feed(struct trainer *trainer, const struct sampling *sample, struct block_coder *coder,
                struct optimize_job *job)
{
    uint8_t *plain = malloc(BLOCK_PLAIN_MAX);
    size_t size = 0;
    int result = plain ? 0 : -ENOMEM;
    for (size_t i = 0; i < sample->count && !result; i++) {
        const struct extent *extent = &sample->extents[i];
        /* Damage is reported when the rewrite meets it. */
        if (extent_read(extent, coder, plain + size) == 0)
            size += extent->size;
        bool joins = i + 1 < sample->count && extent[1].plain_offset == extent_end(extent) &&
                     size + extent[1].size <= BLOCK_PLAIN_MAX;
        if (!joins && size) {
            result = job->stop ? -ECANCELED : trainer_add(trainer, (struct bytes){plain, size});
            job->done += size;
            size = 0;
        }
    }
    free(plain);
    return result;
}

int sample_and_train(struct store *store, struct optimize_job *job, struct vocab **vocab,
                     uint64_t *text_size)
{
    struct sampling sample = {0};
    struct trainer *trainer = NULL;
    struct block_coder *coder = NULL;
    int result = choose_extents(store, &sample, text_size);
    job->total = sample.size;
    if (!result)
        result = trainer_create(&trainer);
    if (!result)
        result = coder_take(store, &coder);
    if (!result) {
        result = feed(trainer, &sample, coder, job);
        coder_give(store, coder);
    }
    free(sample.extents);
    if (!result)
        result = trainer_finish(trainer, *text_size, &job->stop, vocab);
    if (trainer)
        trainer_destroy(trainer);
    return result;
}
