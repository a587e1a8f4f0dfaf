#include "fs/store/upkeep/sample.h"

#include "codec/train.h"

#include <stdlib.h>

struct sampling {
    struct extent *extents;
    size_t count, capacity;
    uint64_t size;
};

static uint64_t count_text(const struct tree *tree)
{
    uint64_t size = 0;
    size_t position = 0;
    for (const struct inode *inode; (inode = tree_next(tree, &position));) {
        for (size_t i = 0; S_ISREG(inode->mode) && i < inode->extents.count; i++) {
            const struct extent *extent = extents_at(&inode->extents, i);
            size += extent_may_be_text(extent) ? extent->size : 0;
        }
    }
    return size;
}

/* Takes an extent whenever the sample has fallen behind its share of the text seen so far. */
static int choose_extents(struct store *store, struct sampling *sample, uint64_t *text_size)
{
    int result = 0;
    state_read(store);
    uint64_t total = count_text(&store->tree);
    double share = total > TRAIN_SAMPLE_MAX ? (double)TRAIN_SAMPLE_MAX / (double)total : 1;
    *text_size = 0;
    size_t position = 0;
    for (const struct inode *inode; !result && (inode = tree_next(&store->tree, &position));) {
        for (size_t i = 0; S_ISREG(inode->mode) && i < inode->extents.count; i++) {
            const struct extent *extent = extents_at(&inode->extents, i);
            if (!extent_may_be_text(extent))
                continue;
            bool is_behind = (double)sample->size <= share * (double)*text_size;
            *text_size += extent->size;
            /* The words of a deleted file must not outlive it, even if it is still open. */
            if (!is_behind || !inode->links || sample->size + extent->size > TRAIN_SAMPLE_MAX)
                continue;
            result = array_reserve(&sample->extents, &sample->capacity, sample->count + 1,
                                   sizeof *extent);
            if (result)
                break;
            sample->extents[sample->count++] = *extent;
            sample->size += extent->size;
        }
    }
    state_unlock(store);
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
