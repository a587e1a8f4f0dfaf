/* Collects the keys of each run of blocks. */
#include "codec/error.h"
#include "codec/search/index/index.h"
#include "codec/search/index/reader.h"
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

struct index_builder {
    const struct vocab *vocab;
    struct block_coder *coder;
    struct index_draft draft;
    uint64_t text_size;
    int failure;

    /* The open run. Its keys include phrases, until it is closed. */
    size_t run_size, short_grams;
    struct number_list keys;
    uint64_t *seen; /* a bit for each key */

    uint32_t *ranks;
    size_t rank_capacity;
    struct buffer folded;
};

int index_builder_create(const struct vocab *vocab, struct index_builder **created)
{
    struct index_builder *builder = calloc(1, sizeof *builder);
    if (!builder)
        return -ENOMEM;
    builder->vocab = vocab;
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

static void close_run(struct index_builder *builder)
{
    if (!builder->run_size)
        return;
    const struct vocab_link *links = vocab_grammar(builder->vocab)->links;
    uint32_t run = (uint32_t)builder->draft.run_starts.count - 1;
    bool crowded = builder->short_grams > SHORT_GRAMS_MAX;
    if (crowded)
        note_key(builder, KEY_CROWDED);
    for (size_t i = 0; i < builder->keys.count; i++) {
        uint32_t key = builder->keys.items[i];
        bool listed = key < KEY_SHORT_FIRST ? links[key].right == VOCAB_LINK_TOKEN
                                            : key >= KEY_SPELLS || !crowded;
        builder->seen[key / 64] = 0;
        if (listed &&
            number_list_add(&builder->draft.partitions[key / PARTITION_KEYS], key << 16 | run))
            builder->failure = -ENOMEM;
    }
    builder->keys.count = builder->run_size = builder->short_grams = 0;
}

/* Leaves the block's ranks in builder->ranks. */
static int read_block(struct index_builder *builder, struct text_block *stored, size_t *rank_count,
                      struct bytes *spelled)
{
    struct block block;
    int status = text_block_open(stored, &block);
    if (status || block.kind != BLOCK_DENSE)
        return status ? status : -EDAMAGED;
    if (array_reserve(&builder->ranks, &builder->rank_capacity, block.payload.size + KERNEL_SLACK,
                      sizeof *builder->ranks))
        return -ENOMEM;
    *rank_count =
        kernels_current()->ranks(vocab_code(builder->vocab), block.payload, builder->ranks);
    uint32_t limit = vocab_size(builder->vocab);
    for (size_t i = 0; i < *rank_count; i++)
        if (builder->ranks[i] >= limit)
            return -EDAMAGED;
    return block.spelled.size ? block_spelled(builder->coder, &block, spelled) : 0;
}

int index_builder_add(struct index_builder *builder, struct text_block *block)
{
    struct index_draft *draft = &builder->draft;
    size_t count = draft->block_offsets.count, rank_count;
    struct bytes spelled = {0};
    if (count && block->stored_offset <= draft->block_offsets.items[count - 1])
        return -EINVAL;
    if (!builder->run_size && draft->run_starts.count == INDEX_RUNS_MAX)
        return 0;
    int status = read_block(builder, block, &rank_count, &spelled);
    if (status)
        return status == -ENOMEM ? status : 0;
    if ((!builder->run_size && number_list_add(&draft->run_starts, (uint32_t)count)) ||
        number_list_add(&draft->block_offsets, block->stored_offset))
        return builder->failure = -ENOMEM;

    const struct vocab_link *links = vocab_grammar(builder->vocab)->links;
    for (size_t i = 0; i < rank_count; i++)
        note_rank(builder, links, builder->ranks[i]);
    note_spelled(builder, spelled);
    builder->text_size += block->plain_size;
    builder->run_size += block->stored_size;
    if (builder->run_size >= RUN_STORED_SIZE)
        close_run(builder);
    return builder->failure;
}

int index_builder_finish(struct index_builder *builder, uint64_t identity, struct buffer *out)
{
    size_t wanted = (size_t)(builder->text_size * SIZE_WANTED_PER_MILLE / 1000);
    close_run(builder);
    if (builder->failure)
        return builder->failure;
    return index_draft_write(&builder->draft, identity,
                             wanted > SIZE_ALWAYS_ALLOWED ? wanted : SIZE_ALWAYS_ALLOWED, out);
}
