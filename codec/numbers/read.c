#include "codec/numbers/read.h"

#include "codec/byte_masks.h"
#include "codec/error.h"

#include <endian.h>
#include <stdlib.h>

enum {
    VALUES_AHEAD = 8
};

/* Reads from the lowest bit of each byte up. Past the end it sets `failed`, and stays in bounds. */
struct column_bits {
    const uint8_t *data;
    size_t at, size; /* in bits */
    bool failed;
};

/* What a state of the tANS code stands for. */
struct code_state {
    uint16_t next, step_mask;
    uint8_t step_bits, bits; /* of the step to the next state; of that and the offset */
    uint16_t bin;
};

struct bin_reading {
    uint64_t lowest, offset_mask;
    uint64_t kept; /* all ones if the earlier value is added */
};

/* A column whose values come next. */
struct open_column {
    size_t lag;
    bool has_first; /* its first value is not coded, but is `first` */
    uint64_t first;
    uint32_t state;
    struct code_state states[1 << STATE_BITS_MAX];
    struct bin_reading bins[BINS_MAX];
};

/* At least 57 bits. */
static inline uint64_t bits_at(const uint8_t *data, size_t at)
{
    uint64_t word;
    memcpy(&word, data + at / 8, sizeof word);
    return le64toh(word) >> at % 8;
}

static inline uint64_t get_bits(struct column_bits *bits, unsigned count)
{
    uint64_t value = bits_at(bits->data, bits->at) & ((1ULL << count) - 1);
    bits->failed |= count > bits->size - bits->at;
    bits->at += bits->failed ? 0 : count;
    return value;
}

/* An Elias gamma code of a number from 1 to `most`. */
static inline uint32_t get_gamma(struct column_bits *bits, uint32_t most)
{
    unsigned zeros = (unsigned)__builtin_ctzll(bits_at(bits->data, bits->at) | 1 << 24);
    uint32_t value = (uint32_t)(get_bits(bits, 2 * zeros + 1) >> (zeros + 1)) | 1U << zeros;
    bits->failed |= value > most;
    return value > most ? 1 : value;
}

static uint64_t get_wide(struct column_bits *bits)
{
    unsigned width = get_gamma(bits, 65) - 1;
    if (width == 0)
        return 0;
    unsigned low = (width - 1) / 2;
    uint64_t value = get_bits(bits, low);
    return value | get_bits(bits, width - 1 - low) << low | 1ULL << (width - 1);
}

static uint8_t get_affix(struct column_bits *bits, uint8_t *affix)
{
    uint32_t size = get_gamma(bits, NUMBER_AFFIX_MAX + 1) - 1;
    for (size_t i = 0; i < size; i++) {
        affix[i] = (uint8_t)get_bits(bits, 8);
        bits->failed |= affix[i] == '\n';
    }
    return (uint8_t)size;
}

static struct number_form get_form(struct column_bits *bits)
{
    struct number_form form = {.digits_max = (uint8_t)get_gamma(bits, NUMBER_DIGITS_MAX)};
    form.padded = get_bits(bits, 1);
    form.prefix_size = get_affix(bits, form.prefix);
    form.suffix_size = get_affix(bits, form.suffix);
    return form;
}

/* Reads a column's bins and fills the tables of its code. */
static void get_code(struct column_bits *bits, enum column_mode mode, struct open_column *column)
{
    struct bin bins[BINS_MAX];
    size_t count = get_gamma(bits, BINS_MAX), first = mode == COLUMN_REPEATS;
    unsigned state_bits = count > 1 ? (unsigned)get_bits(bits, 4) : 0;
    uint32_t size = 1U << state_bits, left = size;
    for (size_t i = 0; i + 1 < count; i++)
        left -= bins[i].weight = get_gamma(bits, left - (left > 0));
    bins[count - 1].weight = left;
    bins[0].lowest = bins[0].bits = 0;
    for (size_t i = first; i < count; i++) {
        uint64_t gap = get_wide(bits);
        bins[i].lowest =
            (int64_t)(i > first ? (uint64_t)bins[i - 1].lowest + gap + 1 : gap >> 1 ^ -(gap & 1));
        bins[i].bits = get_gamma(bits, BIN_BITS_MAX + 1) - 1;
    }
    bits->failed |= state_bits > STATE_BITS_MAX;
    if (bits->failed)
        return;
    for (size_t i = 0; i < count; i++)
        column->bins[i] =
            (struct bin_reading){(uint64_t)bins[i].lowest, (1ULL << bins[i].bits) - 1,
                                 -(uint64_t)(mode == COLUMN_DIFFERENCES || i < first)};
    uint8_t owners[1 << STATE_BITS_MAX];
    bins_spread(bins, count, state_bits, owners);
    for (uint32_t state = 0; state < size; state++) {
        struct bin *bin = &bins[owners[state]];
        uint32_t rank = bin->weight++; /* from the weight up to twice that */
        unsigned step_bits = state_bits + (unsigned)__builtin_clz(rank) - 31;
        column->states[state] = (struct code_state){.next = (uint16_t)((rank << step_bits) - size),
                                                    .step_mask = (uint16_t)((1U << step_bits) - 1),
                                                    .step_bits = (uint8_t)step_bits,
                                                    .bits = (uint8_t)(step_bits + bin->bits),
                                                    .bin = owners[state]};
    }
    column->state = (uint32_t)get_bits(bits, state_bits);
}

static void open_column(struct column_bits *bits, struct open_column *column)
{
    enum column_mode mode = (enum column_mode)get_bits(bits, 2);
    bits->failed |= mode >= COLUMN_MODES;
    column->has_first = mode != COLUMN_VALUES;
    column->lag = column->has_first ? get_gamma(bits, COLUMN_LAG_MAX) : COLUMN_LAG_MAX;
    column->first = column->has_first ? get_wide(bits) : 0;
    get_code(bits, mode, column);
}

struct column_reader *column_reader_create(void)
{
    /* Not cleared: a block touches little of it. */
    struct column_reader *reader = malloc(sizeof *reader);
    for (uint32_t value = 0; reader && value < QUAD_LIMIT; value++)
        reader->quads[value] =
            value / 1000 | value / 100 % 10 << 8 | value / 10 % 10 << 16 | value % 10 << 24;
    return reader;
}

#define SPECIALIZED static inline __attribute__((always_inline))

/* The digits of a number below 10^8, one in each byte and the first in the lowest. */
SPECIALIZED uint64_t eight_digits(const uint32_t *quads, uint32_t value)
{
    return quads[value / QUAD_LIMIT] | (uint64_t)quads[value % QUAD_LIMIT] << 32;
}

SPECIALIZED void put_digits(uint8_t *out, uint64_t digits)
{
    digits = htole64(digits | 0x3030303030303030);
    memcpy(out, &digits, sizeof digits);
}

/* `digits` is not 0. */
SPECIALIZED unsigned zeros_in(uint64_t digits)
{
    return (unsigned)__builtin_ctzll(digits) / 8;
}

/* Writes `width` digits, which is 4, 8, 16 or WIDTH_MAX, and may overwrite four bytes more. Returns
 * the number of leading zeros. A value with more digits is damage, and comes out wrong. */
SPECIALIZED unsigned put_number(const uint32_t *quads, uint8_t *out, uint64_t value, unsigned width)
{
    const uint32_t split = QUAD_LIMIT * QUAD_LIMIT;
    if (width <= 8) {
        uint64_t digits = width == 4 ? quads[value < QUAD_LIMIT ? value : 0]
                                     : eight_digits(quads, value < split ? (uint32_t)value : 0);
        put_digits(out, digits);
        return zeros_in(digits | 1ULL << 8 * (width - 1));
    }
    uint64_t head = value / split, top = width == WIDTH_MAX ? head / split : 0;
    head -= top * split;
    uint64_t middle = eight_digits(quads, head < split ? (uint32_t)head : 0);
    uint64_t low = eight_digits(quads, (uint32_t)(value % split));
    unsigned zeros =
        (unsigned)__builtin_ctzll(middle ? middle : low | 1ULL << 56) / 8 + (middle ? 0 : 8);
    if (width == WIDTH_MAX) {
        put_digits(out, quads[top]);
        zeros = top ? zeros_in(quads[top]) : zeros + 4;
    }
    put_digits(out + width - 16, middle);
    put_digits(out + width - 8, low);
    return zeros;
}

/* Where a column's values go. */
struct column_output {
    uint64_t *values; /* COLUMN_LAG_MAX more lie before them */
    size_t count;
    struct token_place *tokens; /* this and the rest only with a width */
    uint32_t text_offset;
};

/* With a width of 0, no text is written. Each state waits for a load that waits for the last state,
 * and writing the text in the same loop fills that time. Each value has a place of fixed size, so
 * that no address waits for it. */
SPECIALIZED void put_values(struct column_reader *reader, struct column_bits *bits,
                            const struct number_form *form, struct column_output *out,
                            unsigned width)
{
    struct open_column column;
    open_column(bits, &column);
    if (bits->failed)
        return;
    const uint8_t *data = bits->data;
    size_t at = bits->at, end = bits->size, state = column.state, count = out->count, i = 0;
    uint32_t place = out->text_offset + form->prefix_size, padded = form->padded;
    uint32_t stride = form->prefix_size + width + form->suffix_size;
    struct token_place *tokens = out->tokens;
    uint64_t *values = out->values, value = column.first;
    const uint64_t *earlier = values - column.lag;
    for (size_t back = 1; back <= column.lag; back++)
        *(values - back) = value;
    for (bool known = column.has_first; i < count && at <= end; i++, known = false) {
        if (!known) {
            const struct code_state *now = &column.states[state];
            const struct bin_reading *bin = &column.bins[now->bin];
            uint64_t word = bits_at(data, at);
            state = now->next + (word & now->step_mask);
            word = width == 4 || width == 8 ? word >> now->step_bits
                                            : bits_at(data, at + now->step_bits);
            value = bin->lowest + (word & bin->offset_mask) + (earlier[i] & bin->kept);
            at += now->bits;
        }
        values[i] = value;
        if (width == 0)
            continue;
        uint32_t skipped = put_number(reader->quads, reader->text + place, value, width) + padded;
        tokens[i] = (struct token_place){place + skipped, width - skipped};
        place += stride;
    }
    bits->failed = at > end;
    bits->at = bits->failed ? 0 : at;
    out->text_offset += (uint32_t)count * stride;
}

static struct column_bits bits_of(const struct column_reader *reader,
                                  const struct stored_column *column)
{
    return (struct column_bits){reader->stored.data, column->start, column->end, false};
}

/* Decodes the first `count` values of a column. Returns the bit after them, or 0 for damage. */
static uint32_t learn_values(struct column_reader *reader, struct stored_column *column,
                             uint32_t count)
{
    struct column_bits bits = bits_of(reader, column);
    struct column_output out = {.values = reader->values + column->first, .count = count};
    put_values(reader, &bits, &column->form, &out, 0);
    column->known = bits.failed ? 0 : count;
    return bits.failed ? 0 : (uint32_t)bits.at;
}

/* A column that does not tell its size must be decoded to find its end. */
static void pass_column(struct column_reader *reader, struct column_bits *bits,
                        struct stored_column *column)
{
    bool sized = column->count >= COLUMN_SIZED_MIN;
    column->form = get_form(bits);
    uint32_t size = sized ? (uint32_t)get_bits(bits, column_size_width(column->count)) : 0;
    column->start = (uint32_t)bits->at;
    column->end = sized ? column->start + size : (uint32_t)bits->size;
    if (!sized)
        column->end = learn_values(reader, column, column->count);
    bits->failed |= column->end <= column->start || column->end > bits->size;
    bits->at = bits->failed ? 0 : column->end;
}

int column_reader_open(struct column_reader *reader, struct bytes stored)
{
    struct column_bits bits = {.data = stored.data, .size = 8 * stored.size};
    uint32_t count = 0, total = 0;
    reader->stored = stored;
    reader->ordinal = UINT32_MAX;
    reader->column_count = (uint32_t)get_bits(&bits, 8) + 1;
    reader->columns[0] = (struct stored_column){.count = reader->word_count};
    for (uint32_t i = 1; i < reader->column_count; i++) {
        if (get_bits(&bits, 1))
            count = get_gamma(&bits, NUMBERS_MAX);
        if (bits.failed || count == 0 || total + count > NUMBERS_MAX)
            return -EDAMAGED;
        reader->columns[i] =
            (struct stored_column){.count = count, .first = total + i * COLUMN_LAG_MAX};
        total += count;
        pass_column(reader, &bits, &reader->columns[i]);
    }
    reader->token_count = reader->word_count + total;
    bool sound = !bits.failed && bits.size - bits.at < 8 && reader->token_count <= BLOCK_PLAIN_MAX;
    return sound ? 0 : -EDAMAGED;
}

static void put_affixes(const struct number_form *form, uint8_t *text, struct token_place *token,
                        size_t count)
{
    for (; count > 0; count--, token++) {
        for (size_t i = 0; i < form->suffix_size; i++)
            text[token->offset + token->size++] = form->suffix[i];
        for (size_t i = form->prefix_size; i-- > 0; token->size++)
            text[--token->offset] = form->prefix[i];
    }
}

static int put_column(struct column_reader *reader, const struct stored_column *column,
                      struct column_output *out)
{
    const struct number_form *form = &column->form;
    struct column_bits bits = bits_of(reader, column);
    unsigned width = (unsigned)form->digits_max + form->padded;
    out->count = column->count;
    if (width <= 4)
        put_values(reader, &bits, form, out, 4);
    else if (width <= 8)
        put_values(reader, &bits, form, out, 8);
    else if (width <= 16)
        put_values(reader, &bits, form, out, 16);
    else
        put_values(reader, &bits, form, out, WIDTH_MAX);
    if (bits.failed || bits.at != column->end)
        return -EDAMAGED;
    if (form->prefix_size + form->suffix_size > 0)
        put_affixes(form, reader->text, out->tokens, column->count);
    out->tokens += column->count;
    return 0;
}

/* Adds the wanted columns to the reader's text and tokens, and gives the number of those. */
static int put_columns(struct column_reader *reader, const struct column_filter *filter,
                       size_t *count)
{
    struct column_output out = {.values = reader->passing_values + COLUMN_LAG_MAX,
                                .tokens = reader->tokens + reader->word_count,
                                .text_offset = reader->word_size};
    int result = 0;
    for (size_t i = 1; i < reader->column_count && !result; i++)
        if (column_filter_wants(filter, &reader->columns[i].form))
            result = put_column(reader, &reader->columns[i], &out);
    *count = (size_t)(out.tokens - reader->tokens);
    return result;
}

int column_reader_index(struct column_reader *reader, uint32_t *sources, uint32_t *starts)
{
    uint32_t next[COLUMNS_MAX + 1] = {0}, ends[COLUMNS_MAX + 1] = {0}, size = 0;
    size_t count;
    int result = put_columns(reader, &(struct column_filter){0}, &count);
    if (result)
        return result;
    for (size_t i = 0; i < reader->column_count; i++) {
        next[i] = i ? ends[i - 1] : 0;
        ends[i] = next[i] + reader->columns[i].count;
    }
    for (size_t i = 0; i < count; i++) {
        size_t column = reader->order[i];
        uint32_t index = next[column];
        if (index >= ends[column])
            return -EDAMAGED;
        struct token_place token = reader->tokens[index];
        next[column] = index + 1;
        sources[i] = token.offset;
        starts[i] = size;
        size += token.size + 1;
    }
    starts[count] = size;
    return size <= BLOCK_SPELLED_MAX ? 0 : -EDAMAGED;
}

const uint64_t *column_reader_values(struct column_reader *reader, size_t number)
{
    struct stored_column *column = &reader->columns[number];
    bool is_known = column->known == column->count || learn_values(reader, column, column->count);
    return is_known ? reader->values + column->first : NULL;
}

static inline bool list_token(const uint8_t *token, size_t token_size, uint8_t *list, size_t *size)
{
    if (*size + token_size >= BLOCK_SPELLED_MAX)
        return false;
    *copy_loosely(list + *size, token, token_size) = '\n';
    *size += token_size + 1;
    return true;
}

int column_reader_list_wanted(struct column_reader *reader, const struct column_filter *filter,
                              uint8_t *list, size_t *size)
{
    size_t count, listed = reader->word_size;
    int result = put_columns(reader, filter, &count);
    memcpy(list, reader->text, listed);
    for (size_t i = reader->word_count; i < count && !result; i++)
        if (!list_token(reader->text + reader->tokens[i].offset, reader->tokens[i].size, list,
                        &listed))
            result = -EDAMAGED;
    *size = listed;
    return result;
}

/* The first call for a column decodes it up to a little past the value, and the next that needs
 * more decodes all of it. */
static bool list_number(struct column_reader *reader, struct stored_column *column, uint32_t index,
                        uint8_t *list, size_t *size)
{
    uint32_t soon = index + VALUES_AHEAD;
    if (index >= column->known &&
        !learn_values(reader, column, column->known || soon > column->count ? column->count : soon))
        return false;
    const struct number_form *form = &column->form;
    uint8_t text[NUMBER_AFFIX_MAX + WIDTH_MAX + NUMBER_AFFIX_MAX + LOOSE_COPY] = {0};
    uint8_t *digits = text + NUMBER_AFFIX_MAX;
    unsigned skipped =
        put_number(reader->quads, digits, reader->values[column->first + index], WIDTH_MAX) +
        form->padded;
    uint8_t *start = digits + skipped - form->prefix_size;
    memcpy(start, form->prefix, form->prefix_size);
    memcpy(digits + WIDTH_MAX, form->suffix, sizeof form->suffix);
    return list_token(start, (size_t)(digits + WIDTH_MAX + form->suffix_size - start), list, size);
}

int column_reader_list_range(struct column_reader *reader, uint32_t first, uint32_t count,
                             uint8_t *list, size_t *size)
{
    if (first > reader->token_count || count > reader->token_count - first)
        return -EDAMAGED;
    if (first < reader->ordinal) {
        memset(reader->passed, 0, sizeof reader->passed);
        reader->ordinal = 0;
    }
    for (size_t i = reader->ordinal; i < first; i++)
        reader->passed[reader->order[i]]++;
    *size = 0;
    for (reader->ordinal = first; count > 0; count--) {
        size_t number = reader->order[reader->ordinal++];
        struct stored_column *column = &reader->columns[number];
        uint32_t index = reader->passed[number]++;
        if (number >= reader->column_count || index >= column->count)
            return -EDAMAGED;
        const struct token_place *word = &reader->tokens[index];
        if (!(number ? list_number(reader, column, index, list, size)
                     : list_token(reader->text + word->offset, word->size, list, size)))
            return -EDAMAGED;
    }
    return 0;
}
