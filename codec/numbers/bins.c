/* The values are sorted, and neighbours are joined greedily while that is clearly cheaper. Dynamic
 * programming then finds the best bins among the few ranges that are left. */
#include "codec/numbers/bins.h"

#include <math.h>

enum {
    RADIX_BITS = 8,
    INSERTION_MAX = 24,
    RANGES_MAX = 1024,      /* that the exact search takes */
    RANGES_JOINED_MAX = 24, /* into one bin by it */
    BIN_COST = 9,           /* bits for a bin's size and weight */
};

static void insertion_sort(uint64_t *keys, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        uint64_t key = keys[i];
        size_t at = i;
        for (; at > 0 && keys[at - 1] > key; at--)
            keys[at] = keys[at - 1];
        keys[at] = key;
    }
}

/* Sorts keys of at most `width` bits, by their highest digit first. */
static void sort_keys(uint64_t *keys, uint64_t *spare, size_t count, unsigned width)
{
    if (count <= INSERTION_MAX) {
        insertion_sort(keys, count);
        return;
    }
    unsigned shift = width > RADIX_BITS ? width - RADIX_BITS : 0;
    uint16_t places[(1 << RADIX_BITS) + 1] = {0};
    for (size_t i = 0; i < count; i++)
        places[(uint8_t)(keys[i] >> shift) + 1]++;
    for (size_t digit = 0; digit < 1 << RADIX_BITS; digit++)
        places[digit + 1] += places[digit];
    for (size_t i = 0; i < count; i++)
        spare[places[(uint8_t)(keys[i] >> shift)]++] = keys[i];
    memcpy(keys, spare, count * sizeof *keys);
    for (size_t start = 0, end; shift && start < count; start = end) {
        end = places[(uint8_t)(keys[start] >> shift)];
        uint64_t differing = 0;
        for (size_t i = start + 1; i < end; i++)
            differing |= keys[i] ^ keys[start];
        if (differing)
            sort_keys(keys + start, spare, end - start, number_width(differing));
    }
}

/* What a range's values cost as one bin, less the same amount for each value of any bin. */
static inline float cost_of_values(int64_t lowest, int64_t highest, uint32_t count)
{
    unsigned bits = number_width((uint64_t)(highest - lowest));
    return bits > BIN_BITS_MAX ? INFINITY : (float)count * ((float)bits - rough_log2(count));
}

static inline float cost_of_bin(int64_t lowest, int64_t lowest_before)
{
    unsigned width = number_width((uint64_t)(lowest - lowest_before));
    return (float)(BIN_COST + width + 2 * number_width(width));
}

/* Joins ranges where that costs less than `share` of what another bin would. */
static size_t join_greedily(struct value_range *ranges, size_t count, float share)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        struct value_range range = ranges[i];
        for (; kept > 0; kept--) {
            const struct value_range *last = &ranges[kept - 1];
            float cost = cost_of_values(last->lowest, range.highest, last->count + range.count);
            if (cost > last->cost + range.cost + share * cost_of_bin(range.lowest, last->lowest))
                break;
            range =
                (struct value_range){last->lowest, range.highest, last->count + range.count, cost};
        }
        ranges[kept++] = range;
    }
    return kept;
}

static size_t list_distinct(const int64_t *values, size_t count, struct histogram_work *work)
{
    int64_t lowest = INT64_MAX, highest = INT64_MIN;
    for (size_t i = 0; i < count; i++) {
        lowest = values[i] < lowest ? values[i] : lowest;
        highest = values[i] > highest ? values[i] : highest;
    }
    uint64_t *keys = work->sorted[0];
    for (size_t i = 0; i < count; i++)
        keys[i] = (uint64_t)(values[i] - lowest);
    sort_keys(keys, work->sorted[1], count, number_width((uint64_t)(highest - lowest)));
    size_t distinct = 0;
    for (size_t start = 0, end = 0; start < count; start = end) {
        while (end < count && keys[end] == keys[start])
            end++;
        int64_t value = lowest + (int64_t)keys[start];
        uint32_t uses = (uint32_t)(end - start);
        work->ranges[distinct++] =
            (struct value_range){value, value, uses, cost_of_values(0, 0, uses)};
    }
    return distinct;
}

static void join_exactly(const struct value_range *ranges, size_t count,
                         struct histogram *histogram)
{
    float best[RANGES_MAX + 1]; /* for the ranges before each */
    struct {
        uint16_t first, values, bins;
    } last[RANGES_MAX + 1]; /* of that: its last bin, and how many there are */
    best[0] = 0;
    last[0].first = last[0].values = last[0].bins = 0;
    for (size_t end = 1; end <= count; end++) {
        best[end] = INFINITY;
        last[end] = last[0];
        uint32_t values = 0;
        for (size_t first = end; first-- > 0 && end - first <= RANGES_JOINED_MAX;) {
            values += ranges[first].count;
            int64_t lowest = ranges[first].lowest;
            float cost = best[first] + cost_of_values(lowest, ranges[end - 1].highest, values) +
                         cost_of_bin(lowest, first ? ranges[last[first].first].lowest
                                                   : (lowest < 0 ? 2 * lowest : 0));
            if (cost < best[end]) {
                best[end] = cost;
                last[end].first = (uint16_t)first;
                last[end].values = (uint16_t)values;
                last[end].bins = last[first].bins + 1;
            }
        }
    }
    histogram->count = last[count].bins < BINS_MAX ? last[count].bins : 0;
    histogram->cost = histogram->count == last[count].bins ? best[count] : INFINITY;
    for (size_t end = count, bin = histogram->count; bin-- > 0; end = last[end].first) {
        int64_t lowest = ranges[last[end].first].lowest;
        histogram->bins[bin] = (struct bin){
            lowest, last[end].values, number_width((uint64_t)(ranges[end - 1].highest - lowest))};
    }
}

void histogram_fit(const int64_t *values, size_t count, size_t total, struct histogram_work *work,
                   struct histogram *histogram)
{
    size_t ranges = count ? list_distinct(values, count, work) : 0;
    histogram->cost = INFINITY;
    /* Each round is more eager to join, until few enough bins are left. */
    for (unsigned eagerness = 1; isinf(histogram->cost) && eagerness; eagerness <<= 2) {
        ranges = join_greedily(work->ranges, ranges, 0.4F * (float)eagerness);
        if (ranges <= RANGES_MAX)
            join_exactly(work->ranges, ranges, histogram);
    }
    histogram->cost += (float)count * rough_log2((uint32_t)total);
}

unsigned histogram_normalize(struct histogram *histogram)
{
    struct bin *bins = histogram->bins, *end = bins + histogram->count, *heaviest = bins;
    if (histogram->count == 1) {
        bins->weight = 1;
        return 0;
    }
    uint32_t total = 0;
    for (struct bin *bin = bins; bin < end; bin++)
        total += bin->weight;
    /* More states are more exact, but take longer to describe and to set up. */
    unsigned state_bits = number_width(total / 8), fewest = number_width(histogram->count) + 1;
    state_bits = state_bits > 8 ? 8 : state_bits;
    state_bits = state_bits < fewest ? fewest : state_bits;
    uint32_t size = 1U << state_bits, dealt = 0;
    for (struct bin *bin = bins; bin < end; bin++) {
        uint32_t weight = (bin->weight * size + total / 2) / total;
        dealt += bin->weight = weight ? weight : 1;
    }
    do {
        for (struct bin *bin = bins; bin < end; bin++)
            heaviest = bin->weight > heaviest->weight ? bin : heaviest;
        uint32_t change = dealt > size ? UINT32_MAX : size - dealt;
        heaviest->weight += change;
        dealt += change;
    } while (dealt != size);
    return state_bits;
}
