#include "codec/search/lines/automaton_scan.h"

#include "codec/block_coder.h"
#include "codec/search/candidates/trait_sums.h"
#include "codec/search/lines/entry_steps.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    /* Plain bytes that can be decoded and matched in the time that it takes to work out the steps
     * of one entry, and to step over one spelled token. */
    ENTRY_COST = 32,
    SPELLED_COST = 24,
    /* Without a literal, all further blocks will want the steps too, so they are made sooner. */
    ENTRY_COST_WITHOUT_LITERAL = 4,
    /* A block is declined if over one line in so many is to be decoded. With a literal, the matcher
     * is quick on a whole block. */
    ACCEPTED_SHARE = 20,
    ACCEPTED_SHARE_WITHOUT_LITERAL = 4,
    VOCABS_MAX = 4, /* a store has two at most */
    CHUNK = 1024,   /* bytes of codewords whose ranks stay in the nearest cache */
    CACHE_LINE = 64,
    /* After so many blocks in a row that were run in vain, only one block in so many is. */
    DECLINED_RUN = 8,
    UNKNOWN_STEP = 1, /* a status */
};

struct vocab_steps {
    _Atomic(const struct vocab *) vocab;
    _Atomic uint64_t decoded_bytes; /* for want of steps */
    _Atomic(struct entry_steps *) steps;
};

struct codeword_automaton {
    const struct matcher *matcher;
    atomic_bool is_hopeless; /* the pattern has no DFA, or memory ran out */
    pthread_mutex_t lock;    /* held while `dfa` or steps are made; nobody waits for it */
    _Atomic(struct line_dfa *) dfa;
    struct vocab_steps vocabs[VOCABS_MAX];
};

int codeword_automaton_create(const struct matcher *matcher, struct codeword_automaton **automaton)
{
    *automaton = calloc(1, sizeof **automaton);
    if (!*automaton)
        return -ENOMEM;
    (*automaton)->matcher = matcher;
    pthread_mutex_init(&(*automaton)->lock, NULL);
    return 0;
}

void codeword_automaton_destroy(struct codeword_automaton *automaton)
{
    if (!automaton)
        return;
    for (size_t i = 0; i < VOCABS_MAX; i++)
        entry_steps_destroy(automaton->vocabs[i].steps);
    line_dfa_destroy(automaton->dfa);
    pthread_mutex_destroy(&automaton->lock);
    free(automaton);
}

bool codeword_automaton_is_used(const struct codeword_automaton *automaton)
{
    bool is_used = false;
    for (size_t i = 0; i < VOCABS_MAX; i++)
        is_used |= automaton->vocabs[i].steps != NULL;
    return is_used;
}

/* NULL if there are too many vocabularies. */
static struct vocab_steps *slot_for(struct codeword_automaton *automaton, const struct vocab *vocab)
{
    for (size_t i = 0; i < VOCABS_MAX; i++) {
        const struct vocab *held = NULL;
        if (atomic_compare_exchange_strong(&automaton->vocabs[i].vocab, &held, vocab) ||
            held == vocab)
            return &automaton->vocabs[i];
    }
    return NULL;
}

/* Until there is a DFA, it may yet ignore words. */
static bool spells_too_much(const struct line_dfa *dfa, const struct block *block)
{
    return dfa && !dfa->ignores_words &&
           (uint64_t)block->spelled_count * SPELLED_COST > block->plain_size;
}

/* Makes the DFA, or if there is one, the steps. The caller holds the lock. */
static int prepare(struct codeword_automaton *automaton, struct vocab_steps *slot)
{
    struct line_dfa *dfa = automaton->dfa;
    struct entry_steps *steps = slot->steps;
    int status = !dfa    ? line_dfa_create(automaton->matcher, &dfa)
                 : steps ? 0
                         : entry_steps_create(dfa, slot->vocab, &steps);
    automaton->dfa = dfa;
    slot->steps = steps;
    return status;
}

/* NULL if the block is better decoded. While one thread makes the steps, the others go on decoding.
 */
static const struct entry_steps *steps_for(struct automaton_scan *scan, const struct vocab *vocab,
                                           const struct block *block)
{
    struct codeword_automaton *automaton = scan->automaton;
    if (!scan->steps || scan->steps->vocab != vocab)
        scan->steps = slot_for(automaton, vocab);
    struct vocab_steps *slot = scan->steps;
    if (!slot || automaton->is_hopeless || spells_too_much(automaton->dfa, block))
        return NULL;
    if (slot->steps)
        return slot->steps;
    /* The DFA comes earlier, since it tells which blocks the steps would serve. */
    uint64_t entry_cost = scan->has_literal ? ENTRY_COST : ENTRY_COST_WITHOUT_LITERAL;
    uint64_t cost = (automaton->dfa ? entry_cost : 1) * vocab_size(vocab);
    if (atomic_fetch_add(&slot->decoded_bytes, block->plain_size) + block->plain_size < cost ||
        pthread_mutex_trylock(&automaton->lock))
        return NULL;
    if (!automaton->is_hopeless && prepare(automaton, slot))
        automaton->is_hopeless = true;
    pthread_mutex_unlock(&automaton->lock);
    return slot->steps;
}

bool automaton_scan_suits(const struct automaton_scan *scan, const struct block *block)
{
    return !scan->automaton->is_hopeless && scan->declined_blocks <= DECLINED_RUN &&
           !spells_too_much(scan->automaton->dfa, block);
}

/* Where the DFA stands in a block. Members of one size would tempt gcc to keep them in a vector. */
struct dfa_walk {
    size_t state;
    uint32_t accepted; /* so far */
    size_t after_word;
    uint32_t escapes; /* so far */
};

struct block_run {
    const struct line_dfa *dfa;
    const struct entry_steps *steps;
    const struct vocab_tables *tables;
    const struct block *block;
    struct block_coder *coder;
    struct spelled_index spelled; /* zeroed until it is needed */
    struct dfa_walk walk;
    uint32_t *indexes; /* of the codewords in which accepted lines end */
    size_t index_count;
};

static inline void take_step(struct dfa_walk *walk, const struct entry_effect *effect,
                             const uint16_t *maps)
{
    const uint16_t *map = maps + effect->maps[walk->after_word];
    /* Adding the map first leaves one load between a state and the next. */
    __asm__("" : "+r"(map));
    uint32_t value = map[walk->state];
    walk->state = (value & MAP_STATE_MASK) + effect->after;
    walk->accepted += (value >> MAP_ACCEPTED_SHIFT) + effect->accepted;
    walk->escapes += effect->escapes;
    walk->after_word = effect->ends_word;
}

static int step_over_spelled(struct block_run *run, bool is_word)
{
    const struct line_dfa *dfa = run->dfa;
    int status = run->spelled.text ? 0 : block_index_spelled(run->coder, run->block, &run->spelled);
    uint32_t ordinal = run->walk.escapes++;
    if (status || ordinal >= run->block->spelled_count)
        return status ? status : -EDAMAGED;
    struct bytes token = {run->spelled.text + run->spelled.sources[ordinal],
                          run->spelled.starts[ordinal + 1] - run->spelled.starts[ordinal] - 1};
    size_t state = run->walk.state;
    if (is_word && run->walk.after_word)
        state = dfa->steps[dfa->byte_columns[' '] * dfa->state_count + state];
    for (size_t at = 0; at < token.size && !line_dfa_is_settled(state);) {
        size_t length, column = line_dfa_column(dfa, token, at, &length);
        if (column == LINE_DFA_NO_COLUMN)
            return UNKNOWN_STEP;
        state = dfa->steps[column * dfa->state_count + state];
        at += length;
    }
    run->walk.state = state;
    run->walk.after_word = is_word;
    return 0;
}

/* Steps over any entry. One that holds escapes is taken apart until they stand alone. */
static int step_over_entry(struct block_run *run, uint32_t rank)
{
    for (;; rank = run->tables->links[rank].right) {
        size_t effect = run->steps->effect_of[rank];
        if (effect >= FIRST_EFFECT)
            take_step(&run->walk, &run->steps->effects[effect], run->steps->maps);
        if (effect != EFFECT_SPELLED)
            return effect == EFFECT_UNKNOWN ? UNKNOWN_STEP : 0;
        struct vocab_link link = run->tables->links[rank];
        if (!vocab_link_is_phrase(link))
            return step_over_spelled(run, link.right == VOCAB_LINK_ESCAPE_WORD);
        int status = step_over_entry(run, link.left);
        if (status)
            return status;
    }
}

/* `first` is the index in the block of the first rank. */
static inline __attribute__((always_inline)) int
step_over_ranks(struct block_run *run, const uint32_t *ranks, const uint16_t *found, size_t count,
                uint32_t first, bool lists)
{
    const struct entry_effect *effects = run->steps->effects;
    const uint16_t *maps = run->steps->maps;
    uint32_t *index = run->indexes + run->index_count;
    struct dfa_walk walk = run->walk;
    for (size_t i = 0; i < count; i++) {
        uint32_t accepted = walk.accepted;
        if (__builtin_expect(found[i] >= FIRST_EFFECT, 1)) {
            take_step(&walk, &effects[found[i]], maps);
        } else {
            run->walk = walk;
            int status = step_over_entry(run, ranks[i]);
            if (status)
                return status;
            walk = run->walk;
        }
        if (lists) {
            *index = first + (uint32_t)i;
            index += walk.accepted != accepted;
        }
    }
    run->walk = walk;
    run->index_count = (size_t)(index - run->indexes);
    return 0;
}

static int step_over_block(struct block_run *run, bool lists)
{
    struct bytes codewords = run->block->payload;
    struct dense_code code = vocab_code(run->steps->vocab);
    const uint16_t *effect_of = run->steps->effect_of;
    uint32_t ranks[CHUNK + KERNEL_SLACK], first = 0;
    uint16_t found[CHUNK + TRAITS_SLACK];
    int status = 0;
    for (size_t from = 0, to; from < codewords.size && !status; from = to) {
        to = codewords.size - from > CHUNK ? codeword_start(code, codewords.data, from + CHUNK)
                                           : codewords.size;
        for (size_t at = from; at < to; at += CACHE_LINE)
            __builtin_prefetch(codewords.data + at + 2 * CHUNK);
        size_t count = codewords_to_ranks(code, (struct bytes){codewords.data + from, to - from},
                                          run->steps->universe, ranks);
        if (count == SIZE_MAX)
            return UNKNOWN_STEP;
        /* The loads have a loop of their own, so that their misses overlap. */
        for (size_t done = 0; done < count; done += TRAITS_SLACK) {
#pragma GCC unroll 16
            for (size_t i = 0; i < TRAITS_SLACK; i++)
                ((volatile uint16_t *)found)[done + i] = effect_of[ranks[done + i]];
        }
        status = lists ? step_over_ranks(run, ranks, found, count, first, true)
                       : step_over_ranks(run, ranks, found, count, first, false);
        first += (uint32_t)count;
    }
    return status;
}

static int report_lines(struct automaton_scan *scan, const struct text_piece *piece,
                        const struct block_run *run)
{
    const struct vocab *vocab = run->steps->vocab;
    const uint8_t *traits = lexicon_traits_below(vocab, run->steps->universe);
    if (!traits)
        return -ENOMEM;
    int status = hit_lines_open_whole(scan->lines, piece, run->block,
                                      (struct bytes){traits, run->steps->universe});
    return status ? status
                  : hit_lines_follow_indexes(scan->lines, NULL, MARK_FIRST_LINE | MARK_INNER_LINE,
                                             run->index_count);
}

int automaton_scan_block(struct automaton_scan *scan, const struct text_piece *piece,
                         const struct block *block, bool *declined)
{
    const struct vocab *vocab = piece->block->segment->vocab;
    struct line_report *report = scan->lines->batch.report;
    const struct entry_steps *steps = steps_for(scan, vocab, block);
    *declined = !steps;
    if (*declined)
        return 0;
    *declined = scan->declined_blocks++ > DECLINED_RUN && scan->declined_blocks % DECLINED_RUN != 0;
    if (*declined)
        return 0;
    struct block_run run = {.dfa = scan->automaton->dfa,
                            .steps = steps,
                            .tables = vocab_grammar(vocab),
                            .block = block,
                            .coder = report->coder,
                            .indexes = scan->lines->indexes};
    bool only_counts = run.dfa->decides && !line_report_wanted(report);
    int status = step_over_block(&run, !only_counts);
    unsigned share = scan->has_literal ? ACCEPTED_SHARE : ACCEPTED_SHARE_WITHOUT_LITERAL;
    /* Decoding tells damage from a rank that is merely new. */
    *declined = status != 0 || run.walk.escapes != block->spelled_count ||
                run.index_count > block->newlines / share + 1 ||
                (!(piece->block->flags & TEXT_BLOCK_ENDS_LINE) && run.dfa->accepts[run.walk.state]);
    if (*declined)
        return 0;
    scan->declined_blocks = 0;
    if (only_counts)
        line_batch_count(&scan->lines->batch, run.walk.accepted);
    return run.index_count ? report_lines(scan, piece, &run) : 0;
}
