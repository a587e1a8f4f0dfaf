/* Collects the keys of each run of blocks. */
#include "codec/byte_masks.h"
#include "codec/error.h"
#include "codec/search/index/index.h"
#include "codec/search/index/reader.h"
#include "codec/search/index/word_keys.h"
#include "codec/search/index/writer.h"
#include "codec/search/term.h"
#include "codec/search/traits.h"
#include "codec/simd/kernels.h"
#include "codec/vocab_tables.h"

#include <stdlib.h>

enum {
    RUN_STORED_SIZE = 12 * 1024, /* a run ends with the block that brings it to this */
    /* More distinct short grams in one run are random ids, whose grams all runs have. */
    SHORT_GRAMS_MAX = 12 * 1024,
    SIZE_WANTED_PER_MILLE = 29, /* of the text */
    SIZE_ALWAYS_ALLOWED = 64 * 1024,
};

/* The same for an index of spelled tokens. Its size is a limit, of the text and of its blocks. */
enum {
    RUN_SPELLED_SIZE = 512,
    LETTER_GRAMS_MAX = 4096,
    DIGIT_GRAMS_MAX = 256,
    COVERED_PLAIN_MIN = 512, /* a smaller block is as quickly read as looked up */
    SPELLED_TEXT_SHARE = 100,
    SPELLED_STORED_SHARE = 16,
};

_Static_assert((int)SPELLED_ANY_LETTERS < (int)KEY_END, "both kinds fit the same tables");

struct index_builder {
    const struct vocab *vocab;
    struct block_coder *coder;
    struct index_draft draft;
    uint64_t text_size, stored_size;
    int failure;

    /* The open run. Its keys include phrases, until it is closed. */
    bool is_open;
    size_t run_size, short_grams, digit_grams;
    struct number_list keys;
    uint64_t *seen; /* a bit for each key */

    uint32_t *ranks;
    size_t rank_capacity;
    struct buffer folded;
};

int index_builder_create(const struct vocab *vocab, enum index_kind kind,
                         struct index_builder **created)
{
    struct index_builder *builder = calloc(1, sizeof *builder);
    if (!builder)
        return -ENOMEM;
    builder->vocab = vocab;
    builder->draft.kind = kind;
    builder->seen = calloc(KEY_END / 64, sizeof *builder->seen);
    int status = builder->seen ? block_coder_create(&builder->coder) : -ENOMEM;
    if (status)
        index_builder_destroy(builder);
    else
        *created = builder;
    return status;
}

void index_builder_destroy(struct index_builder *builder)
{
    if (!builder)
        return;
    if (builder->coder)
        block_coder_destroy(builder->coder);
    index_draft_free(&builder->draft);
    buffer_free(&builder->folded);
    free(builder->keys.items);
    free(builder->seen);
    free(builder->ranks);
    free(builder);
}

/* True if the key is new to the run. */
static inline bool note_key(struct index_builder *builder, uint32_t key)
{
    uint64_t bit = (uint64_t)1 << key % 64;
    if (builder->seen[key / 64] & bit)
        return false;
    builder->seen[key / 64] |= bit;
    if (number_list_add(&builder->keys, key))
        builder->failure = -ENOMEM;
    return true;
}

/* A phrase is longer than its sides, which bounds the depth. */
static void note_rank(struct index_builder *builder, const struct vocab_link *links, uint32_t rank)
{
    for (; note_key(builder, rank) && vocab_link_is_phrase(links[rank]); rank = links[rank].right)
        note_rank(builder, links, links[rank].left);
}

static void note_grams(struct index_builder *builder, struct bytes folded)
{
    size_t length = 0; /* of the token, up to and with the byte at `end` - 1 */
    for (size_t end = 1; end <= folded.size; end++) {
        uint32_t key;
        if (++length >= SHORT_GRAM)
            builder->short_grams += note_key(builder, key_of_short(folded.data + end - SHORT_GRAM));
        if (folded.data[end - 1] == '\n')
            length = 0;
        else if (length >= LONG_GRAM && key_of_long(folded.data + end - LONG_GRAM, &key))
            note_key(builder, key);
    }
}

static void note_spelled(struct index_builder *builder, struct bytes tokens)
{
    if (!tokens.size)
        return;
    uint8_t *folded = buffer_reserve(&builder->folded, tokens.size);
    if (!folded) {
        builder->failure = -ENOMEM;
        return;
    }
    term_fold_tokens(tokens, folded);
    builder->draft.folded_beyond_ascii |= !text_is_ascii(tokens);
    note_key(builder, KEY_SPELLS);
    note_grams(builder, (struct bytes){folded, tokens.size});
}

/* Whether a character outside ASCII has an ASCII letter for its other case: İ, ı, ſ or the kelvin
 * sign. */
static bool folds_into_ascii(struct bytes tokens)
{
    static const char *const letters[] = {"\xc4\xb0", "\xc4\xb1", "\xc5\xbf", "\xe2\x84\xaa"};
    for (size_t i = 0; i < sizeof letters / sizeof *letters; i++)
        if (memmem(tokens.data, tokens.size, letters[i], strlen(letters[i])))
            return true;
    return false;
}

/* Zeros follow the tokens. */
static void note_letters_and_digits(struct index_builder *builder, struct bytes tokens)
{
    enum {
        STRIDE = MASK_BYTES - 3
    };
    uint64_t beyond_ascii = 0;
    for (size_t start = 0; start < tokens.size; start += STRIDE) {
        const uint8_t *at = tokens.data + start;
        uint64_t high = mask_between(at, 0x80, 0xff), digits = mask_between(at, '0', '9');
        uint64_t letters = high | mask_between(at, 'a', 'z') | mask_between(at, 'A', 'Z');
        beyond_ascii |= high;
        /* The gram before tells all about a word's last three letters, if it starts in ASCII. */
        uint64_t after_ascii =
            (letters & ~high) << 1 | (start && at[-1] < 0x80 && spelled_is_letter(at[-1]));
        uint64_t wanted = mask_first(STRIDE) & (letters >> 3 | ~after_ascii);
        for (uint64_t grams = letters & letters >> 1 & letters >> 2 & wanted; grams;
             grams &= grams - 1) {
            unsigned i = (unsigned)__builtin_ctzll(grams);
            uint32_t fourth = at[i + 3] & 31U & -(uint32_t)(letters >> (i + 3) & 1);
            builder->short_grams += note_key(builder, spelled_sort_of_letters(at + i) +
                                                          spelled_family(at + i) + fourth);
        }
        for (uint64_t grams = digits & digits >> 1 & digits >> 2 & mask_first(STRIDE);
             grams && builder->digit_grams <= DIGIT_GRAMS_MAX; grams &= grams - 1) {
            unsigned i = (unsigned)__builtin_ctzll(grams);
            uint32_t fourth = at[i + 3] & 31U & -(uint32_t)(digits >> (i + 3) & 1);
            builder->digit_grams +=
                note_key(builder, SPELLED_DIGITS + spelled_family(at + i) + fourth);
        }
    }
    if (beyond_ascii && folds_into_ascii(tokens))
        builder->short_grams += LETTER_GRAMS_MAX + 1;
}

/* Of the tokens among the run's ranks. */
static void note_words(struct index_builder *builder)
{
    enum {
        AHEAD = 8
    };
    const struct vocab_link *links = vocab_grammar(builder->vocab)->links;
    for (size_t i = 0, count = builder->keys.count; i < count; i++) {
        if (i + AHEAD < count && links[builder->keys.items[i + AHEAD]].right == VOCAB_LINK_TOKEN)
            __builtin_prefetch(vocab_token(builder->vocab, builder->keys.items[i + AHEAD]).data);
        for (struct bytes rest = vocab_token(builder->vocab, builder->keys.items[i]), word;
             word_next(&rest, &word);)
            note_key(builder, word_key(word));
    }
}

static bool is_listed(const struct index_builder *builder, uint32_t key)
{
    if (builder->draft.kind == INDEX_WORDS)
        return key >= WORD_KEY_FIRST;
    if (builder->draft.kind == INDEX_SPELLED)
        return key < SPELLED_LOWER        ? builder->digit_grams <= DIGIT_GRAMS_MAX
               : key < SPELLED_ANY_DIGITS ? builder->short_grams <= LETTER_GRAMS_MAX
                                          : true;
    if (key < KEY_SHORT_FIRST)
        return vocab_grammar(builder->vocab)->links[key].right == VOCAB_LINK_TOKEN;
    return key >= KEY_SPELLS || builder->short_grams <= SHORT_GRAMS_MAX;
}

static void close_run(struct index_builder *builder)
{
    if (!builder->is_open)
        return;
    uint32_t run = (uint32_t)builder->draft.run_starts.count - 1;
    bool is_full = builder->draft.kind == INDEX_FULL;
    if (builder->draft.kind == INDEX_WORDS)
        note_words(builder);
    if (builder->short_grams > (is_full ? SHORT_GRAMS_MAX : LETTER_GRAMS_MAX))
        note_key(builder, is_full ? (uint32_t)KEY_CROWDED : SPELLED_ANY_LETTERS);
    if (builder->digit_grams > DIGIT_GRAMS_MAX)
        note_key(builder, SPELLED_ANY_DIGITS);
    for (size_t i = 0; i < builder->keys.count; i++) {
        uint32_t key = builder->keys.items[i];
        builder->seen[key / 64] = 0;
        if (is_listed(builder, key) &&
            number_list_add(&builder->draft.partitions[key / PARTITION_KEYS], key << 16 | run))
            builder->failure = -ENOMEM;
    }
    builder->keys.count = builder->run_size = builder->short_grams = builder->digit_grams = 0;
    builder->is_open = false;
}

/* Reads as much as the kind of index lists. Leaves the ranks in builder->ranks. */
static int read_block(struct index_builder *builder, struct text_block *stored, struct block *block,
                      size_t *rank_count, struct bytes *spelled)
{
    int status = text_block_open(stored, block);
    if (status || block->kind != BLOCK_DENSE)
        return status ? status : -EDAMAGED;
    struct bytes codewords = {block->payload.data,
                              builder->draft.kind == INDEX_SPELLED ? 0 : block->payload.size};
    if (array_reserve(&builder->ranks, &builder->rank_capacity, codewords.size + KERNEL_SLACK,
                      sizeof *builder->ranks))
        return -ENOMEM;
    *rank_count = kernels_current()->ranks(vocab_code(builder->vocab), codewords, builder->ranks);
    uint32_t limit = vocab_size(builder->vocab);
    for (size_t i = 0; i < *rank_count; i++)
        if (builder->ranks[i] >= limit)
            return -EDAMAGED;
    return builder->draft.kind == INDEX_WORDS ? 0 : block_spelled(builder->coder, block, spelled);
}

int index_builder_add(struct index_builder *builder, struct text_block *stored)
{
    struct index_draft *draft = &builder->draft;
    bool is_full = draft->kind == INDEX_FULL, is_spelled = draft->kind == INDEX_SPELLED;
    size_t count = draft->block_offsets.count, rank_count;
    struct block block;
    struct bytes spelled = {0};
    if (count && stored->stored_offset <= draft->block_offsets.items[count - 1])
        return -EINVAL;
    builder->text_size += stored->plain_size;
    builder->stored_size += stored->stored_size;
    if ((!builder->is_open && draft->run_starts.count == INDEX_RUNS_MAX) ||
        (!is_full && stored->plain_size < COVERED_PLAIN_MIN))
        return 0;
    int status = read_block(builder, stored, &block, &rank_count, &spelled);
    if (status)
        return status == -ENOMEM ? status : 0;
    if ((!builder->is_open && number_list_add(&draft->run_starts, (uint32_t)count)) ||
        number_list_add(&draft->block_offsets, stored->stored_offset))
        return builder->failure = -ENOMEM;
    builder->is_open = true;

    const struct vocab_link *links = vocab_grammar(builder->vocab)->links;
    for (size_t i = 0; i < rank_count; i++)
        note_rank(builder, links, builder->ranks[i]);
    /* Columns have their own way to rule numbers out. */
    if (is_spelled && block.spelled_form == SPELLED_COLUMNS)
        builder->digit_grams += DIGIT_GRAMS_MAX + 1;
    (is_full ? note_spelled : note_letters_and_digits)(builder, spelled);
    builder->run_size += is_spelled ? block.spelled.size : stored->stored_size;
    if (builder->run_size >= (is_spelled ? (size_t)RUN_SPELLED_SIZE : RUN_STORED_SIZE))
        close_run(builder);
    return builder->failure;
}

size_t index_builder_size_wanted(const struct index_builder *builder)
{
    if (builder->draft.kind == INDEX_FULL) {
        size_t wanted = (size_t)(builder->text_size * SIZE_WANTED_PER_MILLE / 1000);
        return wanted > SIZE_ALWAYS_ALLOWED ? wanted : SIZE_ALWAYS_ALLOWED;
    }
    uint64_t by_text = builder->text_size / SPELLED_TEXT_SHARE;
    uint64_t by_blocks = builder->stored_size / SPELLED_STORED_SHARE;
    return (size_t)(by_text < by_blocks ? by_text : by_blocks);
}

int index_builder_finish(struct index_builder *builder, uint64_t identity, size_t size_wanted,
                         struct buffer *out)
{
    size_t start = out->size;
    close_run(builder);
    if (builder->failure)
        return builder->failure;
    int status = index_draft_write(&builder->draft, identity, size_wanted, out);
    if (status || builder->draft.kind == INDEX_FULL || out->size - start <= size_wanted)
        return status;
    out->size = start;
    return index_draft_write(&(struct index_draft){.kind = builder->draft.kind}, identity, SIZE_MAX,
                             out);
}
