#include "codec/search/index/word_query.h"

#include "codec/error.h"
#include "codec/search/index/word_keys.h"

#include <stdlib.h>

enum {
    TOKENS_MAX = 16 * 1024,
    TERMS_MAX = 16, /* that guide the choice of words */
};

static struct bytes longest_word(struct bytes text)
{
    struct bytes longest = {text.data, 0};
    for (struct bytes word; word_next(&text, &word);)
        longest = word.size > longest.size ? word : longest;
    return longest;
}

static bool holds_in_any_case(struct bytes word, struct bytes part)
{
    for (size_t start = 0; start + part.size <= word.size; start++) {
        size_t alike = 0;
        while (alike < part.size && ((word.data[start + alike] ^ part.data[alike]) & ~0x20) == 0)
            alike++;
        if (alike == part.size)
            return true;
    }
    return false;
}

/* Any word of the token would do. The one that made it pass is the one that the others share. */
static struct bytes choose_word(struct bytes token, const struct bytes *wanted, size_t count)
{
    for (struct bytes rest = token, word; word_next(&rest, &word);)
        for (size_t i = 0; i < count; i++)
            if (wanted[i].size && holds_in_any_case(word, wanted[i]))
                return word;
    return longest_word(token);
}

int word_query_keys(const struct vocab *vocab, const struct token_probe *probe,
                    const struct rank_set *tokens, struct number_list *keys)
{
    if (tokens->count > TOKENS_MAX)
        return -E2BIG;
    struct bytes wanted[TERMS_MAX];
    size_t count = probe->term_count < TERMS_MAX ? probe->term_count : TERMS_MAX;
    for (size_t i = 0; i < count; i++)
        wanted[i] = longest_word(probe->terms[i].text);
    for (size_t i = 0; i < tokens->count; i++) {
        struct bytes word = choose_word(vocab_token(vocab, tokens->members[i]), wanted, count);
        int status = word.size ? number_list_add(keys, word_key(word)) : -E2BIG;
        if (status)
            return status;
    }
    if (keys->count)
        qsort(keys->items, keys->count, sizeof *keys->items, compare_u32);
    size_t kept = 0;
    for (size_t i = 0; i < keys->count; i++)
        if (i == 0 || keys->items[i] != keys->items[kept - 1])
            keys->items[kept++] = keys->items[i];
    keys->count = kept;
    return 0;
}
