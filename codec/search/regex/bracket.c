#include "codec/search/regex/bracket.h"

static const char unmatched[] = "Unmatched [, [^, [:, [., or [=";
static const char bad_range[] = "Invalid range end";

struct bracket_element {
    enum {
        ELEMENT_CHARACTER,
        ELEMENT_SYMBOL,     /* [.x.] */
        ELEMENT_EQUIVALENT, /* [=x=] */
        ELEMENT_CLASS,      /* [:name:] */
    } kind;
    uint32_t value; /* a key, or an enum character_class */
};

struct bracket {
    struct pattern_source *source;
    struct ast *ast;
    struct charset_builder set;
    bool only_characters;
};

/* Reads [.x.], [=x=] or [:name:]. Returns what is wrong with it, or NULL. */
static const char *read_named(struct bracket *bracket, struct bracket_element *element)
{
    struct pattern_source *source = bracket->source;
    const char closer[] = {(char)source_peek(source, 1), ']', '\0'};
    source->at += 2;
    struct bytes name = {source->text.data + source->at, 0};
    for (; !source_accept(source, closer); source->at++, name.size++)
        if (source_ended(source))
            return unmatched;
    bracket->only_characters = false;
    enum case_rule rule = bracket->ast->case_rule;
    if (closer[0] == ':') {
        enum character_class named = character_class_named(name);
        if (rule != CASE_EXACT && (named == CLASS_UPPER || named == CLASS_LOWER))
            named = CLASS_ALPHA;
        *element = (struct bracket_element){ELEMENT_CLASS, named};
        return named == CLASS_COUNT ? "Invalid character class name" : NULL;
    }
    if (name.size != 1)
        return "Invalid collation character";
    element->kind = closer[0] == '.' ? ELEMENT_SYMBOL : ELEMENT_EQUIVALENT;
    character_decode(name.data, name.size, &element->value);
    element->value = case_key(rule, element->value);
    return NULL;
}

static const char *read_element(struct bracket *bracket, struct bracket_element *element)
{
    struct pattern_source *source = bracket->source;
    if (source_ended(source))
        return unmatched;
    if (source_peek(source, 0) == '[' && is_one_of(source_peek(source, 1), ".=:"))
        return read_named(bracket, element);
    element->kind = ELEMENT_CHARACTER;
    element->value = case_key(bracket->ast->case_rule, source_take(source));
    return NULL;
}

static void add_element(struct bracket *bracket, struct bracket_element element)
{
    if (element.kind == ELEMENT_CLASS)
        charset_add_class(&bracket->set, (enum character_class)element.value);
    else if (element.value < CHARACTER_STRAY)
        charset_add_range(&bracket->set, element.value, element.value);
    if (element.kind == ELEMENT_CLASS || element.value >= 0x80)
        bracket->ast->by_characters = true;
}

/* C.UTF-8 orders single bytes only. A stray byte stands for its Latin-1 character here. */
static const char *add_range(struct bracket *bracket, struct bracket_element first,
                             struct bracket_element last)
{
    if (last.kind == ELEMENT_CLASS || last.kind == ELEMENT_EQUIVALENT)
        return bad_range;
    if ((first.value >= 0x80 && first.value < CHARACTER_STRAY) ||
        (last.value >= 0x80 && last.value < CHARACTER_STRAY))
        return "Invalid collation character: a range that ends outside ASCII needs -P";
    if ((uint8_t)first.value > (uint8_t)last.value)
        return bad_range;
    charset_add_range(&bracket->set, (uint8_t)first.value, (uint8_t)last.value);
    bracket->only_characters = false;
    bracket->ast->by_characters = true;
    return NULL;
}

static bool sees_range_dash(const struct pattern_source *source)
{
    return source_peek(source, 0) == '-' && source_peek(source, 1) != ']';
}

static const char *read_item(struct bracket *bracket)
{
    struct bracket_element first, last;
    const char *fault = read_element(bracket, &first);
    if (fault)
        return fault;
    if (first.kind == ELEMENT_CLASS || first.kind == ELEMENT_EQUIVALENT ||
        !sees_range_dash(bracket->source)) {
        add_element(bracket, first);
        return NULL;
    }
    bracket->source->at++;
    fault = read_element(bracket, &last);
    return fault ? fault : add_range(bracket, first, last);
}

/* Whether the list, such as ":space:", is a class that lacks its outer brackets. */
static bool is_bare_class(struct bytes list)
{
    size_t colons = 0;
    while (colons < list.size && list.data[colons] == ':')
        colons++;
    return colons > 0 && colons < list.size && list.data[list.size - 1] == ':';
}

static const char *read_list(struct bracket *bracket)
{
    struct pattern_source *source = bracket->source;
    size_t start = source->at;
    do {
        if (source->at > start && sees_range_dash(source))
            return bad_range;
        const char *fault = read_item(bracket);
        if (fault)
            return fault;
    } while (!source_accept(source, "]"));
    struct bytes list = {source->text.data + start, source->at - 1 - start};
    if (bracket->only_characters && is_bare_class(list))
        return "character class syntax is [[:space:]], not [:space:]";
    return NULL;
}

uint32_t bracket_parse(struct pattern_source *source, struct ast *ast)
{
    struct bracket bracket = {.source = source, .ast = ast, .only_characters = true};
    if (source_accept(source, "^")) {
        bracket.set.flags = CHARSET_NEGATED;
        ast->by_characters = true;
    }
    const char *fault = read_list(&bracket);
    if (fault)
        ast_fail(ast, -EINVAL, fault);
    return ast_set(ast, &bracket.set);
}
