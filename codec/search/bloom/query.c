#include "codec/search/bloom/query.h"

#include "codec/error.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* With more, testing the terms one by one costs as much as unpacking the tokens. */
    TERMS_MAX = 64
};

static void add_mark(struct term_marks *marks, struct gram_mark mark)
{
    if (marks->count < GRAMS_PER_TERM)
        marks->marks[marks->count++] = mark;
}

static uint64_t window_before(const uint8_t *text, size_t end)
{
    uint64_t window = 0;
    for (size_t at = end > sizeof window ? end - sizeof window : 0; at < end; at++)
        window = window << 8 | text[at];
    return window;
}

/* `framed` is the term, with a newline at each edge that is a token's. Grams that overlap tend to
 * occur together, so they are taken from far apart first. */
static void collect_marks(struct bytes framed, bool any_case, enum bloom_grade grade,
                          struct term_marks *marks)
{
    const uint8_t *text = framed.data;
    size_t stride = framed.size / 3 + 1;
    if (grade == GRADE_FULL && text[0] == '\n' && text[framed.size - 1] == '\n')
        add_mark(marks, gram_mark_token(window_before(text, framed.size), framed.size - 2));
    for (size_t first = 4; first < 4 + stride; first++)
        for (size_t end = first; end <= framed.size; end += stride)
            add_mark(marks,
                     gram_mark_four(window_before(text, end), any_case ? GRADE_FOLDED : grade));
    if (grade != GRADE_FULL)
        return;
    for (size_t end = 3; end <= framed.size; end++)
        add_mark(marks, gram_mark_three(window_before(text, end)));
    for (size_t at = 0; at < framed.size && framed.size <= 4; at++)
        if (text[at] != '\n')
            add_mark(marks, gram_mark_byte(text[at]));
}

static int mark_term(const struct term *term, struct term_marks marks[GRADES])
{
    uint8_t *framed = malloc(term->text.size + 2);
    if (!framed)
        return -ENOMEM;
    size_t size = 0;
    if (term->left != TERM_EDGE_FREE)
        framed[size++] = '\n';
    memcpy(framed + size, term->text.data, term->text.size);
    size += term->fold_case ? term_fold(term->text, framed + size) : term->text.size;
    if (term->right != TERM_EDGE_FREE)
        framed[size++] = '\n';
    for (enum bloom_grade grade = 0; grade < GRADES; grade++)
        collect_marks((struct bytes){framed, size}, term->fold_case, grade, &marks[grade]);
    free(framed);
    return 0;
}

int bloom_query_create(const struct term *terms, size_t count, struct bloom_query **query)
{
    *query = NULL;
    if (count > TERMS_MAX)
        return 0;
    for (size_t i = 0; i < count; i++)
        if (terms[i].text.size == 0 || terms[i].fragment)
            return 0;
    struct bloom_query *made = calloc(1, sizeof *made + count * sizeof *made->terms);
    if (!made)
        return -ENOMEM;
    for (; made->term_count < count; made->term_count++) {
        if (mark_term(&terms[made->term_count], made->terms[made->term_count])) {
            free(made);
            return -ENOMEM;
        }
    }
    *query = made;
    return 0;
}

void bloom_query_destroy(struct bloom_query *query)
{
    free(query);
}
