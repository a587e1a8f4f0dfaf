#include "codec/search/candidates/codeword_scan.h"

#include "codec/error.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* More codewords of one length than this defeat any buckets, so all of that length pass. */
    FITTED_PER_LENGTH_MAX = 12000,
    LAST_PLACE = FILTER_PLACES - 1,
};

/* A codeword, its stopper in the last place. */
struct digits {
    uint8_t at[FILTER_PLACES];
};

/* A run of codewords of one length, in order of rank, and the best way to cut it in two. Training
 * puts a word's phrases next to each other, so neighbours tend to share their first bytes. */
struct bucket {
    unsigned length;
    size_t first, end;
    double cost; /* the share of a text's codewords that it lets pass */
    size_t cut;
    double gain;
};

struct fitting {
    const struct rank_set *set;
    bool by_nibbles;
    struct digits *codewords;
    float *costs; /* scratch */
    struct bucket buckets[FILTER_BUCKETS];
    unsigned bucket_count;
};

/* The bytes that a growing bucket allows in each place. */
struct box {
    bool seen[FILTER_PLACES][256], low[FILTER_PLACES][16], high[FILTER_PLACES][16];
    unsigned bytes[FILTER_PLACES], lows[FILTER_PLACES], highs[FILTER_PLACES];
};

static inline void count_once(bool *seen, unsigned *count)
{
    *count += !*seen;
    *seen = true;
}

/* Adds a codeword, and returns how many the box then lets pass. */
static inline float widen(struct box *box, struct digits codeword, bool by_nibbles)
{
    unsigned volume = 1;
    for (unsigned place = 0; place < FILTER_PLACES; place++) {
        uint8_t byte = codeword.at[place];
        if (by_nibbles) {
            count_once(&box->low[place][byte & 15], &box->lows[place]);
            count_once(&box->high[place][byte >> 4], &box->highs[place]);
            volume *= box->lows[place] * box->highs[place];
        } else {
            count_once(&box->seen[place][byte], &box->bytes[place]);
            volume *= box->bytes[place];
        }
    }
    return (float)volume;
}

static struct bucket weigh(const struct fitting *fitting, unsigned length, size_t first, size_t end)
{
    struct box box = {0};
    for (size_t i = end; i-- > first;)
        fitting->costs[i] = widen(&box, fitting->codewords[i], fitting->by_nibbles);
    box = (struct box){0};
    float whole = fitting->costs[first], best = whole;
    size_t cut = first;
    for (size_t i = first + 1; i < end; i++) {
        float both =
            widen(&box, fitting->codewords[i - 1], fitting->by_nibbles) + fitting->costs[i];
        if (both < best) {
            best = both;
            cut = i;
        }
    }
    double share = fitting->set->shares[length - 1];
    return (struct bucket){length, first, end, whole * share, cut, (whole - best) * share};
}

/* Cuts the buckets that gain most until there are `most`. Returns the gain. */
static double cut_buckets(struct fitting *fitting, unsigned most)
{
    double gain = 0;
    while (fitting->bucket_count > 0 && fitting->bucket_count < most) {
        struct bucket *best = fitting->buckets;
        for (unsigned i = 1; i < fitting->bucket_count; i++)
            if (fitting->buckets[i].gain > best->gain)
                best = &fitting->buckets[i];
        if (best->gain <= 0)
            break;
        gain += best->gain;
        fitting->buckets[fitting->bucket_count++] =
            weigh(fitting, best->length, best->cut, best->end);
        *best = weigh(fitting, best->length, best->first, best->cut);
    }
    return gain;
}

static void choose_buckets(struct fitting *fitting, double group_cost)
{
    cut_buckets(fitting, FILTER_GROUP_SIZE);
    for (unsigned most = 2 * FILTER_GROUP_SIZE; most <= FILTER_BUCKETS; most += FILTER_GROUP_SIZE) {
        double cost = 0;
        for (unsigned i = 0; i < fitting->bucket_count; i++)
            cost += fitting->buckets[i].cost;
        struct fitting wider = *fitting;
        if (cost < group_cost || cut_buckets(&wider, most) < group_cost)
            return;
        *fitting = wider;
    }
}

/* Places before the codeword are 0. */
static struct digits digits_of(struct dense_code code, uint32_t rank)
{
    struct digits digits = {{0}};
    dense_encode(code, rank, digits.at + FILTER_PLACES - dense_short_length(code, rank));
    return digits;
}

/* A shorter codeword comes after a stopper, and that after anything. */
static void allow_before(struct byte_filter *filter, unsigned bucket, struct dense_code code,
                         unsigned length)
{
    for (unsigned place = 0; place + length < FILTER_PLACES; place++)
        byte_filter_allow(filter, bucket, place, place + length == LAST_PLACE ? code.c : 0, 255);
}

static void allow_length(struct byte_filter *filter, unsigned bucket, struct dense_code code,
                         unsigned length)
{
    allow_before(filter, bucket, code, length);
    for (unsigned place = FILTER_PLACES - length; place < LAST_PLACE; place++)
        byte_filter_allow(filter, bucket, place, 0, code.c - 1);
    byte_filter_allow(filter, bucket, LAST_PLACE, code.c, 255);
}

static void allow_bucket(struct byte_filter *filter, const struct fitting *fitting, unsigned index)
{
    const struct bucket *bucket = &fitting->buckets[index];
    if (bucket->first == bucket->end)
        allow_length(filter, index, fitting->set->code, bucket->length);
    else
        allow_before(filter, index, fitting->set->code, bucket->length);
    for (size_t i = bucket->first; i < bucket->end; i++)
        for (unsigned place = FILTER_PLACES - bucket->length; place < FILTER_PLACES; place++)
            byte_filter_allow(filter, index, place, fitting->codewords[i].at[place],
                              fitting->codewords[i].at[place]);
}

/* Gives the members of one length a first bucket, from codewords[first] on, and returns its end.
 * An empty bucket stands for the whole length. */
static size_t add_length(struct fitting *fitting, unsigned length, size_t first)
{
    const struct rank_set *set = fitting->set;
    uint64_t from = length > 1 ? dense_capacity(set->code, length - 1) : 0;
    uint64_t to = dense_capacity(set->code, length);
    size_t end = first;
    for (uint64_t word = from / 64; word * 64 < to && word * 64 < set->universe; word++) {
        for (uint64_t bits = set->bits[word]; bits; bits &= bits - 1) {
            uint64_t rank = word * 64 + (unsigned)__builtin_ctzll(bits);
            if (rank < from || rank >= to)
                continue;
            if (end - first == FITTED_PER_LENGTH_MAX) {
                fitting->buckets[fitting->bucket_count++] = (struct bucket){
                    .length = length, .cost = (double)(to - from) * set->shares[length - 1]};
                return first;
            }
            fitting->codewords[end++] = digits_of(set->code, (uint32_t)rank);
        }
    }
    if (end > first)
        fitting->buckets[fitting->bucket_count++] = weigh(fitting, length, first, end);
    return end;
}

int codeword_filter_fit(const struct rank_set *set, struct byte_filter *filter, double *passing)
{
    byte_filter_init(filter);
    size_t room = DENSE_CODEWORD_MAX * FITTED_PER_LENGTH_MAX;
    room = set->count < room ? set->count + 1 : room;
    struct fitting fitting = {.set = set,
                              .by_nibbles = filter->kernels->by_nibbles,
                              .codewords = calloc(room, sizeof *fitting.codewords),
                              .costs = calloc(room, sizeof *fitting.costs)};
    int status = fitting.codewords && fitting.costs ? 0 : -ENOMEM;
    size_t used = 0;
    for (unsigned length = 1; length <= DENSE_CODEWORD_MAX && !status; length++)
        used = add_length(&fitting, length, used);
    choose_buckets(&fitting, filter->kernels->group_cost);
    *passing = 0;
    for (unsigned i = 0; i < fitting.bucket_count; i++) {
        allow_bucket(filter, &fitting, i);
        *passing += fitting.buckets[i].cost;
    }
    byte_filter_coarsen(filter);
    free(fitting.codewords);
    free(fitting.costs);
    return status;
}

size_t codeword_scan(const struct rank_set *set, const struct byte_filter *filter,
                     struct bytes codewords, uint16_t *ends)
{
    size_t count = byte_filter_scan(filter, codewords, ends);
    return count ? filter->kernels->members(set->code, rank_set_bits(set), codewords.data, ends,
                                            count)
                 : 0;
}

void codeword_filter_fit_newer(const struct rank_set *set, struct byte_filter *filter)
{
    struct dense_code code = set->code;
    byte_filter_init(filter);
    if (set->universe >= dense_capacity(code, DENSE_CODEWORD_MAX))
        return;
    unsigned shortest = dense_short_length(code, set->universe);
    if (shortest < DENSE_CODEWORD_MAX) {
        for (unsigned length = shortest; length <= DENSE_CODEWORD_MAX; length++)
            allow_length(filter, length, code, length);
        return;
    }
    /* Codewords of one length sort as their ranks do. */
    struct digits first = digits_of(code, set->universe);
    byte_filter_allow(filter, 0, 0, first.at[0], first.at[0]);
    byte_filter_allow(filter, 0, 1, first.at[1], code.c - 1);
    byte_filter_allow(filter, 1, 0, first.at[0] + 1U, code.c - 1);
    byte_filter_allow(filter, 1, 1, 0, code.c - 1);
    for (unsigned bucket = 0; bucket < 2; bucket++)
        byte_filter_allow(filter, bucket, LAST_PLACE, code.c, 255);
}

bool codeword_scan_finds_newer(const struct rank_set *set, const struct byte_filter *filter,
                               struct bytes codewords, uint16_t *scratch)
{
    size_t candidates = byte_filter_scan(filter, codewords, scratch);
    for (size_t i = 0; i < candidates; i++) {
        uint32_t rank = codeword_rank_at(set->code, codewords.data, scratch[i]);
        if (rank >= set->universe && rank != UINT32_MAX)
            return true;
    }
    return false;
}
