#include "fs/store/upkeep/training.h"

#include "codec/libc.h"
#include "codec/train.h"
#include "fs/store/disk/guarded.h"

#include <stdlib.h>

enum {
    PROBE_SIZE = 4 << 20,
    LEAST_GAIN_PERCENT = 3
};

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

/* Extents that follow each other are joined, as rewriting will join them. Fails if most cannot be
 * read, as while shared storage is away: what is left would not stand for the text. */
static int feed(struct training *training, const struct sampling *sample, struct block_coder *coder,
                struct optimize_job *job)
{
    uint8_t *plain = malloc(BLOCK_PLAIN_MAX);
    size_t size = 0;
    uint64_t unreadable = 0;
    int result = plain ? 0 : -ENOMEM;
    for (size_t i = 0; i < sample->count && !result; i++) {
        const struct extent *extent = &sample->extents[i];
        /* Lesser damage is reported when the rewrite meets it. */
        int reading = extent_read(extent, coder, plain + size);
        if (!reading)
            size += extent->size;
        else if ((unreadable += extent->size) > sample->size / 2)
            result = reading;
        bool joins = i + 1 < sample->count && extent[1].plain_offset == extent_end(extent) &&
                     size + extent[1].size <= BLOCK_PLAIN_MAX;
        if (result || joins || !size)
            continue;
        struct bytes piece = {plain, size};
        result = job->stop ? -ECANCELED : trainer_add(training->trainer, piece);
        if (training->probe.size * sample->size <= PROBE_SIZE * job->done)
            buffer_put_sized(&training->probe, piece);
        job->done += size;
        size = 0;
    }
    free(plain);
    return result;
}

int training_begin(struct store *store, struct optimize_job *job, struct training *training)
{
    struct sampling sample = {0};
    struct block_coder *coder = NULL;
    pthread_mutex_lock(&store->commit_lock);
    training->rival = generation_hold(store->generation);
    if (training->rival)
        training->rival_bytes = training->rival->file.size + training->rival->growth_bytes;
    pthread_mutex_unlock(&store->commit_lock);
    int result = choose_extents(store, &sample, &training->text_size);
    job->total = sample.size;
    if (!result)
        result = trainer_create(&training->trainer);
    if (!result)
        result = coder_take(store, &coder);
    if (!result) {
        result = feed(training, &sample, coder, job);
        coder_give(store, coder);
    }
    free(sample.extents);
    return result;
}

int training_finish(struct training *training, const atomic_bool *stop)
{
    int result = trainer_finish(training->trainer, training->text_size, stop, &training->vocab);
    trainer_destroy(training->trainer);
    training->trainer = NULL;
    libc_trim_heap();
    return result;
}

/* What all the text would take in blocks, by the probe. Negative if that cannot be told. */
static double estimate(const struct training *training, struct vocab *vocab)
{
    struct block_coder *coder;
    if (training->probe.failed || block_coder_create(&coder))
        return -1;
    struct buffer stored = {0};
    size_t plain_size = 0;
    int result = 0;
    for (struct cursor probe = cursor_over(buffer_bytes(&training->probe));
         probe.left && !result;) {
        struct bytes piece = cursor_sized(&probe);
        plain_size += piece.size;
        result = block_encode(coder, vocab, 0, piece, &stored);
    }
    double ratio = result || !plain_size ? -1 : (double)stored.size / (double)plain_size;
    buffer_free(&stored);
    block_coder_destroy(coder);
    return ratio * (double)training->text_size;
}

bool training_pays(const struct training *training)
{
    if (!training->rival)
        return true;
    struct buffer saved = {0};
    double now = estimate(training, training->rival->vocab),
           then = estimate(training, training->vocab);
    bool is_known = now >= 0 && then >= 0 && vocab_save(training->vocab, &saved) == 0;
    now += (double)training->rival_bytes;
    then += (double)guarded_file_size(saved.size);
    buffer_free(&saved);
    return !is_known || then * 100 <= now * (100 - LEAST_GAIN_PERCENT);
}

void training_free(struct training *training)
{
    if (training->trainer)
        trainer_destroy(training->trainer);
    if (training->vocab)
        vocab_destroy(training->vocab);
    generation_release(training->rival);
    buffer_free(&training->probe);
}
