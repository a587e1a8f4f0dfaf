#include "tools/codes/huffman.h"

#include "tools/codes/bits.h"
#include "tools/codes/code.h"

#include <stdlib.h>

struct node {
    uint64_t weight;
    size_t parent;
    uint32_t leaves; /* among its children */
    unsigned depth;
};

/* Builds the tree and counts its leaves at each depth. Inner nodes come into being in order of
 * weight, so the lightest node is always at the head of either the leaves or the inner nodes. */
static int count_lengths(size_t radix, const uint64_t *counts, size_t count, uint32_t *per_length)
{
    if (count <= radix) {
        per_length[1] = (uint32_t)count;
        return 0;
    }
    size_t node_count = (count - 2) / (radix - 1) + 1;
    struct node *nodes = calloc(node_count, sizeof *nodes);
    if (!nodes)
        return -ENOMEM;
    /* The deepest node takes just so many children that all the others are full. */
    size_t children = (count - 2) % (radix - 1) + 2;
    for (size_t made = 0, head = 0, leaves = count; made < node_count; made++, children = radix) {
        while (children--) {
            if (leaves && (head == made || counts[leaves - 1] <= nodes[head].weight)) {
                nodes[made].weight += counts[--leaves];
                nodes[made].leaves++;
            } else {
                nodes[made].weight += nodes[head].weight;
                nodes[head++].parent = made;
            }
        }
    }
    for (size_t i = node_count; i-- > 0;) {
        nodes[i].depth = i == node_count - 1 ? 0 : nodes[nodes[i].parent].depth + 1;
        per_length[nodes[i].depth + 1] += nodes[i].leaves;
    }
    free(nodes);
    return 0;
}

static void assign(struct huffman *code, unsigned digit_bits, const uint32_t *per_length)
{
    *code = (struct huffman){.digit_bits = digit_bits};
    for (unsigned length = 1; length <= HUFFMAN_LENGTH_MAX; length++)
        code->first_rank[length + 1] = code->first_rank[length] + per_length[length];
    for (unsigned length = HUFFMAN_LENGTH_MAX; length > 1; length--) {
        uint32_t used = code->first_value[length] + per_length[length];
        code->first_value[length - 1] = (used + (1U << digit_bits) - 1) >> digit_bits;
    }
}

int huffman_build(struct huffman *code, unsigned digit_bits, const uint64_t *counts, size_t count)
{
    uint32_t per_length[HUFFMAN_LENGTH_MAX + 1] = {0};
    int status = count_lengths((size_t)1 << digit_bits, counts, count, per_length);
    assign(code, digit_bits, per_length);
    return status;
}

unsigned huffman_length(const struct huffman *code, uint32_t rank)
{
    unsigned length = 1;
    while (rank >= code->first_rank[length + 1])
        length++;
    return length;
}

static uint32_t value_of(const struct huffman *code, uint32_t rank, unsigned length)
{
    return code->first_value[length] + rank - code->first_rank[length];
}

size_t huffman_encode(const struct huffman *code, uint32_t rank, uint8_t *out)
{
    unsigned length = huffman_length(code, rank);
    uint32_t value = value_of(code, rank, length);
    for (unsigned i = length; i-- > 0; value >>= code->digit_bits)
        out[i] = (uint8_t)(value & ((1U << code->digit_bits) - 1));
    if (code->digit_bits < 8)
        out[0] |= 0x80;
    return length;
}

static int encode_symbols(unsigned digit_bits, const struct word_model *model, struct coded *coded)
{
    struct huffman code;
    if (huffman_build(&code, digit_bits, model->counts, model->word_count))
        return -ENOMEM;
    buffer_put_varint(&coded->vocabulary, digit_bits);
    for (unsigned length = 1; length <= HUFFMAN_LENGTH_MAX; length++)
        buffer_put_varint(&coded->vocabulary,
                          code.first_rank[length + 1] - code.first_rank[length]);

    struct bit_writer bits = {.out = &coded->text};
    for (size_t i = 0; i < model->symbol_count; i++) {
        uint32_t rank = model->symbols[i];
        if (digit_bits == 1) {
            unsigned length = huffman_length(&code, rank);
            bits_put(&bits, value_of(&code, rank, length), length);
        } else {
            uint8_t codeword[HUFFMAN_LENGTH_MAX];
            buffer_put(&coded->text, codeword, huffman_encode(&code, rank, codeword));
        }
    }
    bits_finish(&bits);
    return 0;
}

static int decode_symbols(struct bytes text, struct cursor *parameters, struct word_model *model)
{
    uint32_t per_length[HUFFMAN_LENGTH_MAX + 1] = {0};
    unsigned digit_bits = (unsigned)cursor_bounded(parameters, 8);
    for (unsigned length = 1; length <= HUFFMAN_LENGTH_MAX; length++)
        per_length[length] = cursor_varint32(parameters);
    struct huffman code;
    assign(&code, digit_bits, per_length);

    struct bit_reader bits = {.in = cursor_over(text)};
    struct huffman_state state = {0};
    for (size_t i = 0; i < model->symbol_count;) {
        uint64_t digit = digit_bits == 1 ? bits_get(&bits, 1) : cursor_u8(&bits.in);
        digit &= (1U << digit_bits) - 1;
        i += huffman_step(&code, &state, (unsigned)digit, &model->symbols[i]);
    }
    return cursor_done(&bits.in) ? 0 : -EDAMAGED;
}

static int encode_plain(struct word_model *model, struct coded *coded)
{
    return encode_symbols(8, model, coded);
}

static int encode_tagged(struct word_model *model, struct coded *coded)
{
    return encode_symbols(7, model, coded);
}

static int encode_binary(struct word_model *model, struct coded *coded)
{
    return encode_symbols(1, model, coded);
}

const struct code code_plain_huffman = {"phc", "Plain Huffman", .encode_symbols = encode_plain,
                                        .decode_symbols = decode_symbols};
const struct code code_tagged_huffman = {"thc", "Tagged Huffman", .encode_symbols = encode_tagged,
                                         .decode_symbols = decode_symbols};
const struct code code_binary_huffman = {"huffman", "Binary word Huffman",
                                         .encode_symbols = encode_binary,
                                         .decode_symbols = decode_symbols};
