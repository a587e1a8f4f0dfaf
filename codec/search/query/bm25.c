#include "codec/search/query/bm25.h"

#include <math.h>

static const double SATURATION = 1.2;     /* k1 */
static const double LENGTH_WEIGHT = 0.75; /* b */

double bm25_term_score(struct bm25_collection collection, uint64_t holders, uint64_t frequency,
                       uint64_t length)
{
    if (frequency == 0)
        return 0;
    double documents = (double)collection.documents, count = (double)frequency;
    double rarity = log1p((documents - (double)holders + 0.5) / ((double)holders + 0.5));
    double relative_length =
        collection.words ? (double)length * documents / (double)collection.words : 1;
    double damping = SATURATION * (1 - LENGTH_WEIGHT + LENGTH_WEIGHT * relative_length);
    return rarity * count * (SATURATION + 1) / (count + damping);
}
