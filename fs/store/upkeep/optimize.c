#include "fs/store/upkeep/optimize.h"

#include "codec/libc.h"
#include "fs/store/core/commit.h"
#include "fs/store/core/fence.h"
#include "fs/store/core/flush.h"
#include "fs/store/upkeep/background.h"
#include "fs/store/upkeep/evacuate.h"
#include "fs/store/upkeep/indexing.h"
#include "fs/store/upkeep/reclaim.h"
#include "fs/store/upkeep/sample.h"
#include "fs/store/upkeep/sweep.h"

enum {
    FIRST_RANKING = 1 << 20,
    LEAST_TO_RETRAIN = 64 << 10
};

static void enter_phase(struct optimize_job *job, enum optimize_phase phase, uint64_t total)
{
    job->done = 0;
    job->total = total;
    job->phase = (int)phase;
}

static int adopt(struct store *store, struct vocab *vocab, uint64_t text_size)
{
    pthread_mutex_lock(&store->commit_lock);
    int result = commit_begin_writing(store);
    uint64_t number = fence_take_number(store);
    pthread_mutex_unlock(&store->commit_lock);
    if (result) {
        vocab_destroy(vocab);
        return result;
    }
    struct generation *generation;
    result = generation_create(&store->folder, number, vocab, text_size, &generation);
    if (result)
        return result;
    pthread_mutex_lock(&store->commit_lock);
    state_write(store);
    core_set_generation(store, generation);
    state_unlock(store);
    store->tail_changes++; /* so that closing writes a checkpoint that names it */
    pthread_mutex_unlock(&store->commit_lock);
    generation_release(generation);
    store->least_text = text_size;
    return 0;
}

int store_adopt_vocab(struct store *store, struct vocab *vocab, uint64_t text_size)
{
    background_lock_upkeep(store);
    int result = adopt(store, vocab, text_size);
    pthread_mutex_unlock(&store->upkeep_lock);
    return result;
}

static int retrain(struct store *store, struct optimize_job *job)
{
    struct vocab *vocab;
    uint64_t text_size;
    enter_phase(job, OPTIMIZE_TRAINING, 0);
    int result = sample_and_train(store, job, &vocab, &text_size);
    libc_trim_heap();
    return result ? result : adopt(store, vocab, text_size);
}

static bool is_outdated(const struct store *store, const struct segment *segment, void *context)
{
    (void)context;
    return segment->generation != store->generation;
}

static bool has_outdated_text(const struct store *store, const struct segment *segment,
                              void *context)
{
    return is_outdated(store, segment, context) && segment->live.text_bytes && !segment->stuck &&
           !segment->lost;
}

/* Not worth copying a segment full of other data for, while a writer waits. */
static bool is_outdated_and_small(const struct store *store, const struct segment *segment,
                                  void *context)
{
    return is_outdated(store, segment, context) &&
           (!segment->live.extents || (segment->live.text_bytes &&
                                       segment->live.stored_bytes < 16 * (uint64_t)FIRST_RANKING));
}

static int rewrite(struct store *store, struct optimize_job *job,
                   bool (*choose)(const struct store *, const struct segment *, void *))
{
    struct rewrite how = {
        .pool = job->gentle ? NULL : store->pool,
        .stop = &job->stop,
        .moved = &job->done,
    };
    struct victims victims;
    int result = victims_choose(store, choose, NULL, &victims);
    enter_phase(job, OPTIMIZE_REWRITING, victims.live_bytes);
    if (!result)
        result = evacuate(store, &victims, &how);
    victims_free(&victims);
    return result;
}

static int optimize_run(struct store *store, struct optimize_job *job)
{
    int result = flush_all(store, 0);
    if (!result)
        result = retrain(store, job);
    if (is_disk_full(result) && reclaim_run(store, RECLAIM_THOROUGH, &job->stop, NULL) == 0)
        result = retrain(store, job);
    if (result)
        return result;
    store->keeps_index |= job->index;
    result = rewrite(store, job, is_outdated);
    if (result && result != -EDAMAGED)
        return result;
    enter_phase(job, OPTIMIZE_INDEXING, 0);
    int indexing = indexing_catch_up(store, job);
    return indexing ? indexing : result;
}

int store_optimize(struct store *store, struct optimize_job *job)
{
    if (store->options.access == STORE_READ)
        return -EROFS;
    background_lock_upkeep(store);
    int result = job->stop ? -ECANCELED : optimize_run(store, job);
    if (!result)
        result = sweep_finish(store);
    pthread_mutex_unlock(&store->upkeep_lock);
    return result;
}

static uint64_t text_bytes(struct store *store)
{
    state_read(store);
    uint64_t bytes = core_usage(store).text_bytes;
    state_unlock(store);
    return bytes;
}

/* Measured from the low point, so that text that replaces deleted text counts as new. */
static bool has_doubled(struct store *store)
{
    uint64_t text = text_bytes(store);
    if (text < store->least_text)
        store->least_text = text;
    return text >= LEAST_TO_RETRAIN && text / 2 >= store->least_text;
}

bool optimize_is_due(struct store *store)
{
    if (has_doubled(store))
        return true;
    struct victims victims;
    bool is_due = victims_choose(store, has_outdated_text, NULL, &victims) == 0 && victims.count;
    victims_free(&victims);
    return is_due;
}

int optimize_catch_up(struct store *store, struct optimize_job *job)
{
    return has_doubled(store) ? optimize_run(store, job) : rewrite(store, job, is_outdated);
}

void optimize_if_untrained(struct store *store)
{
    if (!store->is_untrained || store->options.unlogged || text_bytes(store) < FIRST_RANKING ||
        pthread_mutex_trylock(&store->upkeep_lock) != 0)
        return;
    /* One try only: the old vocabulary works, and a failing disk is reported by the writes. */
    struct optimize_job job = {0};
    if (atomic_exchange(&store->is_untrained, false) && retrain(store, &job) == 0)
        rewrite(store, &job, is_outdated_and_small);
    pthread_mutex_unlock(&store->upkeep_lock);
}
