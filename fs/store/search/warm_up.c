#include "fs/store/search/warm_up.h"

#include "codec/search/index/keys.h"
#include "codec/search/sieve/sieve.h"
#include "fs/store/snapshot.h"

/* The vocabulary of the first indexed block. A second one exists only while a store is rewritten.
 */
static const struct vocab *indexed_vocab(const struct snapshot *snapshot)
{
    for (size_t i = 0; i < snapshot->node_count; i++) {
        const struct text_file *file = &snapshot->nodes[i].text;
        const struct text_block *block = file->piece_count ? file->pieces[0].block : NULL;
        uint64_t identity;
        if (block && block->volume->vocab && volume_index(block->volume, &identity))
            return block->volume->vocab;
    }
    return NULL;
}

/* Planning for any word at all leaves the tables with the vocabulary. */
static void prepare_vocab(const struct vocab *vocab)
{
    static const char word[] = "anything";
    const struct need need = {.kind = NEED_LITERAL,
                              .literal.text = {(const uint8_t *)word, sizeof word - 1}};
    struct sieve *sieve;
    const struct plan *plan;
    if (sieve_create(&need, &sieve))
        return;
    if (sieve_probes(sieve)->count)
        sieve_plan(sieve, vocab, &plan);
    sieve_destroy(sieve);
}

void search_warm_up(struct store *store)
{
    struct store_stats stats;
    struct snapshot *snapshot;
    if (store_measure(store, &stats) || !stats.index_bytes ||
        snapshot_take(store, STORE_ROOT, &snapshot))
        return;
    const struct vocab *vocab = indexed_vocab(snapshot);
    if (vocab)
        prepare_vocab(vocab);
    snapshot_release(snapshot);
    keys_fold_digest();
}
