#include "tools/codes/search.h"

#include "tools/codes/dense.h"
#include "tools/codes/huffman.h"

enum {
    FILTER_BLOCK = 256
};

/* A coded text and the word to find in it. */
struct haystack {
    struct huffman huffman; /* in use if dense.s is 0 */
    struct dense_code dense;
    struct buffer text;
    struct buffer codeword;
    uint32_t rank;
};

struct method {
    const struct code *code;
    const char *name;
    uint64_t (*count)(const struct haystack *haystack);
};

/* The offset of the next bytes that equal the codeword, or the size of the text. It looks for the
 * last byte, which varies the most between codewords. */
static size_t find_codeword(const struct haystack *haystack, size_t from)
{
    const struct buffer *text = &haystack->text, *codeword = &haystack->codeword;
    size_t last = codeword->size - 1;
    for (; from + last < text->size; from++) {
        const uint8_t *found =
            memchr(text->data + from + last, codeword->data[last], text->size - from - last);
        if (!found)
            break;
        from = (size_t)(found - text->data) - last;
        if (memcmp(text->data + from, codeword->data, last) == 0)
            return from;
    }
    return text->size;
}

/* A dense match must follow a stopper. With Tagged Huffman, c is 0 and every match counts. */
static uint64_t count_directly(const struct haystack *haystack)
{
    uint64_t matches = 0;
    for (size_t at = 0; (at = find_codeword(haystack, at)) < haystack->text.size; at++)
        matches += at == 0 || haystack->text.data[at - 1] >= haystack->dense.c;
    return matches;
}

static uint64_t run_automaton(const struct haystack *haystack, size_t start, size_t end)
{
    struct huffman_state state = {0};
    uint64_t matches = 0;
    uint32_t rank;
    for (size_t at = start; at < end; at++)
        if (huffman_step(&haystack->huffman, &state, haystack->text.data[at], &rank))
            matches += rank == haystack->rank;
    return matches;
}

static uint64_t count_by_automaton(const struct haystack *haystack)
{
    return run_automaton(haystack, 0, haystack->text.size);
}

static uint64_t count_by_filter(const struct haystack *haystack)
{
    uint64_t matches = 0;
    size_t size = haystack->text.size;
    for (size_t at = 0; (at = find_codeword(haystack, at)) < size;) {
        size_t start = at - at % FILTER_BLOCK;
        at = size - start < FILTER_BLOCK ? size : start + FILTER_BLOCK;
        matches += run_automaton(haystack, start, at);
    }
    return matches;
}

static const struct method methods[CODE_SEARCH_COUNT] = {
    {&code_plain_huffman, "automaton", count_by_automaton},
    {&code_plain_huffman, "block filter", count_by_filter},
    {&code_tagged_huffman, "direct", count_directly},
    {&code_end_tagged_dense, "direct", count_directly},
    {&code_sc_dense, "direct", count_directly},
};

/* With `aligned`, a codeword that does not fit its block moves to the next. The gap is filled with
 * its first bytes, which are no codeword. */
static void put_codeword(const struct haystack *haystack, uint32_t rank, bool aligned,
                         struct buffer *out)
{
    if (haystack->dense.s) {
        dense_put(out, haystack->dense, rank);
        return;
    }
    uint8_t codeword[HUFFMAN_LENGTH_MAX];
    size_t length = huffman_encode(&haystack->huffman, rank, codeword);
    size_t room = FILTER_BLOCK - out->size % FILTER_BLOCK;
    if (aligned && length > room)
        buffer_put(out, codeword, room);
    buffer_put(out, codeword, length);
}

static int fill_haystack(struct haystack *haystack, const struct method *method,
                         const struct word_model *model)
{
    if (method->code == &code_sc_dense)
        haystack->dense = dense_best(256, model->counts, model->word_count, 0);
    else if (method->code == &code_end_tagged_dense)
        haystack->dense = END_TAGGED;
    else if (huffman_build(&haystack->huffman, method->code == &code_tagged_huffman ? 7 : 8,
                           model->counts, model->word_count))
        return -ENOMEM;
    put_codeword(haystack, haystack->rank, false, &haystack->codeword);
    for (size_t i = 0; i < model->symbol_count; i++)
        put_codeword(haystack, model->symbols[i], method->count == count_by_filter,
                     &haystack->text);
    return haystack->text.failed || haystack->codeword.failed ? -ENOMEM : 0;
}

static int time_method(const struct method *method, const struct word_model *model, uint32_t rank,
                       double seconds, struct code_search *result)
{
    struct haystack haystack = {.rank = rank};
    int status = fill_haystack(&haystack, method, model);
    double start = code_clock_seconds();
    for (unsigned runs = 1; !status; runs++) {
        result->matches = method->count(&haystack);
        double elapsed = code_clock_seconds() - start;
        result->seconds = elapsed / runs;
        if (result->matches != model->counts[rank])
            status = -EDAMAGED;
        if (elapsed >= seconds)
            break;
    }
    buffer_free(&haystack.text);
    buffer_free(&haystack.codeword);
    return status;
}

int code_search_all(const struct word_model *model, struct bytes word, double seconds,
                    struct code_search results[CODE_SEARCH_COUNT])
{
    uint32_t rank = 0;
    while (rank < model->word_count && !bytes_equal(model->words[rank], word))
        rank++;
    int status = 0;
    for (size_t i = 0; i < CODE_SEARCH_COUNT && !status; i++) {
        results[i] = (struct code_search){methods[i].code, methods[i].name, 0, 0};
        if (rank < model->word_count)
            status = time_method(&methods[i], model, rank, seconds, &results[i]);
    }
    return status;
}
