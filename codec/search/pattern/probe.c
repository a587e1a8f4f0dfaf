#include "codec/search/pattern/probe.h"

#include "codec/search/fold.h"

#include <endian.h>
#include <string.h>

/* The compiler maps this to the baseline vectors of any machine. */
typedef uint8_t lanes __attribute__((vector_size(16)));

enum {
    CASE_BIT = 'a' - 'A',
    /* A probe less rare than this would stop at most lines, and is not worth its cost. */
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

static void pick_rare_places(struct probe *probe)
{
    unsigned best[2] = {0, 0};
    probe->rare[0] = probe->rare[1] = 0;
    for (size_t i = 0; i < probe->size; i++) {
        unsigned score = 1 + rarity(probe->bytes[i]);
        if (score > best[0]) {
            best[1] = best[0];
            probe->rare[1] = probe->rare[0];
        }
        if (score > best[1]) {
            size_t rank = score <= best[0];
            best[rank] = score;
            probe->rare[rank] = i;
        }
    }
}

void probe_for_bytes(struct bytes bytes, struct probe *probe)
{
    *probe = (struct probe){.size = bytes.size};
    memcpy(probe->bytes, bytes.data, bytes.size);
    pick_rare_places(probe);
}

static unsigned total_rarity(const struct probe *probe)
{
    unsigned total = 0;
    for (size_t i = 0; i < probe->size; i++)
        total += 6 + rarity(probe->bytes[i]) / 2;
    return total;
}

static void keep_if_rarer(struct probe *candidate, struct probe *best)
{
    if (total_rarity(candidate) > total_rarity(best))
        *best = *candidate;
    candidate->size = 0;
}

/* Considers each stretch of the literal whose characters have no case, or only ASCII cases. */
static void consider_literal(const struct need_literal *literal, struct probe *best)
{
    struct probe stretch = {0};
    struct bytes text = literal->text;
    for (size_t at = 0, length; at < text.size && at < 4 * PROBE_SIZE_MAX; at += length) {
        uint32_t code_point, variants[FOLD_VARIANTS_MAX] = {0};
        length = character_decode(text.data + at, text.size - at, &code_point);
        size_t cases = literal->fold_case ? fold_variants(code_point, variants) : 1;
        bool usable = cases == 1 || (cases == 2 && variants[0] < 0x80);
        if (!usable || stretch.size + length > PROBE_SIZE_MAX)
            keep_if_rarer(&stretch, best);
        for (size_t i = 0; usable && i < length; i++, stretch.size++) {
            stretch.masks[stretch.size] = cases == 2 ? CASE_BIT : 0;
            stretch.bytes[stretch.size] = text.data[at + i] | stretch.masks[stretch.size];
        }
    }
    keep_if_rarer(&stretch, best);
}

void probe_for_need(const struct need *need, struct probe *probe)
{
    *probe = (struct probe){0};
    if (need->kind == NEED_LITERAL)
        consider_literal(&need->literal, probe);
    for (size_t i = 0; need->kind == NEED_ALL && i < need->part_count; i++)
        if (need->parts[i].kind == NEED_LITERAL)
            consider_literal(&need->parts[i].literal, probe);
    if (total_rarity(probe) < RARITY_MIN)
        probe->size = 0;
    pick_rare_places(probe);
}

static bool agrees(const struct probe *probe, const uint8_t *text)
{
    for (size_t i = 0; i < probe->size; i++)
        if ((text[i] | probe->masks[i]) != probe->bytes[i])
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
static bool confirm(const struct probe *probe, const uint8_t *text, size_t at, uint64_t hits,
                    size_t *offset)
{
    for (hits = le64toh(hits) & 0x0101010101010101; hits; hits &= hits - 1) {
        *offset = at + (size_t)__builtin_ctzll(hits) / 8;
        if (agrees(probe, text + *offset))
            return true;
    }
    return false;
}

bool probe_find(const struct probe *probe, struct bytes text, size_t from, size_t *offset)
{
    if (from + probe->size > text.size)
        return false;
    size_t end = text.size - probe->size + 1; /* of the places where it may start */
    if (end - from < sizeof(lanes)) {
        for (*offset = from; *offset < end; ++*offset)
            if (agrees(probe, text.data + *offset))
                return true;
        return false;
    }
    size_t a = probe->rare[0], b = probe->rare[1], last = end - sizeof(lanes);
    lanes mask_a = (lanes){0} + probe->masks[a], byte_a = (lanes){0} + probe->bytes[a];
    lanes mask_b = (lanes){0} + probe->masks[b], byte_b = (lanes){0} + probe->bytes[b];
    for (size_t next = from; next < end; next += sizeof(lanes)) {
        size_t at = next < last ? next : last; /* the last round overlaps the one before */
        lanes hits = (lanes)(((load_lanes(text.data + at + a) | mask_a) == byte_a) &
                             ((load_lanes(text.data + at + b) | mask_b) == byte_b));
        uint64_t halves[2];
        memcpy(halves, &hits, sizeof halves);
        if ((halves[0] | halves[1]) && (confirm(probe, text.data, at, halves[0], offset) ||
                                        confirm(probe, text.data, at + 8, halves[1], offset)))
            return true;
    }
    return false;
}
