/* Creates matchers: checks the limits, and chooses the cheapest engine with grep's answers. */
#include "codec/search/regex/compiled.h"

#include "codec/search/regex/perl_forms.h"
#include "codec/search/regex/posix.h"
#include "codec/search/regex/superset.h"
#include "codec/search/source.h"
#include "codec/search/spellings.h"

#include <stdlib.h>

/* Beyond this, an automaton for a Perl pattern's superset may well be slower than PCRE2 alone. */
enum {
    SUPERSET_SIZE_MAX = 2000
};

static int check_size(struct bytes patterns, struct error *error)
{
    if (patterns.size > PATTERN_BYTES_MAX)
        return error_set(error, -E2BIG, "Patterns too long: over %d MiB together",
                         PATTERN_BYTES_MAX >> 20);
    size_t count = 0;
    for (struct bytes pattern; source_next_line(&patterns, &pattern);)
        count++;
    if (count > PATTERN_COUNT_MAX)
        return error_set(error, -E2BIG, "Too many patterns: over %d", PATTERN_COUNT_MAX);
    return 0;
}

/* The whole AST, between what -x or, with `words`, -w puts around it. */
static struct program_plan whole_plan(const struct matcher *matcher, bool words)
{
    struct program_plan plan = {.first = matcher->ast.root,
                                .last = matcher->ast.root,
                                .exact_line_ends = matcher->options.exact_line_ends};
    if (matcher->options.whole_lines) {
        plan.before = ASSERT_LINE_START;
        plan.after = ASSERT_LINE_END;
    } else if (words) {
        plan.before = ASSERT_NO_WORD_BEFORE;
        plan.after = ASSERT_NO_WORD_AFTER;
    }
    return plan;
}

static int compile_superset(struct matcher *matcher, struct bytes pattern)
{
    if (!superset_parse(pattern, matcher->options.ignore_case, &matcher->ast))
        return 0;
    /* Perl's -w knows ASCII words only, so it tells nothing of grep's. */
    struct program_plan plan = whole_plan(matcher, false);
    int status = needs_derive(&matcher->ast, plan.before, plan.after, &matcher->needs);
    if (!status && matcher->ast.nodes[plan.first].size <= SUPERSET_SIZE_MAX)
        status = program_compile(&matcher->ast, &plan, &matcher->automaton);
    return status;
}

/* The pattern as typed decides whether it is valid, and stays if PCRE2 refuses the rewritten one,
 * as when that is too large. */
static int compile_perl(struct matcher *matcher, struct bytes patterns, struct error *error)
{
    struct bytes pattern = {0};
    if (patterns_differ(patterns))
        return error_set(error, -EINVAL, "the -P option only supports a single pattern");
    source_next_line(&patterns, &pattern);
    matcher->engine = ENGINE_PERL;
    int status = perl_create(pattern, &matcher->options, &matcher->perl, error);
    struct buffer rewritten = {0};
    struct perl *wider;
    if (!status && !matcher->options.exact_line_ends && spellings_vary(pattern)) {
        perl_forms_rewrite(pattern, &rewritten);
        status = buffer_status(&rewritten);
        if (!status && !perl_create(buffer_bytes(&rewritten), &matcher->options, &wider, NULL)) {
            perl_destroy(matcher->perl);
            matcher->perl = wider;
            pattern = buffer_bytes(&rewritten);
        }
    }
    if (!status)
        status = compile_superset(matcher, pattern);
    buffer_free(&rewritten);
    return status;
}

static int compile_expression(struct matcher *matcher, struct bytes patterns, struct error *error)
{
    struct ast *ast = &matcher->ast;
    ast_init(ast, matcher->options.ignore_case ? CASE_UPPER : CASE_EXACT, error);
    int status = posix_parse(patterns, &matcher->options, ast);
    if (status)
        return status;
    bool words = matcher->options.whole_words;
    struct program_plan plan = whole_plan(matcher, words);
    status = needs_derive(ast, plan.before, plan.after, &matcher->needs);
    if (status)
        return status;
    matcher->need_is_exact = matcher->needs.is_exact;

    /* -w has rules of its own for empty matches, which two assertions do not express. */
    bool words_by_rule = words && (ast->nodes[ast->root].flags & NODE_MAY_BE_EMPTY);
    bool regular = !ast->referenced && !ast->has_strays;
    matcher->engine = regular ? ENGINE_AUTOMATON : ENGINE_BACKTRACKER;
    matcher->automaton_decides = regular && !words_by_rule;
    plan = whole_plan(matcher, words && !words_by_rule);
    status = program_compile(ast, &plan, &matcher->automaton);
    if (status || regular)
        return status;
    plan = whole_plan(matcher, false);
    plan.backtracking = true;
    return program_compile(ast, &plan, &matcher->backtracking);
}

static int compile(struct matcher *matcher, struct bytes patterns, struct error *error)
{
    matcher->need = &matcher->needs.need;
    if (matcher->options.syntax == MATCHER_PERL && patterns.size > 0)
        return compile_perl(matcher, patterns, error);
    int status = literals_read(patterns, &matcher->options, &matcher->literals);
    if (status > 0) {
        matcher->fixed_rules = matcher->literals.fixed_rules;
        status = literals_compile(&matcher->literals, &matcher->options);
    }
    if (status == 0) {
        literals_free(&matcher->literals);
        return compile_expression(matcher, patterns, error);
    }
    matcher->engine = ENGINE_LITERALS;
    matcher->need = &matcher->literals.need;
    matcher->need_is_exact = matcher->literals.need_is_exact;
    return status < 0 ? status : 0;
}

int matcher_create(struct bytes patterns, const struct matcher_options *options,
                   struct matcher **matcher, struct error *error)
{
    int status = check_size(patterns, error);
    if (status)
        return status;
    struct matcher *made = calloc(1, sizeof *made);
    if (!made)
        return error_set(error, -ENOMEM, "%s", error_cause(-ENOMEM));
    made->options = *options;
    made->options.whole_words &= !options->whole_lines;
    status = compile(made, patterns, error);
    if (status) {
        matcher_destroy(made);
        return status == -ENOMEM ? error_set(error, status, "%s", error_cause(status)) : status;
    }
    /* One string whose case counts is its own prefilter. */
    if (made->engine != ENGINE_LITERALS || made->literals.trie)
        prefilter_for_need(made->need, &made->prefilter);
    *matcher = made;
    return 0;
}

void matcher_destroy(struct matcher *matcher)
{
    if (!matcher)
        return;
    perl_destroy(matcher->perl);
    program_free(&matcher->backtracking);
    program_free(&matcher->automaton);
    needs_free(&matcher->needs);
    ast_free(&matcher->ast);
    literals_free(&matcher->literals);
    free(matcher);
}

const struct need *matcher_need(const struct matcher *matcher)
{
    return matcher->need;
}

bool matcher_need_is_exact(const struct matcher *matcher)
{
    return matcher->need_is_exact;
}
