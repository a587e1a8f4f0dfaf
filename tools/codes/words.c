#include "tools/codes/words.h"

#include "codec/error.h"

#include <math.h>
#include <stdlib.h>
#include <xxhash.h>

struct sighting {
    struct bytes word;
    uint32_t count;
    uint32_t number; /* in order of first appearance */
};

/* The distinct words so far. A slot holds a word's number plus one. */
struct word_counts {
    struct sighting *seen;
    size_t count, capacity;
    uint32_t *slots;
    size_t slot_count;
};

bool word_is_letter(uint8_t byte)
{
    return (unsigned)(byte | 0x20) - 'a' < 26 || (unsigned)byte - '0' < 10;
}

static uint32_t *tally_slot(const struct word_counts *tally, struct bytes word)
{
    for (size_t at = XXH3_64bits(word.data, word.size);; at++) {
        uint32_t *slot = &tally->slots[at & (tally->slot_count - 1)];
        if (!*slot || bytes_equal(tally->seen[*slot - 1].word, word))
            return slot;
    }
}

static int tally_grow(struct word_counts *tally)
{
    tally->slot_count = tally->slot_count ? tally->slot_count * 4 : 1024;
    free(tally->slots);
    tally->slots = calloc(tally->slot_count, sizeof *tally->slots);
    if (!tally->slots)
        return -ENOMEM;
    for (uint32_t i = 0; i < tally->count; i++)
        *tally_slot(tally, tally->seen[i].word) = i + 1;
    return array_reserve(&tally->seen, &tally->capacity, tally->slot_count / 2,
                         sizeof *tally->seen);
}

static int tally_count(struct word_counts *tally, struct bytes word, uint32_t *number)
{
    if (tally->count >= tally->slot_count / 2 && tally_grow(tally))
        return -ENOMEM;
    uint32_t *slot = tally_slot(tally, word);
    if (!*slot) {
        tally->seen[tally->count] = (struct sighting){word, 0, (uint32_t)tally->count};
        *slot = (uint32_t)++tally->count;
    }
    *number = *slot - 1;
    tally->seen[*number].count++;
    return 0;
}

/* Fills the symbols with the words' numbers. */
static int parse(struct bytes plain, struct word_counts *tally, struct word_model *model)
{
    size_t capacity = 0;
    for (size_t start = 0, end = 0; start < plain.size; start = end) {
        bool letters = word_is_letter(plain.data[start]);
        while (end < plain.size && word_is_letter(plain.data[end]) == letters)
            end++;
        if (end - start == 1 && plain.data[start] == ' ' && start > 0 && end < plain.size)
            continue;
        size_t at = model->symbol_count++;
        if (at == capacity &&
            array_reserve(&model->symbols, &capacity, at + 1, sizeof *model->symbols))
            return -ENOMEM;
        struct bytes word = {plain.data + start, end - start};
        if (tally_count(tally, word, &model->symbols[at]))
            return -ENOMEM;
    }
    return 0;
}

/* Ties go alphabetically, which makes the saved vocabulary compress better. */
static int by_rank(const void *left, const void *right)
{
    const struct sighting *a = left, *b = right;
    if (a->count != b->count)
        return a->count > b->count ? -1 : 1;
    bool shorter = a->word.size < b->word.size;
    int order = memcmp(a->word.data, b->word.data, shorter ? a->word.size : b->word.size);
    return order ? order : shorter ? -1 : 1;
}

static int allocate_words(struct word_model *model, size_t count)
{
    model->word_count = count;
    model->words = calloc(count + 1, sizeof *model->words);
    model->counts = calloc(count + 1, sizeof *model->counts);
    return model->words && model->counts ? 0 : -ENOMEM;
}

static int rank_words(struct word_counts *tally, struct word_model *model)
{
    if (allocate_words(model, tally->count))
        return -ENOMEM;
    if (!tally->count)
        return 0;
    qsort(tally->seen, tally->count, sizeof *tally->seen, by_rank);
    uint32_t *rank_of = tally->slots; /* no longer needed as a hash table */
    for (uint32_t rank = 0; rank < tally->count; rank++) {
        model->words[rank] = tally->seen[rank].word;
        model->counts[rank] = tally->seen[rank].count;
        rank_of[tally->seen[rank].number] = rank;
    }
    for (size_t i = 0; i < model->symbol_count; i++)
        model->symbols[i] = rank_of[model->symbols[i]];
    return 0;
}

int word_model_build(struct bytes plain, struct word_model *model)
{
    struct word_counts tally = {0};
    *model = (struct word_model){0};
    int code = parse(plain, &tally, model);
    if (!code)
        code = rank_words(&tally, model);
    free(tally.seen);
    free(tally.slots);
    return code;
}

void word_model_free(struct word_model *model)
{
    free(model->words);
    free(model->counts);
    free(model->symbols);
}

void word_model_save(const struct word_model *model, struct buffer *out)
{
    buffer_put_varint(out, model->symbol_count);
    buffer_put_varint(out, model->word_count);
    for (size_t rank = 0; rank < model->word_count; rank++)
        buffer_put_sized(out, model->words[rank]);
}

int word_model_load(struct cursor *saved, struct word_model *model)
{
    *model = (struct word_model){.symbol_count = cursor_varint32(saved)};
    model->symbols = calloc(model->symbol_count + 1, sizeof *model->symbols);
    if (!model->symbols || allocate_words(model, cursor_varint32(saved)))
        return -ENOMEM;
    for (size_t rank = 0; rank < model->word_count; rank++)
        model->words[rank] = cursor_sized(saved);
    return saved->failed ? -EDAMAGED : 0;
}

int word_model_expand(const struct word_model *model, struct buffer *plain)
{
    bool after_word = false;
    for (size_t i = 0; i < model->symbol_count; i++) {
        if (model->symbols[i] >= model->word_count)
            return -EDAMAGED;
        struct bytes word = model->words[model->symbols[i]];
        uint8_t *out = buffer_reserve(plain, word.size + 1);
        if (!out)
            return -ENOMEM;
        bool is_word = word_is_letter(word.data[0]);
        size_t spaces = after_word && is_word;
        out[0] = ' ';
        memcpy(out + spaces, word.data, word.size);
        plain->size += spaces + word.size;
        after_word = is_word;
    }
    return 0;
}

double word_model_entropy(const struct word_model *model)
{
    double bits = 0;
    for (size_t rank = 0; rank < model->word_count; rank++) {
        double count = (double)model->counts[rank];
        bits += count * log2((double)model->symbol_count / count);
    }
    return bits / 8;
}
