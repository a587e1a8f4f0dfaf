#include "codec/search/regex/charset.h"

#include "codec/token.h"

#include <stdlib.h>
#include <string.h>

static bool has_bit(const uint32_t ascii[4], uint32_t character)
{
    return ascii[character / 32] >> character % 32 & 1;
}

static void set_bit(uint32_t ascii[4], uint32_t character)
{
    ascii[character / 32] |= 1U << character % 32;
}

static bool names_wide_key(const struct charset *set, uint32_t key)
{
    size_t low = 0, high = set->range_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (set->ranges[middle][1] < key)
            low = middle + 1;
        else
            high = middle;
    }
    if (low < set->range_count && set->ranges[low][0] <= key)
        return true;
    for (uint32_t rest = set->classes; rest; rest &= rest - 1)
        if (character_in_class(key, (enum character_class)__builtin_ctz(rest)))
            return true;
    return false;
}

bool charset_has(const struct charset *set, enum case_rule rule, uint32_t code_point)
{
    if (code_point < 0x80)
        return has_bit(set->ascii, code_point);
    if (set->flags & CHARSET_ALL_WIDE)
        return true;
    if (code_point >= CHARACTER_STRAY)
        return false;
    uint32_t key = case_key(rule, code_point);
    if (key < 0x80)
        return has_bit(set->ascii, key);
    return names_wide_key(set, key) != ((set->flags & CHARSET_NEGATED) != 0);
}

size_t charset_list(const struct charset *set, enum case_rule rule,
                    uint32_t members[CHARSET_LISTED_MAX])
{
    size_t count = 0;
    if (set->flags || set->classes || has_bit(set->ascii, '\n'))
        return 0;
    for (uint32_t character = 0; character < 0x80; character++) {
        if (!has_bit(set->ascii, character) || case_key(rule, character) != character)
            continue;
        if (count == CHARSET_LISTED_MAX)
            return 0;
        members[count++] = character;
    }
    for (size_t i = 0; i < set->range_count; i++) {
        for (uint32_t key = set->ranges[i][0]; key <= set->ranges[i][1]; key++) {
            if (count == CHARSET_LISTED_MAX)
                return 0;
            members[count++] = key;
        }
    }
    return count;
}

bool character_within_token(uint32_t key, enum case_rule rule)
{
    uint32_t variants[FOLD_VARIANTS_MAX] = {key};
    size_t count = rule == CASE_EXACT ? 1 : fold_variants(key, variants);
    for (size_t i = 0; i < count; i++)
        if (variants[i] >= CHARACTER_STRAY || token_class_of(variants[i]) != TOKEN_WORD)
            return false;
    return true;
}

bool charset_within_token(const struct charset *set, enum case_rule rule)
{
    if (set->flags || set->classes)
        return false;
    for (uint32_t character = 0; character < 0x80; character++)
        if (has_bit(set->ascii, character) && !character_within_token(character, rule))
            return false;
    for (size_t i = 0; i < set->range_count; i++)
        for (uint32_t key = set->ranges[i][0]; key <= set->ranges[i][1]; key++)
            if (!character_within_token(key, rule))
                return false;
    return true;
}

bool charset_outside_words(const struct charset *set)
{
    for (uint32_t character = 0; character < 0x80; character++)
        if (has_bit(set->ascii, character) && word_character(character))
            return false;
    if (set->flags == CHARSET_NEGATED)
        return set->classes >> CLASS_ALNUM & 1;
    uint32_t blanks = 1U << CLASS_BLANK | 1U << CLASS_SPACE;
    return !set->flags && !(set->classes & ~blanks) && set->range_count == 0;
}

void charset_add_range(struct charset_builder *builder, uint32_t first, uint32_t last)
{
    for (; first <= last && first < 0x80; first++)
        set_bit(builder->ascii, first);
    if (first <= last)
        buffer_put(&builder->ranges, (uint32_t[2]){first, last}, sizeof(uint32_t[2]));
}

void charset_add_class(struct charset_builder *builder, enum character_class which)
{
    for (uint32_t character = 0; character < 0x80; character++)
        if (character_in_class(character, which))
            set_bit(builder->ascii, character);
    if (which != CLASS_DIGIT && which != CLASS_XDIGIT)
        builder->classes |= 1U << which;
}

/* Sorts the ranges, joins those that overlap and returns how many remain. */
static uint32_t merge_ranges(struct buffer *buffer)
{
    uint32_t(*ranges)[2] = (void *)buffer->data;
    size_t count = buffer->size / sizeof *ranges;
    if (count == 0)
        return 0;
    qsort(ranges, count, sizeof *ranges, compare_u32);
    uint32_t last = 0;
    for (size_t i = 1; i < count; i++) {
        if (ranges[i][0] > ranges[last][1])
            memmove(ranges[++last], ranges[i], sizeof *ranges);
        else if (ranges[i][1] > ranges[last][1])
            ranges[last][1] = ranges[i][1];
    }
    return last + 1;
}

static void finish_ascii(const struct charset_builder *builder, enum case_rule rule,
                         uint32_t ascii[4])
{
    /* The two cases of a letter are the same bit of neighbouring words. */
    const uint32_t letters = ((1U << 26) - 1) << 'A' % 32;
    uint32_t *upper = &ascii['A' / 32], *lower = &ascii['a' / 32];
    bool negated = builder->flags & CHARSET_NEGATED;
    memcpy(ascii, builder->ascii, sizeof builder->ascii);
    /* Under CASE_FOLD it is not known whether case counts here, so the set errs on the large side:
     * folded if it is positive, and as written if it is negated. */
    bool both_ways = rule == CASE_FOLD && !negated;
    if (both_ways)
        *upper |= *lower & letters;
    if (both_ways || rule == CASE_UPPER)
        *lower = (*lower & ~letters) | (*upper & letters);
    for (size_t i = 0; negated && i < 4; i++)
        ascii[i] = ~ascii[i];
}

void charset_finish(struct charset_builder *builder, enum case_rule rule, struct buffer *out)
{
    struct charset set = {.flags = builder->flags, .classes = builder->classes};
    finish_ascii(builder, rule, set.ascii);
    set.range_count = merge_ranges(&builder->ranges);
    buffer_put(out, &set, sizeof set);
    buffer_put(out, builder->ranges.data, set.range_count * sizeof set.ranges[0]);
    out->failed |= builder->ranges.failed;
    buffer_free(&builder->ranges);
}
