/* A query for documents, parsed: a Boolean expression over terms.
 *
 *     query    = all { "OR" all }
 *     all      = item { [ "AND" ] item }
 *     item     = negation | operand { operand }
 *     negation = "NOT" ( negation | operand )
 *     operand  = "(" query ")" | '"' phrase '"' | element
 *
 * Operands side by side must all hold, except in a ranked query, where any of them will do. A term
 * of nothing but stopwords is left out, with its operator. With the option `fixed` a query is only
 * terms between blanks, and those of nothing but punctuation are left out too.
 */
#ifndef CODEC_SEARCH_QUERY_EXPRESSION_H
#define CODEC_SEARCH_QUERY_EXPRESSION_H

#include "codec/search/words/words.h"

enum {
    EXPRESSION_TERMS_MAX = 64,
    EXPRESSION_DEPTH_MAX = 32,
    EXPRESSION_SIZE_MAX = 64 * 1024,
};

struct expression_term {
    struct bytes text; /* without quotes; points into the query */
    struct finder *finder;
    bool negated; /* under an odd number of NOTs */
};

struct expression_node {
    enum {
        EXPRESSION_TERM,
        EXPRESSION_AND,
        EXPRESSION_OR
    } kind;
    bool inverted;
    int left, right; /* nodes; a term has its index in `left` */
};

struct expression {
    struct expression_term terms[EXPRESSION_TERMS_MAX];
    size_t term_count;
    struct expression_node nodes[2 * EXPRESSION_TERMS_MAX];
    int node_count, root;
};

/* Borrows `query`. The options' word errors and nearness apply to quoted phrases only. Returns
 * -EINVAL for a bad query and -E2BIG past a limit. Free the expression whatever this returns. */
int expression_parse(struct bytes query, const struct words_options *options, bool ranked,
                     struct expression *expression, struct error *error);
void expression_free(struct expression *expression);

/* What is known of a term or an expression. Damage can leave it open. */
enum truth {
    TRUTH_NO,
    TRUTH_UNKNOWN,
    TRUTH_YES,
};

/* Evaluates from left to right, and asks only about the terms that can still change the result.
 * `holds` returns a truth, or a negative errno, which is passed up. */
int expression_evaluate(const struct expression *expression,
                        int (*holds)(void *context, size_t term), void *context);

#endif
