/* The input is a byte of options and a query. A refusal must say why. In whatever parses, terms lie
 * within the query and are asked about in order, and certain terms give a certain result. */
#include "codec/search/query/expression.h"

#include <stdlib.h>

struct asked {
    uint8_t truths;
    size_t next, count;
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static int holds(void *context, size_t term)
{
    struct asked *asked = context;
    if (term < asked->next || term >= asked->count)
        abort();
    asked->next = term + 1;
    return asked->truths >> term % 4 & 1 ? TRUTH_YES : TRUTH_NO;
}

static void check(const struct expression *expression, struct bytes query, uint8_t truths)
{
    for (size_t i = 0; i < expression->term_count; i++) {
        struct bytes text = expression->terms[i].text;
        if (!text.size || text.data < query.data || text.data + text.size > query.data + query.size)
            abort();
    }
    int truth =
        expression_evaluate(expression, holds, &(struct asked){truths, 0, expression->term_count});
    if (truth != TRUTH_YES && truth != TRUTH_NO)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    struct words_options options = {.ignore_case = true,
                                    .skip_stopwords = data[0] & 1,
                                    .errors = data[0] >> 1 & 1,
                                    .word_errors = data[0] >> 2 & 1};
    struct bytes query = {data + 1, size - 1};
    struct expression expression;
    struct error error = {""};
    if (expression_parse(query, &options, data[0] & 8, &expression, &error) == 0)
        check(&expression, query, data[0] >> 4);
    else if (!error.text[0])
        abort();
    expression_free(&expression);
    return 0;
}
