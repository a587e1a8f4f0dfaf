/* A query plan for one vocabulary: the entries that pass the cheapest probe (probe.h), and the
 * filter that finds their codewords. Immutable once made. */
#ifndef CODEC_SEARCH_CANDIDATES_PLAN_H
#define CODEC_SEARCH_CANDIDATES_PLAN_H

#include "codec/search/candidates/codeword_scan.h"
#include "codec/search/candidates/lexicon.h"

enum {
    NEIGHBOURS_MAX = 3
};

struct plan {
    const struct vocab *vocab;
    const uint8_t *traits;
    const struct token_probe *probe; /* the one that looks cheapest */
    struct rank_set set;             /* the entries that hold a token which passes it */
    struct byte_filter filter, newer_filter;
    /* What it costs more to look up every codeword than to run the filter, for each of their bytes.
     * The unit is the time to decode one plain byte. */
    double sweep_cost;
    /* The same for other probes, where the first is common. A line that meets the need has a member
     * of each, or a spelled token. None has a smaller universe than `set`. */
    struct rank_set neighbours[NEIGHBOURS_MAX];
    const struct token_probe *neighbour_probes[NEIGHBOURS_MAX];
    ptrdiff_t neighbour_reaches[NEIGHBOURS_MAX]; /* probe_reach from `probe` */
    size_t neighbour_count;
    bool has_reach; /* some reach is not 0 */
    bool selective; /* most lines lack some neighbour */
};

/* There is at least one probe. */
int plan_init(struct plan *plan, const struct probes *probes, const struct vocab *vocab);
void plan_free(struct plan *plan);

#endif
