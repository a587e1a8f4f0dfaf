#include "codec/train.h"

#include "codec/cursor.h"
#include "codec/trainer/draft.h"
#include "codec/trainer/trial.h"

#include <errno.h>
#include <stdlib.h>

enum {
    /* Columns are tried on text with one number in so many tokens, and kept if they save one byte
     * in so many. They are slower to write and to search, and a small trial flatters them. */
    TOKENS_PER_NUMBER_MAX = 32,
    COLUMN_GAIN_MIN = 32,
};

struct trainer {
    struct trial trial;
    struct sample *sample; /* NULL after training */
};

int trainer_create(struct trainer **trainer)
{
    struct trainer *made = calloc(1, sizeof *made);
    int result = made ? sample_create(&made->sample) : -ENOMEM;
    if (result)
        free(made);
    else
        *trainer = made;
    return result;
}

void trainer_destroy(struct trainer *trainer)
{
    if (!trainer)
        return;
    sample_destroy(trainer->sample);
    buffer_free(&trainer->trial.blocks);
    free(trainer);
}

int trainer_add(struct trainer *trainer, struct bytes plain)
{
    if (!trainer->sample || plain.size > BLOCK_PLAIN_MAX)
        return -EINVAL;
    if (!block_is_text(plain))
        return 0;
    int result = trial_offer(&trainer->trial, plain);
    return result ? result : sample_add(trainer->sample, plain);
}

static int run_stages(struct draft *draft, struct vocab **vocab)
{
    int (*const stages[])(struct draft *) = {draft_choose_tokens, draft_merge_pairs, draft_prune};
    for (size_t i = 0; i < sizeof stages / sizeof *stages; i++) {
        int result = draft_is_stopped(draft) ? -ECANCELED : stages[i](draft);
        if (result)
            return result;
    }
    return draft_finish(draft, vocab);
}

/* Uses the sample up. */
static int train(struct sample *sample, uint64_t text_size, bool has_columns,
                 const atomic_bool *stop, struct vocab **vocab)
{
    token_map_free(&sample->map);

    /* Each phrase shortens the sample by at least one place. */
    size_t most = sample->token_count + sample->length;
    most = most < DRAFT_SIZE_MAX ? most : DRAFT_SIZE_MAX;
    struct draft draft = {.sample = sample,
                          .text_size = text_size,
                          .stop = stop,
                          .has_columns = has_columns,
                          .links = calloc(most, sizeof *draft.links),
                          .shapes = calloc(most, sizeof *draft.shapes),
                          .sources = calloc(most, sizeof *draft.sources),
                          .counts = calloc(most, sizeof *draft.counts),
                          .dropped = calloc(most, sizeof *draft.dropped)};
    bool allocated = draft.links && draft.shapes && draft.sources && draft.counts && draft.dropped;
    int result = allocated ? run_stages(&draft, vocab) : -ENOMEM;
    free(draft.links);
    free(draft.shapes);
    free(draft.sources);
    free(draft.counts);
    free(draft.dropped);
    return result;
}

static int run_trial(const struct trial *trial, bool has_columns, const atomic_bool *stop,
                     size_t *size)
{
    struct sample *sample = NULL;
    struct vocab *vocab = NULL;
    int result = sample_create(&sample);
    for (struct cursor rest = cursor_over(buffer_bytes(&trial->blocks)); rest.left > 0 && !result;)
        result = sample_add(sample, cursor_sized(&rest));
    if (!result)
        result = train(sample, sample->plain_size, has_columns, stop, &vocab);
    if (!result)
        result = trial_stored_size(trial, vocab, size);
    vocab_destroy(vocab);
    sample_destroy(sample);
    return result;
}

int trainer_finish(struct trainer *trainer, uint64_t text_size, const atomic_bool *stop,
                   struct vocab **vocab)
{
    struct sample *sample = trainer->sample;
    if (!sample)
        return -EINVAL;
    trainer->sample = NULL;
    size_t with = 0, without = 0;
    int result = 0;
    if (sample->column_numbers > sample->length / TOKENS_PER_NUMBER_MAX) {
        result = run_trial(&trainer->trial, true, stop, &with);
        if (!result)
            result = run_trial(&trainer->trial, false, stop, &without);
    }
    if (!result)
        result = train(sample, text_size, with < without - without / COLUMN_GAIN_MIN, stop, vocab);
    sample_destroy(sample);
    return result;
}
