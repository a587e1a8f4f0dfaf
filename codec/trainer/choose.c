/* Which of the sample's tokens get entries.
 *
 * Search must unpack every spelled stream, so a token is spelled only if it is an id in a text full
 * of them, or if there are more rare tokens than room.
 */
#include "codec/trainer/draft.h"

#include "codec/encoder/ids.h"

#include <errno.h>
#include <stdlib.h>

enum {
    /* The rest of a draft is for phrases. */
    CHOSEN_MAX = DRAFT_SIZE_MAX / 5 * 3,
    CHOSEN_TEXT_MAX = DRAFT_TEXT_MAX / 2,
    WORTH_MAX = UINT8_MAX,
    /* Ids are taken for words while they are fewer than one in so many different tokens. */
    FEW_IDS = 3,
    /* A short id pays only with a short codeword, which takes about one use in so many tokens. */
    SHORT_ID_RARITY = 100000,
    ID_BLOCKS_MIN = 3,
};

static enum token_class class_of(const struct sample *sample, uint32_t number)
{
    struct bytes text = sample_token_text(sample, number);
    enum token_class class;
    token_character(text.data, text.size, &class);
    return class;
}

static bool id_pays(const struct sample *sample, const struct sample_token *token)
{
    if (token->size <= ID_SHORT_MAX && token->count < sample->length / SHORT_ID_RARITY)
        return false;
    return token->blocks >= ID_BLOCKS_MIN || token->count >= WORTH_MAX;
}

/* Rates each token from 0, for one to spell in any case, to WORTH_MAX. Recurring in another block
 * counts for more than recurring in the same one, where zstd would find it. */
static void rate_tokens(const struct sample *sample, uint8_t *worths)
{
    size_t id_count = 0, used = 0;
    for (uint32_t i = SAMPLE_FIRST_TOKEN; i < sample->token_count; i++) {
        worths[i] = sample->tokens[i].count && word_looks_like_id(sample_token_text(sample, i));
        used += sample->tokens[i].count > 0;
        id_count += worths[i];
    }
    bool many_ids = id_count > (SAMPLE_FIRST_TOKEN + used) / FEW_IDS;
    for (uint32_t i = SAMPLE_FIRST_TOKEN; i < sample->token_count; i++) {
        const struct sample_token *token = &sample->tokens[i];
        uint32_t worth = 2U * token->blocks - 1 + (token->count - token->blocks + 3) / 4;
        if (!token->count || (many_ids && worths[i] && !id_pays(sample, token)))
            worth = 0;
        worths[i] = (uint8_t)(worth < WORTH_MAX ? worth : WORTH_MAX);
    }
}

/* The least worth that gets an entry. */
static unsigned worth_needed(const struct draft *draft, const uint8_t *worths)
{
    const struct sample *sample = draft->sample;
    size_t counts[WORTH_MAX + 1] = {0};
    size_t sizes[WORTH_MAX + 1] = {0};
    for (uint32_t i = SAMPLE_FIRST_TOKEN; i < sample->token_count; i++) {
        counts[worths[i]]++;
        sizes[worths[i]] += sample->tokens[i].size;
    }
    unsigned needed = WORTH_MAX;
    size_t count = counts[needed];
    size_t size = sizes[needed];
    for (; needed > 1; needed--) {
        count += counts[needed - 1];
        size += sizes[needed - 1];
        if (count > CHOSEN_MAX || size > CHOSEN_TEXT_MAX)
            break;
    }
    return needed;
}

static uint32_t add_leaf(struct draft *draft, uint32_t source, struct vocab_link link,
                         struct vocab_packed_shape shape)
{
    uint32_t number = draft->size++;
    draft->links[number] = link;
    draft->shapes[number] = shape;
    draft->sources[number] = source;
    draft->text_cost += vocab_text_cost(shape);
    return number;
}

static uint32_t add_token(struct draft *draft, uint32_t source)
{
    enum token_class class = class_of(draft->sample, source);
    return add_leaf(draft, source, (struct vocab_link){class, VOCAB_LINK_TOKEN},
                    vocab_token_shape(sample_token_text(draft->sample, source), class));
}

static uint32_t add_escape(struct draft *draft, bool word)
{
    struct vocab_link link = {0, word ? VOCAB_LINK_ESCAPE_WORD : VOCAB_LINK_ESCAPE_OTHER};
    return add_leaf(draft, word ? SAMPLE_SPELLED_WORD : SAMPLE_SPELLED_OTHER, link,
                    vocab_escape_shape(word));
}

static void number_tokens(struct draft *draft, const uint8_t *worths, uint32_t *numbers)
{
    const struct sample *sample = draft->sample;
    unsigned needed = worth_needed(draft, worths);
    numbers[SAMPLE_END_OF_BLOCK] = TRIE_STOP;
    numbers[SAMPLE_SPELLED_WORD] = add_escape(draft, true);
    numbers[SAMPLE_SPELLED_OTHER] = add_escape(draft, false);
    numbers[SAMPLE_NEWLINE] = add_token(draft, SAMPLE_NEWLINE);
    for (uint32_t i = SAMPLE_FIRST_TOKEN; i < sample->token_count; i++) {
        if (worths[i] >= needed && draft->size < CHOSEN_MAX && draft->text_cost < CHOSEN_TEXT_MAX)
            numbers[i] = add_token(draft, i);
        else
            numbers[i] = class_of(sample, i) == TOKEN_WORD ? DRAFT_ESCAPE_WORD : DRAFT_ESCAPE_OTHER;
    }
    draft->token_count = draft->size;
}

int draft_choose_tokens(struct draft *draft)
{
    struct sample *sample = draft->sample;
    sample_settle(sample, draft->has_columns);
    uint8_t *worths = malloc(sample->token_count);
    uint32_t *numbers = calloc(sample->token_count, sizeof *numbers);
    int result = worths && numbers ? 0 : -ENOMEM;
    if (!result) {
        rate_tokens(sample, worths);
        number_tokens(draft, worths, numbers);
        for (size_t at = 0; at < sample->length; at++)
            sample->sequence[at] = numbers[sample->sequence[at]];
    }
    free(worths);
    free(numbers);
    return result;
}
