#include "codec/search/candidates/scanner.h"

#include "codec/error.h"
#include "codec/pages.h"
#include "codec/search/bloom/filter.h"
#include "codec/search/candidates/neighbours.h"
#include "codec/search/candidates/spelled.h"
#include "codec/search/candidates/spelled_answers.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum {
    BYTES_PREFETCHED = 2048, /* of a block; the scan then keeps ahead by itself */
    CACHE_LINE = 64,
    UNUSED_PREFETCHES_MAX = 8,
    SWEEP_TABLE_SIZE = VOCAB_SIZE_MAX + 2, /* one huge page */
};

struct kept_plan {
    struct plan plan;
    _Atomic(uint8_t *) sweep_table; /* made under the scanner's lock, when it is first wanted */
    struct kept_plan *older;
};

struct candidate_scanner {
    struct probes probes;
    /* Guards `plans`, and is held while one is made. Taken before the lexicon's lock. */
    pthread_mutex_t lock;
    struct kept_plan *plans; /* the newest first */
    struct spelled_answers answers;
};

struct candidate_worker {
    struct candidate_scanner *scanner;
    const struct plan *plan; /* the last one used */
    struct spelled_scan spelled;
    struct passing_tokens neighbours;
    struct spelled_cursor cursor, neighbour_cursors[NEIGHBOURS_MAX];
    unsigned unused_prefetches; /* since a block was last asked about */
    uint16_t *ends;
};

int candidate_scanner_create(const struct need *need, struct candidate_scanner **scanner)
{
    struct candidate_scanner *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    pthread_mutex_init(&made->lock, NULL);
    pthread_mutex_init(&made->answers.lock, NULL);
    int status = probes_create(need, &made->probes);
    if (status) {
        candidate_scanner_destroy(made);
        return status;
    }
    *scanner = made;
    return 0;
}

void candidate_scanner_destroy(struct candidate_scanner *scanner)
{
    if (!scanner)
        return;
    while (scanner->plans) {
        struct kept_plan *kept = scanner->plans;
        scanner->plans = kept->older;
        pages_unmap(kept->sweep_table, SWEEP_TABLE_SIZE);
        plan_free(&kept->plan);
        free(kept);
    }
    spelled_answers_free(&scanner->answers);
    probes_free(&scanner->probes);
    pthread_mutex_destroy(&scanner->lock);
    free(scanner);
}

const struct probes *candidate_scanner_probes(const struct candidate_scanner *scanner)
{
    return &scanner->probes;
}

static int add_plan(struct candidate_scanner *scanner, const struct vocab *vocab)
{
    struct kept_plan *kept = malloc(sizeof *kept);
    int status = kept ? plan_init(&kept->plan, &scanner->probes, vocab) : -ENOMEM;
    if (status) {
        free(kept);
        return status;
    }
    atomic_init(&kept->sweep_table, NULL);
    kept->older = scanner->plans;
    scanner->plans = kept;
    return 0;
}

/* The newest plan for the vocabulary other than `stale`. */
static int find_plan(struct candidate_scanner *scanner, const struct vocab *vocab,
                     const struct plan *stale, const struct plan **plan)
{
    int status = 0;
    pthread_mutex_lock(&scanner->lock);
    struct kept_plan *kept = scanner->plans;
    while (kept && kept->plan.vocab != vocab)
        kept = kept->older;
    if (!kept || &kept->plan == stale) {
        status = add_plan(scanner, vocab);
        kept = scanner->plans;
    }
    pthread_mutex_unlock(&scanner->lock);
    if (!status)
        *plan = &kept->plan;
    return status;
}

int candidate_worker_create(struct candidate_scanner *scanner, struct candidate_worker **worker)
{
    struct candidate_worker *made = calloc(1, sizeof *made);
    uint16_t *ends = malloc((FILTER_INPUT_MAX + KERNEL_SLACK) * sizeof *ends);
    if (!made || !ends) {
        free(made);
        free(ends);
        return -ENOMEM;
    }
    made->scanner = scanner;
    made->ends = ends;
    *worker = made;
    return 0;
}

void candidate_worker_destroy(struct candidate_worker *worker)
{
    if (!worker)
        return;
    spelled_scan_free(&worker->spelled);
    passing_tokens_free(&worker->neighbours);
    free(worker->ends);
    free(worker);
}

/* A vocabulary may grow all through a search, but the blocks of a search are mostly older than its
 * plan. So growth alone is no reason for a new plan; a block that uses it is. */
static int update_plan(struct candidate_worker *worker, const struct vocab *vocab,
                       struct bytes codewords)
{
    int status = 0;
    if (!worker->plan || worker->plan->vocab != vocab)
        status = find_plan(worker->scanner, vocab, NULL, &worker->plan);
    /* The first new plan may be another thread's, and too old. The second is made after now. */
    for (int round = 0; round < 2 && !status; round++) {
        const struct plan *plan = worker->plan;
        if (plan->set.universe == vocab_size(vocab) ||
            !codeword_scan_finds_newer(&plan->set, &plan->newer_filter, codewords, worker->ends))
            break;
        status = find_plan(worker->scanner, vocab, plan, &worker->plan);
    }
    return status;
}

void candidate_scanner_prefetch(struct candidate_worker *worker, const struct text_block *stored)
{
    const struct plan *plan = worker->plan;
    /* Where an index rules out block after block, loading them would take most of the time. */
    if (!plan || worker->unused_prefetches > UNUSED_PREFETCHES_MAX)
        return;
    worker->unused_prefetches++;
    bloom_filter_prefetch(&stored->bloom, plan->probe->bloom);
    size_t size = stored->stored_size < BYTES_PREFETCHED ? stored->stored_size : BYTES_PREFETCHED;
    for (size_t at = 0; plan->set.count && at < size; at += CACHE_LINE)
        __builtin_prefetch(stored->segment->base + stored->stored_offset + at);
}

static enum spelled_verdict judge_spelled(struct candidate_worker *worker,
                                          const struct text_block *stored)
{
    const struct token_probe *probe = worker->plan->probe;
    worker->unused_prefetches = 0;
    enum spelled_verdict verdict =
        spelled_answers_get(&worker->scanner->answers, &worker->cursor, probe, stored);
    return verdict != SPELLED_ABSENT && bloom_filter_rules_out(&stored->bloom, probe->bloom)
               ? SPELLED_ABSENT
               : verdict;
}

bool candidate_scanner_rules_out(struct candidate_worker *worker, const struct text_block *stored)
{
    const struct plan *plan = worker->plan;
    return plan && plan->set.count == 0 && plan->vocab == stored->segment->vocab &&
           plan->set.universe == vocab_size(plan->vocab) &&
           judge_spelled(worker, stored) == SPELLED_ABSENT;
}

/* Merges `more` into `ends`, which has room, and returns the new count. Both are in order. */
static size_t merge(uint16_t *ends, size_t count, const uint16_t *more, size_t more_count)
{
    size_t total = count + more_count;
    for (size_t i = 0, j = 0; i < count && j < more_count;) {
        uint16_t a = ends[i], b = more[j];
        total -= a == b;
        i += a <= b;
        j += b <= a;
    }
    for (size_t out = total; more_count > 0;) {
        uint16_t next = more[more_count - 1];
        if (count > 0 && ends[count - 1] >= next)
            next = ends[--count];
        more_count -= next == more[more_count - 1];
        ends[--out] = next;
    }
    return total;
}

static int scan_spelled(struct candidate_worker *worker, struct block_coder *coder,
                        struct text_block *stored, const struct block *block)
{
    worker->spelled.passing.count = 0;
    /* A filter costs more to make than the tokens to test. With an index, few are asked twice. */
    enum spelled_verdict verdict = judge_spelled(worker, stored);
    return verdict == SPELLED_ABSENT
               ? 0
               : spelled_scan_block(&worker->spelled, coder, worker->plan->probe, stored, block,
                                    verdict == SPELLED_UNINDEXED ||
                                        bloom_filter_was_wanted(&stored->bloom));
}

int candidate_scan_spelled(struct candidate_worker *worker, struct block_coder *coder,
                           struct text_block *stored, const struct block *block,
                           struct candidate_hits *hits)
{
    const struct passing_tokens *passing = &worker->spelled.passing;
    int status = update_plan(worker, stored->segment->vocab, block->payload);
    if (!status)
        status = scan_spelled(worker, coder, stored, block);
    if (!status)
        *hits = (struct candidate_hits){
            .plan = worker->plan, .ordinals = passing->indexes, .ordinal_count = passing->count};
    return status;
}

int candidate_scan_codewords(struct candidate_worker *worker, const struct block *block,
                             struct candidate_hits *hits)
{
    const struct plan *plan = hits->plan;
    struct spelled_scan *spelled = &worker->spelled;
    size_t count = codeword_scan(&plan->set, &plan->filter, block->payload, worker->ends);
    int status = spelled_scan_locate(spelled, plan, block);
    hits->ends = worker->ends;
    hits->count = status ? 0 : merge(worker->ends, count, spelled->ends, spelled->end_count);
    return status;
}

int candidate_scan(struct candidate_worker *worker, struct block_coder *coder,
                   struct text_block *stored, const struct block *block,
                   struct candidate_hits *hits)
{
    int status = candidate_scan_spelled(worker, coder, stored, block, hits);
    return status ? status : candidate_scan_codewords(worker, block, hits);
}

static uint8_t *make_sweep_table(const struct plan *plan)
{
    enum {
        STRIDE = 16
    };
    const struct rank_set *set = &plan->set;
    uint8_t *table = pages_map(SWEEP_TABLE_SIZE);
    if (!table)
        return NULL;
    memcpy(table, plan->traits, set->universe);
    for (uint8_t *some = table; some < table + set->universe; some += STRIDE)
        for (size_t i = 0; i < STRIDE; i++)
            some[i] &= (uint8_t)~TRAIT_IS_MEMBER;
    for (size_t i = 0; i < set->count; i++)
        table[set->members[i]] |= TRAIT_IS_MEMBER;
    return table;
}

const uint8_t *candidate_sweep_table(struct candidate_worker *worker)
{
    struct kept_plan *kept = (struct kept_plan *)worker->plan;
    if (!kept->sweep_table) {
        pthread_mutex_lock(&worker->scanner->lock);
        if (!kept->sweep_table)
            kept->sweep_table = make_sweep_table(&kept->plan);
        pthread_mutex_unlock(&worker->scanner->lock);
    }
    return kept->sweep_table;
}

void candidate_scan_neighbours(struct candidate_worker *worker, struct block_coder *coder,
                               const struct text_block *stored, const struct block *block,
                               size_t hit_count, struct candidate_hits *hits)
{
    unsigned unknown = 0;
    hits->near_share = 1;
    for (size_t i = 0; i < hits->plan->neighbour_count && block->spelled_count; i++) {
        const struct token_probe *probe = hits->plan->neighbour_probes[i];
        if (spelled_answers_get(&worker->scanner->answers, &worker->neighbour_cursors[i], probe,
                                stored) != SPELLED_ABSENT &&
            !bloom_filter_rules_out(&stored->bloom, probe->bloom))
            unknown |= 1U << i;
    }
    if (unknown && hit_count >= HITS_WORTH_A_TEST)
        unknown = neighbours_test(&worker->neighbours, coder, block, unknown, hits);
    hits->unspelled_neighbours = ~unknown;
}
