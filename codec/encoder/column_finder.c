#include "codec/encoder/column_finder.h"

#include <endian.h>
#include <errno.h>
#include <stdlib.h>

enum {
    BYTES_PER_NUMBER_MAX = 100, /* text with fewer runs of digits is not looked at */
    LINES_PROBED = 16,
    GROUP_BITS = 12,
    PLACES_AFTER_LABEL = 30, /* the rest of a longer list is one column */
    COLUMN_MIN = 24,         /* fewer numbers do not pay for the description of their code */
};

/* What the numbers of a column have in common. Two roles may share a hash at no more cost than
 * some space, but a column stores its affixes once, so those are compared in full. */
struct group_key {
    uint64_t role;
    uint64_t prefix, suffix; /* their bytes, which are never 0 */
};

/* The numbers that have one key. */
struct number_group {
    struct group_key key;
    uint64_t last; /* value */
    uint32_t count;
    bool varies;
    uint8_t column;
};

struct column_finder {
    struct columns columns;
    uint64_t digits[TOKENIZER_CHUNKS + 1]; /* one bit for each byte */
    uint16_t group_of[NUMBERS_MAX];
    struct number_group groups[1 << GROUP_BITS];
    uint32_t group_count;
};

int column_finder_create(struct column_finder **finder)
{
    *finder = malloc(sizeof **finder);
    return *finder ? 0 : -ENOMEM;
}

void column_finder_destroy(struct column_finder *finder)
{
    free(finder);
}

static inline uint64_t mix(uint64_t hash, uint64_t more)
{
    hash = (hash ^ more) * 0x9E3779B97F4A7C15;
    return hash ^ hash >> 32;
}

/* Up to eight bytes of text that may be overread. */
static inline uint64_t first_bytes(const uint8_t *text, size_t size)
{
    uint64_t bytes;
    memcpy(&bytes, text, sizeof bytes);
    return le64toh(bytes) & mask_first(8 * size);
}

/* Returns the number of runs of digits. */
static size_t mark_digits(struct column_finder *finder, struct bytes text)
{
    size_t runs = 0, chunks = text.size / MASK_BYTES + 1;
    for (size_t chunk = 0; chunk < chunks; chunk++) {
        uint64_t digits = mask_between(text.data + chunk * MASK_BYTES, '0', '9');
        finder->digits[chunk] = digits;
        runs += mask_count(digits & ~(digits << 1));
    }
    finder->digits[chunks] = 0;
    return runs;
}

/* The delimiters outside quotes in the line at `*at`, which it passes. */
static size_t count_fields(struct bytes text, size_t *at, uint8_t delimiter)
{
    size_t count = 0;
    bool quoted = false;
    for (; *at < text.size && text.data[*at] != '\n'; ++*at) {
        quoted ^= text.data[*at] == '"';
        count += text.data[*at] == delimiter && !quoted;
    }
    ++*at;
    return count;
}

/* The byte that cuts most lines into as many fields as the line before, or else a newline. */
static uint8_t find_delimiter(struct bytes text)
{
    for (const char *delimiter = ",\t;|"; *delimiter; delimiter++) {
        size_t lines = 0, alike = 0;
        for (size_t at = 0, before = 0; at < text.size && lines < LINES_PROBED; lines++) {
            size_t fields = count_fields(text, &at, (uint8_t)*delimiter);
            alike += fields >= 2 && fields == before;
            before = fields;
        }
        if (2 * alike > lines)
            return (uint8_t)*delimiter;
    }
    return '\n';
}

/* `digits` has a bit for each digit of the word. */
static bool parse_number(struct bytes word, uint64_t digits, struct number *number)
{
    size_t prefix = (size_t)__builtin_ctzll(digits);
    uint64_t run = digits >> prefix;
    size_t count = number_width(run);
    if ((run & (run + 1)) || count > NUMBER_DIGITS_MAX || prefix > NUMBER_AFFIX_MAX ||
        word.size - prefix - count > NUMBER_AFFIX_MAX)
        return false;
    *number = (struct number){.prefix_size = (uint8_t)prefix,
                              .digits = (uint8_t)count,
                              .suffix_size = (uint8_t)(word.size - prefix - count)};
    for (size_t i = prefix; i < prefix + count; i++)
        number->value = 10 * number->value + (word.data[i] - (unsigned)'0');
    return true;
}

/* Where in its line a token stands. */
struct line_place {
    uint32_t field;
    uint32_t in_field, after_label; /* the numbers before it */
    uint64_t label;                 /* the last word that is no number */
    bool quoted;
};

static inline void pass_separator(struct line_place *place, struct bytes token, uint8_t delimiter)
{
    for (size_t i = 0; i < token.size; i++) {
        place->quoted ^= token.data[i] == '"';
        if (token.data[i] == '\n')
            *place = (struct line_place){0};
        else if (token.data[i] == delimiter && !place->quoted)
            *place = (struct line_place){.field = place->field + 1};
    }
}

static inline bool keys_equal(struct group_key a, struct group_key b)
{
    return a.role == b.role && a.prefix == b.prefix && a.suffix == b.suffix;
}

/* Group 0 takes all new keys once the table is half full. */
static uint16_t join_group(struct column_finder *finder, struct group_key key, uint64_t value)
{
    size_t at = key.role >> (64 - GROUP_BITS) | 1;
    while (finder->groups[at].count && !keys_equal(finder->groups[at].key, key))
        at = at % ((1 << GROUP_BITS) - 1) + 1;
    if (!finder->groups[at].count && finder->group_count++ >= 1 << (GROUP_BITS - 1))
        at = 0;
    struct number_group *group = &finder->groups[at];
    group->varies |= group->count++ && value != group->last;
    group->key = key;
    group->last = value;
    return (uint16_t)at;
}

static void list_numbers(struct column_finder *finder, const struct tokenizer *tokenizer,
                         uint8_t delimiter)
{
    struct line_place place = {0};
    uint32_t count = 0;
    memset(finder->groups, 0, sizeof finder->groups);
    finder->group_count = 0;
    for (uint32_t i = 0; i < tokenizer->count; i++) {
        struct bytes token = tokenizer_token(tokenizer, i);
        if (!tokenizer_is_word(tokenizer, i)) {
            pass_separator(&place, token, delimiter);
            continue;
        }
        uint32_t start = tokenizer->starts[i], shift = start % MASK_BYTES;
        const uint64_t *chunk = &finder->digits[start / MASK_BYTES];
        uint64_t digits =
            (chunk[0] >> shift | chunk[1] << 1 << (63 - shift)) & mask_first(token.size);
        struct number *number = &finder->columns.numbers[count];
        if (!digits || token.size >= MASK_BYTES || !parse_number(token, digits, number)) {
            place.label = digits ? 1 : mix(token.size, first_bytes(token.data, token.size));
            place.after_label = 0;
            continue;
        }
        uint64_t prefix = first_bytes(token.data, number->prefix_size);
        uint64_t suffix =
            first_bytes(token.data + token.size - number->suffix_size, number->suffix_size);
        uint64_t form = mix(mix(1, prefix), suffix);
        uint64_t by_field = mix(form, (uint64_t)place.field << 32 | place.in_field++);
        uint64_t by_label = mix(form + place.after_label, place.label);
        place.after_label += place.after_label < PLACES_AFTER_LABEL;
        number->token = i;
        number->start = (uint16_t)start;
        struct group_key key = {delimiter == '\n' ? by_label : by_field, prefix, suffix};
        finder->group_of[count++] = join_group(finder, key, number->value);
    }
    finder->columns.number_count = count;
}

static bool pays(const struct number_group *group)
{
    return group->count >= COLUMN_MIN && group->varies;
}

static void keep_columns(struct column_finder *finder)
{
    struct columns *columns = &finder->columns;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < columns->number_count; i++) {
        struct number_group *group = &finder->groups[finder->group_of[i]];
        if (!group->column && finder->group_of[i] && columns->count < COLUMNS_MAX && pays(group))
            group->column = (uint8_t)++columns->count;
        columns->numbers[kept] = columns->numbers[i];
        columns->numbers[kept].column = group->column;
        kept += group->column != 0;
    }
    columns->number_count = kept;
}

const struct columns *column_finder_run(struct column_finder *finder,
                                        const struct tokenizer *tokenizer)
{
    struct bytes text = {tokenizer->text, tokenizer->ends[tokenizer->count - 1]};
    finder->columns.number_count = finder->columns.count = 0;
    if (mark_digits(finder, text) <= text.size / BYTES_PER_NUMBER_MAX)
        return &finder->columns;
    list_numbers(finder, tokenizer, find_delimiter(text));
    keep_columns(finder);
    return &finder->columns;
}
