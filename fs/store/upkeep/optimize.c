#include "fs/store/upkeep/optimize.h"

#include "fs/store/core/commit.h"
#include "fs/store/core/fence.h"
#include "fs/store/core/flush.h"
#include "fs/store/upkeep/background.h"
#include "fs/store/upkeep/evacuate.h"
#include "fs/store/upkeep/indexing.h"
#include "fs/store/upkeep/reclaim.h"
#include "fs/store/upkeep/sweep.h"
#include "fs/store/upkeep/training.h"

enum {
    LEAST_TO_RETRAIN = 64 << 10,
    LEAST_TURNOVER = 64 << 20
};

static void enter_phase(struct optimize_job *job, enum optimize_phase phase, uint64_t total)
{
    job->done = 0;
    job->total = total;
    job->phase = (int)phase;
}

/* The caller holds the commit lock. */
static void note_training(struct store *store, uint64_t text_size)
{
    store->least_text = text_size;
    store->new_text = 0;
    store->least_ratio = 0;
    store->tail_changes++; /* so that closing writes a checkpoint that tells of it */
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
    note_training(store, text_size);
    pthread_mutex_unlock(&store->commit_lock);
    generation_release(generation);
    return 0;
}

int store_adopt_vocab(struct store *store, struct vocab *vocab, uint64_t text_size)
{
    background_lock_upkeep(store);
    int result = adopt(store, vocab, text_size);
    pthread_mutex_unlock(&store->upkeep_lock);
    return result;
}

static int adopt_trained(struct store *store, struct training *training)
{
    struct vocab *vocab = training->vocab;
    training->vocab = NULL;
    return adopt(store, vocab, training->text_size);
}

static int retrain(struct store *store, struct optimize_job *job)
{
    struct training training = {0};
    enter_phase(job, OPTIMIZE_TRAINING, 0);
    int result = training_begin(store, job, &training);
    if (!result)
        result = training_finish(&training, &job->stop);
    if (!result)
        result = adopt_trained(store, &training);
    training_free(&training);
    return result;
}

static bool is_outdated(const struct store *store, const struct segment *segment, void *context)
{
    (void)context;
    return segment->generation != store->generation;
}

static bool has_outdated_text(const struct store *store, const struct segment *segment)
{
    return is_outdated(store, segment, NULL) && segment->live.text_bytes &&
           !evacuate_is_stuck(segment) && !segment->lost;
}

/* About one segment's worth. `context` counts the live bytes that have been chosen. */
static bool is_in_next_step(const struct store *store, const struct segment *segment, void *context)
{
    uint64_t *chosen = context;
    if (!is_outdated(store, segment, NULL) ||
        (segment->live.extents &&
         (evacuate_is_stuck(segment) || *chosen >= store->segment_size / 2)))
        return false;
    *chosen += segment->live.stored_bytes;
    return true;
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
    int result = victims_choose(store, choose, &(uint64_t){0}, &victims);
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
    background_stop_training(store);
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

/* New text that the vocabulary does not suit shows as a store that compresses a tenth worse than it
 * did at its best. */
static bool has_worsened(struct store *store, struct usage live)
{
    double ratio = (double)live.dense_bytes / (double)live.text_bytes;
    if (store->least_ratio == 0 || ratio < store->least_ratio)
        store->least_ratio = ratio;
    return ratio > 1.1 * store->least_ratio && store->new_text >= live.text_bytes / 16;
}

/* Besides that, the text may have doubled from its low point, or have been replaced twice over, as
 * logs are. Each needs new text in proportion to the store, and so to the work of training. */
static bool training_is_due(struct store *store)
{
    struct usage live = core_usage(store);
    if (live.text_bytes < store->least_text)
        store->least_text = live.text_bytes;
    return live.text_bytes >= LEAST_TO_RETRAIN &&
           (has_worsened(store, live) || live.text_bytes / 2 >= store->least_text ||
            (store->new_text >= LEAST_TURNOVER && store->new_text / 2 >= live.text_bytes));
}

unsigned optimize_due(struct store *store)
{
    unsigned due = training_is_due(store) ? UPKEEP_TRAINING : 0;
    for (size_t i = 0; i < store->segment_count; i++)
        if (has_outdated_text(store, store->segments[i]))
            due |= UPKEEP_REWRITING;
    return due;
}

static unsigned look_up_due(struct store *store)
{
    pthread_mutex_lock(&store->commit_lock);
    unsigned due = optimize_due(store);
    pthread_mutex_unlock(&store->commit_lock);
    return due;
}

/* Lets go of the upkeep lock for the long part, so that reclaim goes on. */
static int retrain_if_it_pays(struct store *store, struct optimize_job *job)
{
    struct training training = {0};
    bool was_untrained = atomic_exchange(&store->is_untrained, false); /* so no writer trains too */
    enter_phase(job, OPTIMIZE_TRAINING, 0);
    int result = training_begin(store, job, &training);
    pthread_mutex_unlock(&store->upkeep_lock);
    if (!result)
        result = training_finish(&training, &job->stop);
    bool pays = !result && training_pays(&training);
    pthread_mutex_lock(&store->upkeep_lock);
    pthread_mutex_lock(&store->commit_lock);
    bool is_overtaken = store->generation != training.rival;
    if (!result && !pays && !is_overtaken)
        note_training(store, training.text_size);
    if (was_untrained && !is_overtaken && (result || training.text_size < FIRST_RANKING / 2))
        store->is_untrained = true;
    pthread_mutex_unlock(&store->commit_lock);
    if (pays && !is_overtaken)
        result = adopt_trained(store, &training);
    training_free(&training);
    return result;
}

int optimize_catch_up(struct store *store, struct optimize_job *job, bool only_trains)
{
    pthread_mutex_lock(&store->upkeep_lock);
    int result = look_up_due(store) & UPKEEP_TRAINING ? retrain_if_it_pays(store, job) : 0;
    if (!result && !only_trains && (look_up_due(store) & UPKEEP_REWRITING))
        result = rewrite(store, job, is_outdated);
    pthread_mutex_unlock(&store->upkeep_lock);
    return result;
}

int optimize_rewrite_some(struct store *store, struct optimize_job *job)
{
    return look_up_due(store) & UPKEEP_REWRITING ? rewrite(store, job, is_in_next_step) : 0;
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
