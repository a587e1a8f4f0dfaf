/* Cuts a query into operators, parentheses and terms. */
#ifndef CODEC_SEARCH_QUERY_LEXER_H
#define CODEC_SEARCH_QUERY_LEXER_H

#include "codec/search/matcher.h"

enum lexeme_kind {
    LEXEME_END,
    LEXEME_AND,
    LEXEME_OR,
    LEXEME_NOT,
    LEXEME_OPEN,
    LEXEME_CLOSE,
    LEXEME_ELEMENT,
    LEXEME_PHRASE,   /* its span includes the quotes */
    LEXEME_UNCLOSED, /* a quote without its partner */
};

struct lexeme {
    enum lexeme_kind kind;
    struct span span;
};

/* The first lexeme at or after `at`. With `fixed`, whatever lies between blanks is an element. */
struct lexeme lexer_next(struct bytes query, size_t at, bool fixed);

#endif
