#include "codec/train.h"

#include "codec/trainer/draft.h"

#include <errno.h>
#include <stdlib.h>

struct trainer {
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
    free(trainer);
}

int trainer_add(struct trainer *trainer, struct bytes plain)
{
    if (!trainer->sample || plain.size > BLOCK_PLAIN_MAX)
        return -EINVAL;
    return block_is_text(plain) ? sample_add(trainer->sample, plain) : 0;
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

int trainer_finish(struct trainer *trainer, uint64_t text_size, const atomic_bool *stop,
                   struct vocab **vocab)
{
    struct sample *sample = trainer->sample;
    if (!sample)
        return -EINVAL;
    trainer->sample = NULL;
    token_map_free(&sample->map);

    /* Each phrase shortens the sample by at least one place. */
    size_t most = sample->token_count + sample->length;
    most = most < DRAFT_SIZE_MAX ? most : DRAFT_SIZE_MAX;
    struct draft draft = {.sample = sample,
                          .text_size = text_size,
                          .stop = stop,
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
    sample_destroy(sample);
    return result;
}
