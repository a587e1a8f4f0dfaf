#include "codec/search/regex/prefilter.h"

#include "codec/search/fold.h"

#include <endian.h>
#include <string.h>

/* The compiler maps this to the baseline vectors of any machine. */
typedef uint8_t lanes __attribute__((vector_size(16)));

enum {
    CASE_BIT = 'a' - 'A',
    /* A prefilter less rare than this would stop at most lines, and is not worth its cost. */
    RARITY_MIN = 22,
};

/* A guess at how seldom a byte occurs in prose and code; the larger, the rarer. */
static unsigned rarity(uint8_t byte)
{
    static const char common[] = " etaoinsrlhdcu\t_mfp,.gwyb0v1-k()=x2;/*\"";
    if (byte >= 0x80)
        return byte >= 0xc0 ? 2 : 20;
    const char *found = byte ? strchr(common, byte) : NULL;
    return found ? (unsigned)(found - common) : sizeof common;
}

static void pick_rare_places(struct prefilter *prefilter)
{
    unsigned best[2] = {0, 0};
    prefilter->rare[0] = prefilter->rare[1] = 0;
    for (size_t i = 0; i < prefilter->size; i++) {
        unsigned score = 1 + rarity(prefilter->bytes[i]);
        if (score > best[0]) {
            best[1] = best[0];
            prefilter->rare[1] = prefilter->rare[0];
        }
        if (score > best[1]) {
            size_t rank = score <= best[0];
            best[rank] = score;
            prefilter->rare[rank] = i;
        }
    }
}

void prefilter_for_bytes(struct bytes bytes, struct prefilter *prefilter)
{
    *prefilter = (struct prefilter){.size = bytes.size};
    memcpy(prefilter->bytes, bytes.data, bytes.size);
    pick_rare_places(prefilter);
}

static unsigned total_rarity(const struct prefilter *prefilter)
{
    unsigned total = 0;
    for (size_t i = 0; i < prefilter->size; i++)
        total += 6 + rarity(prefilter->bytes[i]) / 2;
    return total;
}

static void keep_if_rarer(struct prefilter *candidate, struct prefilter *best)
{
    if (total_rarity(candidate) > total_rarity(best))
        *best = *candidate;
    candidate->size = 0;
}

/* Considers each stretch of the literal whose characters have no case, or only ASCII cases. */
static void consider_literal(const struct need_literal *literal, struct prefilter *best)
{
    struct prefilter stretch = {0};
    struct bytes text = literal->text;
    for (size_t at = 0, length; at < text.size && at < 4 * PREFILTER_SIZE_MAX; at += length) {
        uint32_t code_point, variants[FOLD_VARIANTS_MAX] = {0};
        length = character_decode(text.data + at, text.size - at, &code_point);
        size_t cases = literal->fold_case ? fold_variants(code_point, variants) : 1;
        bool usable = cases == 1 || (cases == 2 && variants[0] < 0x80);
        if (!usable || stretch.size + length > PREFILTER_SIZE_MAX)
            keep_if_rarer(&stretch, best);
        for (size_t i = 0; usable && i < length; i++, stretch.size++) {
            stretch.masks[stretch.size] = cases == 2 ? CASE_BIT : 0;
            stretch.bytes[stretch.size] = text.data[at + i] | stretch.masks[stretch.size];
        }
    }
    keep_if_rarer(&stretch, best);
}

void prefilter_for_need(const struct need *need, struct prefilter *prefilter)
{
    *prefilter = (struct prefilter){0};
    if (need->kind == NEED_LITERAL)
        consider_literal(&need->literal, prefilter);
    for (size_t i = 0; need->kind == NEED_ALL && i < need->part_count; i++)
        if (need->parts[i].kind == NEED_LITERAL)
            consider_literal(&need->parts[i].literal, prefilter);
    if (total_rarity(prefilter) < RARITY_MIN)
        prefilter->size = 0;
    pick_rare_places(prefilter);
}

static bool agrees(const struct prefilter *prefilter, const uint8_t *text)
{
    for (size_t i = 0; i < prefilter->size; i++)
        if ((text[i] | prefilter->masks[i]) != prefilter->bytes[i])
            return false;
    return true;
}

static lanes load_lanes(const uint8_t *text)
{
    lanes loaded;
    memcpy(&loaded, text, sizeof loaded);
    return loaded;
}

/* Checks the places from `at` on that `hits` marks with a byte of ones. */
static bool confirm(const struct prefilter *prefilter, const uint8_t *text, size_t at,
                    uint64_t hits, size_t *offset)
{
    for (hits = le64toh(hits) & 0x0101010101010101; hits; hits &= hits - 1) {
        *offset = at + (size_t)__builtin_ctzll(hits) / 8;
        if (agrees(prefilter, text + *offset))
            return true;
    }
    return false;
}

bool prefilter_find(const struct prefilter *prefilter, struct bytes text, size_t from,
                    size_t *offset)
{
    if (from + prefilter->size > text.size)
        return false;
    size_t end = text.size - prefilter->size + 1; /* of the places where it may start */
    if (end - from < sizeof(lanes)) {
        for (*offset = from; *offset < end; ++*offset)
            if (agrees(prefilter, text.data + *offset))
                return true;
        return false;
    }
    size_t a = prefilter->rare[0], b = prefilter->rare[1], last = end - sizeof(lanes);
    lanes mask_a = (lanes){0} + prefilter->masks[a], byte_a = (lanes){0} + prefilter->bytes[a];
    lanes mask_b = (lanes){0} + prefilter->masks[b], byte_b = (lanes){0} + prefilter->bytes[b];
    for (size_t next = from; next < end; next += sizeof(lanes)) {
        size_t at = next < last ? next : last; /* the last round overlaps the one before */
        lanes hits = (lanes)(((load_lanes(text.data + at + a) | mask_a) == byte_a) &
                             ((load_lanes(text.data + at + b) | mask_b) == byte_b));
        uint64_t halves[2];
        memcpy(halves, &hits, sizeof halves);
        if ((halves[0] | halves[1]) && (confirm(prefilter, text.data, at, halves[0], offset) ||
                                        confirm(prefilter, text.data, at + 8, halves[1], offset)))
            return true;
    }
    return false;
}
