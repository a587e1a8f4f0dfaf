#include "fs/search/walk/survey.h"

#include "fs/store/unfolding.h"

#include <stdlib.h>

enum {
    NODES_PER_WALK = 256 * 1024,
    PROBES_MAX = 64
};

/* A slot of an open hash table. Once taken, it stays with its block. */
struct block_count {
    _Atomic(const struct text_block *) block;
    _Atomic uint64_t count; /* plus 1; 0 until it is known */
};

/* NULL if the table is crowded there. */
static struct block_count *slot_of(struct survey *survey, const struct text_block *block)
{
    size_t first = (size_t)((uintptr_t)block * UINT64_C(0x9e3779b97f4a7c15) >> 32);
    for (size_t i = first; i != first + PROBES_MAX; i++) {
        struct block_count *slot = &survey->counts[i % survey->count_capacity];
        const struct text_block *found = NULL;
        if (atomic_compare_exchange_strong(&slot->block, &found, block) || found == block)
            return slot;
    }
    return NULL;
}

bool survey_recall(struct survey *survey, const struct text_block *block, uint64_t *count)
{
    const struct block_count *slot = slot_of(survey, block);
    uint64_t noted = slot ? slot->count : 0;
    *count = noted - 1;
    return noted != 0;
}

void survey_note(struct survey *survey, const struct text_block *block, uint64_t count)
{
    struct block_count *slot = slot_of(survey, block);
    if (slot)
        slot->count = count + 1;
}

static int unfold_findings(const struct tree_view *folded, const struct survey_finding *findings,
                           struct unfolding *unfolding)
{
    bool *wanted = calloc(folded->node_count + 1, sizeof *wanted);
    for (size_t i = 0; wanted && i < folded->node_count; i++)
        wanted[i] = findings[i].count || findings[i].shows || findings[i].speaks;
    int result = wanted ? unfolding_begin(unfolding, folded, wanted, false) : -ENOMEM;
    free(wanted);
    return result;
}

int survey_run(struct search *search, const struct walk_job *job,
               int (*walk)(struct search *search, const struct walk_job *job))
{
    const struct tree_view *folded = search->view;
    struct survey survey = {.count_capacity = 1};
    struct unfolding unfolding = {0};
    for (size_t i = 0; i < folded->node_count; i++)
        survey.count_capacity += folded->nodes[i].text.piece_count * 3 / 2 + 1;
    survey.findings = calloc(folded->node_count + 1, sizeof *survey.findings);
    survey.counts = calloc(survey.count_capacity, sizeof *survey.counts);
    search->survey = &survey;
    int result = survey.findings && survey.counts ? walk(search, job) : -ENOMEM;
    size_t compressed = atomic_load(&search->met.compressed);
    atomic_store(&search->matched, false);
    if (!result)
        result = unfold_findings(folded, survey.findings, &unfolding);
    while (!result && (result = unfolding_next(&unfolding, NODES_PER_WALK)) == 1) {
        survey.origins = unfolding.origins;
        search->view = &unfolding.view;
        result = walk(search, job);
    }
    atomic_store(&search->met.compressed, compressed); /* each version counts once */
    search->view = folded;
    search->survey = NULL;
    unfolding_free(&unfolding);
    free(survey.findings);
    free(survey.counts);
    return result;
}
