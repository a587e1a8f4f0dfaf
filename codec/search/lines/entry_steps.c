#include "codec/search/lines/entry_steps.h"

#include "codec/pages.h"
#include "codec/search/regex/intern.h"
#include "codec/vocab_tables.h"

#include <errno.h>
#include <stdlib.h>

enum {
    MAP_WORDS_MAX = 1024 * 1024, /* of all maps together */
    NUMBER_MAX = UINT16_MAX - 1, /* of a map or an effect */
    NO_MAP = UINT16_MAX,
    MEMO_BITS = 14,
    EFFECT_WORDS = sizeof(struct entry_effect) / sizeof(uint32_t),
    TABLE_SIZE = (VOCAB_SIZE_MAX + 2) * sizeof(uint16_t),
    AHEAD = 16,
};

/* The last result for some pairs of numbers. A pair is kept plus 1, so that 0 is none. */
struct pair_memo {
    struct {
        uint32_t pair, result;
    } slots[1 << MEMO_BITS];
};

struct step_builder {
    const struct line_dfa *dfa;
    struct entry_steps *steps;
    size_t map_words;                                /* of one map */
    uint32_t identity, space, newline, columns[256]; /* numbers of maps */
    struct intern map_store, effect_store;
    struct pair_memo map_memo, effect_memo;
    /* Words are many, and get quicker memos. Each item is a number plus 1, or 0. */
    uint16_t *extended; /* at (map + 1) * column_count + column: the one followed by the other */
    uint16_t word_effects[NUMBER_MAX]; /* by map */
};

static bool recall(struct pair_memo *memo, uint32_t left, uint32_t right, uint32_t **result)
{
    uint32_t pair = (left << 16 | right) + 1, slot = pair * 0x9E3779B1U >> (32 - MEMO_BITS);
    bool known = memo->slots[slot].pair == pair;
    memo->slots[slot].pair = pair;
    *result = &memo->slots[slot].result;
    return known;
}

/* Running out of memory here is like running out of room: the entry's blocks are decoded. */
static uint32_t add_map(struct step_builder *builder, const uint16_t *values)
{
    struct intern *store = &builder->map_store;
    uint32_t words[LINE_DFA_STATES_MAX / 2], number;
    words[builder->map_words - 1] = 0;
    memcpy(words, values, builder->dfa->state_count * sizeof *values);
    if ((store->count > NUMBER_MAX - 1 || store->word_count > MAP_WORDS_MAX) &&
        !intern_has(store, words, builder->map_words))
        return NO_MAP;
    return intern_add(store, words, builder->map_words, &number) < 0 ? NO_MAP : number;
}

static uint32_t map_value(const struct step_builder *builder, uint32_t map, size_t state)
{
    uint16_t value;
    memcpy(&value, (const uint8_t *)intern_key(&builder->map_store, map) + state * sizeof value,
           sizeof value);
    return value;
}

/* `first` is of a text without a newline. */
static uint32_t compose(struct step_builder *builder, uint32_t first, uint32_t second)
{
    uint32_t *result;
    if (first == NO_MAP || second == NO_MAP)
        return NO_MAP;
    if (recall(&builder->map_memo, first, second, &result))
        return *result;
    uint16_t values[LINE_DFA_STATES_MAX];
    for (size_t state = 0; state < builder->dfa->state_count; state++)
        values[state] = (uint16_t)map_value(builder, second, map_value(builder, first, state));
    return *result = add_map(builder, values);
}

static uint32_t extend(struct step_builder *builder, uint32_t map, size_t column)
{
    if (map == NO_MAP)
        return NO_MAP;
    uint16_t *known = &builder->extended[(map + 1) * builder->dfa->column_count + column];
    if (!*known)
        *known = (uint16_t)(compose(builder, map, builder->columns[column]) + 1);
    return *known ? *known - 1U : NO_MAP;
}

/* While effects are made, their `maps` are numbers. */
static uint16_t add_effect(struct step_builder *builder, struct entry_effect effect)
{
    struct intern *store = &builder->effect_store;
    uint32_t words[EFFECT_WORDS], number;
    memcpy(words, &effect, sizeof effect);
    if (effect.maps[0] == NO_MAP || effect.maps[1] == NO_MAP ||
        (store->count >= NUMBER_MAX && !intern_has(store, words, EFFECT_WORDS)) ||
        intern_add(store, words, EFFECT_WORDS, &number) < 0)
        return EFFECT_UNKNOWN;
    return (uint16_t)number;
}

static struct entry_effect effect_at(const struct step_builder *builder, uint32_t number)
{
    struct entry_effect effect;
    memcpy(&effect, intern_key(&builder->effect_store, number), sizeof effect);
    return effect;
}

/* Appends the text of a map to a text that has had a newline. */
static void run_on(const struct step_builder *builder, struct entry_effect *effect, uint32_t map)
{
    uint32_t value = map_value(builder, map, effect->after);
    effect->accepted = (uint8_t)(effect->accepted + (value >> MAP_ACCEPTED_SHIFT));
    effect->after = value & MAP_STATE_MASK;
}

static uint16_t effect_of_token(struct step_builder *builder, struct bytes text,
                                struct vocab_packed_shape shape)
{
    struct entry_effect effect = {.maps[0] = builder->identity,
                                  .escapes = shape.escapes,
                                  .ends_word = (shape.flags & VOCAB_ENDS_WORD) != 0};
    for (size_t at = 0, length; at < text.size; at += length) {
        bool is_newline = text.data[at] == '\n';
        size_t column = line_dfa_column(builder->dfa, text, at, &length);
        uint32_t map = is_newline ? builder->newline : builder->columns[column];
        if (map == NO_MAP)
            return EFFECT_UNKNOWN;
        if (effect.has_newline)
            run_on(builder, &effect, map);
        else
            effect.maps[0] = is_newline ? compose(builder, effect.maps[0], map)
                                        : extend(builder, effect.maps[0], column);
        effect.has_newline |= is_newline;
    }
    effect.maps[1] = shape.flags & VOCAB_STARTS_WORD
                         ? compose(builder, builder->space, effect.maps[0])
                         : effect.maps[0];
    return add_effect(builder, effect);
}

/* The map of a word, unless it has a character without a column or a step that is new. */
static uint32_t recall_word(const struct step_builder *builder, struct bytes text)
{
    const uint8_t *columns = builder->dfa->byte_columns;
    size_t map = builder->identity + 1, row = builder->dfa->column_count;
    for (size_t at = 0; at < text.size; at++)
        map = builder->extended[map * row + columns[text.data[at]]];
    return map ? (uint32_t)map - 1 : NO_MAP;
}

static uint16_t effect_of_word(struct step_builder *builder, struct bytes text,
                               struct vocab_packed_shape shape)
{
    uint32_t map = builder->dfa->ignores_words ? builder->columns[builder->dfa->byte_columns['a']]
                                               : recall_word(builder, text);
    if (map == NO_MAP)
        return effect_of_token(builder, text, shape);
    if (!builder->word_effects[map])
        builder->word_effects[map] = (uint16_t)(effect_of_token(builder, text, shape) + 1);
    return (uint16_t)(builder->word_effects[map] - 1);
}

static uint16_t effect_of_phrase(struct step_builder *builder, uint32_t left, uint32_t right)
{
    uint32_t *result;
    if (left < FIRST_EFFECT || right < FIRST_EFFECT)
        return (uint16_t)(left < right ? left : right);
    if (recall(&builder->effect_memo, left, right, &result))
        return (uint16_t)*result;
    struct entry_effect both = effect_at(builder, left), second = effect_at(builder, right);
    uint32_t map = second.maps[both.ends_word];
    if (both.has_newline) {
        run_on(builder, &both, map);
    } else {
        both.maps[0] = compose(builder, both.maps[0], map);
        both.maps[1] = compose(builder, both.maps[1], map);
    }
    both.after = (uint16_t)(both.after + second.after);
    both.accepted = (uint8_t)(both.accepted + second.accepted);
    both.escapes = (uint8_t)(both.escapes + second.escapes);
    both.ends_word = second.ends_word;
    both.has_newline |= second.has_newline;
    return (uint16_t)(*result = add_effect(builder, both));
}

static int add_first_maps(struct step_builder *builder)
{
    const struct line_dfa *dfa = builder->dfa;
    uint16_t values[LINE_DFA_STATES_MAX];
    for (size_t state = 0; state < dfa->state_count; state++)
        values[state] = (uint16_t)state;
    builder->identity = add_map(builder, values);
    for (size_t state = 0; state < dfa->state_count; state++)
        values[state] = (uint16_t)(dfa->accepts[state] << MAP_ACCEPTED_SHIFT | LINE_DFA_START);
    builder->newline = add_map(builder, values);
    for (size_t column = 0; column < dfa->column_count; column++)
        builder->columns[column] = column == LINE_DFA_NO_COLUMN
                                       ? NO_MAP
                                       : add_map(builder, dfa->steps + column * dfa->state_count);
    builder->space = builder->columns[dfa->byte_columns[' ']];
    /* No text has these two effects: a state follows only a newline. */
    for (unsigned number = 0; number < FIRST_EFFECT; number++)
        add_effect(builder, (struct entry_effect){.after = (uint16_t)(1 + number)});
    return builder->identity != NO_MAP && builder->effect_store.count == FIRST_EFFECT ? 0 : -ENOMEM;
}

static void add_entries(struct step_builder *builder)
{
    const struct vocab *vocab = builder->steps->vocab;
    const struct vocab_tables *tables = vocab_grammar(vocab);
    uint16_t *effect_of = builder->steps->effect_of;
    uint32_t universe = builder->steps->universe;
    for (uint32_t rank = 0; rank < universe; rank++) {
        uint32_t kind = tables->links[rank].right;
        if (kind == VOCAB_LINK_TOKEN && (tables->shapes[rank].flags & VOCAB_STARTS_WORD))
            effect_of[rank] =
                effect_of_word(builder, vocab_token(vocab, rank), tables->shapes[rank]);
        else if (kind == VOCAB_LINK_TOKEN)
            effect_of[rank] =
                effect_of_token(builder, vocab_token(vocab, rank), tables->shapes[rank]);
        else if (kind == VOCAB_LINK_ESCAPE_WORD && builder->dfa->ignores_words)
            effect_of[rank] = effect_of_token(builder, (struct bytes){(const uint8_t *)"a", 1},
                                              tables->shapes[rank]);
        else if (kind > VOCAB_LINK_TOKEN)
            effect_of[rank] = EFFECT_SPELLED;
    }
    struct vocab_ranks phrases = vocab_phrases(vocab);
    for (uint32_t i = 0; i < phrases.count && phrases.ranks[i] < universe; i++) {
        if (phrases.count - i > AHEAD)
            __builtin_prefetch(&tables->links[phrases.ranks[i + AHEAD]]);
        struct vocab_link link = tables->links[phrases.ranks[i]];
        effect_of[phrases.ranks[i]] =
            effect_of_phrase(builder, effect_of[link.left], effect_of[link.right]);
    }
}

/* Copies the two stores into arrays of their own types. */
static int publish(const struct step_builder *builder)
{
    struct entry_steps *steps = builder->steps;
    steps->effects = malloc(builder->effect_store.count * sizeof *steps->effects);
    steps->maps = malloc(2 * builder->map_store.word_count * sizeof *steps->maps);
    if (!steps->effects || !steps->maps)
        return -ENOMEM;
    memcpy(steps->maps, builder->map_store.words, builder->map_store.word_count * sizeof(uint32_t));
    for (uint32_t i = 0; i < builder->effect_store.count; i++) {
        steps->effects[i] = effect_at(builder, i);
        for (size_t spaced = 0; spaced < 2; spaced++)
            steps->effects[i].maps[spaced] =
                2 * builder->map_store.entries[steps->effects[i].maps[spaced]].offset;
    }
    return 0;
}

int entry_steps_create(const struct line_dfa *dfa, const struct vocab *vocab,
                       struct entry_steps **steps)
{
    struct step_builder *builder = calloc(1, sizeof *builder);
    struct entry_steps *made = calloc(1, sizeof *made);
    int status = -ENOMEM;
    if (builder && made &&
        (builder->extended = calloc((NUMBER_MAX + 1) * dfa->column_count, sizeof(uint16_t))) &&
        (made->effect_of = pages_map(TABLE_SIZE))) {
        made->vocab = vocab;
        made->universe = vocab_size(vocab);
        builder->dfa = dfa;
        builder->steps = made;
        builder->map_words = (dfa->state_count + 1) / 2;
        status = add_first_maps(builder);
        if (!status) {
            add_entries(builder);
            status = publish(builder);
        }
        intern_free(&builder->map_store);
        intern_free(&builder->effect_store);
    }
    if (builder)
        free(builder->extended);
    free(builder);
    if (status)
        entry_steps_destroy(made);
    else
        *steps = made;
    return status;
}

void entry_steps_destroy(struct entry_steps *steps)
{
    if (!steps)
        return;
    pages_unmap(steps->effect_of, TABLE_SIZE);
    free(steps->effects);
    free(steps->maps);
    free(steps);
}
