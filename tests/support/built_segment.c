#include "tests/support/built_segment.h"

#include "codec/search/index/index.h"
#include "tests/support/built_file.h"

#include <stdlib.h>

enum {
    BLOCK_SIZE = 8 * 1024
};

static int passes(const struct text_block *block)
{
    (void)block;
    return 0;
}

static void encode_blocks(struct built_segment *built)
{
    struct block_coder *coder;
    if (block_coder_create(&coder))
        abort();
    for (size_t at = 0, size; at < built->text.size; at += size) {
        size = built->text.size - at < BLOCK_SIZE ? built->text.size - at : BLOCK_SIZE;
        while (size > BLOCK_SIZE / 2 && built->text.data[at + size - 1] != '\n')
            size--;
        size_t offset = built->stored.size;
        built->plain[built->count] = (struct bytes){built->text.data + at, size};
        if (block_encode(coder, built->vocab, false, built->plain[built->count], &built->stored))
            abort();
        built->blocks[built->count++] =
            (struct text_block){.segment = &built->segment,
                                .stored_offset = (uint32_t)offset,
                                .stored_size = (uint32_t)(built->stored.size - offset),
                                .plain_size = (uint32_t)size};
    }
    block_coder_destroy(coder);
}

static void build_index(struct built_segment *built, enum index_kind kind, size_t left_out,
                        struct buffer *index)
{
    struct index_builder *builder;
    int status = index_builder_create(built->vocab, kind, &builder);
    for (size_t i = 0; !status && i < built->count; i++)
        if (!left_out || i % left_out)
            status = index_builder_add(builder, &built->blocks[i]);
    if (status || index_builder_finish(builder, BUILT_SEGMENT_IDENTITY, SIZE_MAX, index))
        abort();
    index_builder_destroy(builder);
}

void built_segment_init(struct built_segment *built, uint64_t seed, size_t size, size_t left_out)
{
    struct random random = random_seeded(seed);
    size_t most = size / (BLOCK_SIZE / 2) + 1;
    *built = (struct built_segment){.blocks = calloc(most, sizeof *built->blocks),
                                    .plain = calloc(most, sizeof *built->plain)};
    if (!built->blocks || !built->plain)
        abort();
    random_text(&random, size, &built->text);
    built->vocab = built_file_train((struct bytes){built->text.data, size / 10});
    encode_blocks(built);
    built->segment =
        (struct text_segment){.base = built->stored.data, .vocab = built->vocab, .verify = passes};
    build_index(built, INDEX_FULL, left_out, &built->index);
    build_index(built, INDEX_SPELLED, left_out, &built->spelled_index);
    build_index(built, INDEX_WORDS, left_out, &built->spelled_index);
}

void built_segment_free(struct built_segment *built)
{
    vocab_destroy(built->vocab);
    buffer_free(&built->text);
    buffer_free(&built->stored);
    buffer_free(&built->index);
    buffer_free(&built->spelled_index);
    free(built->blocks);
    free(built->plain);
}
