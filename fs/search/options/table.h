/* The table of search options: each one's names, argument and action. Private to this folder. */
#ifndef FS_SEARCH_OPTIONS_TABLE_H
#define FS_SEARCH_OPTIONS_TABLE_H

#include "fs/search/options/options.h"

enum option_source {
    FROM_COMMAND_LINE = 4, /* these share a mask with enum search_command */
    FROM_ATTRIBUTE = 8,
    FROM_REQUEST = 16,
};

enum option_argument {
    ARGUMENT_NONE,
    ARGUMENT_REQUIRED,
    ARGUMENT_OPTIONAL,
};

/* A parse in progress. Options that depend on each other are settled by option_finish. */
struct option_parse {
    struct search_options *options;
    enum option_source source;
    options_file_reader *read_file;
    struct error *error;

    struct string_list pattern_files; /* the parser frees it */
    bool has_patterns, has_syntax;
    bool has_before, has_after, has_context, no_separator;
    uint64_t context;
    const char *word_option; /* one that was given and needs --words */
};

struct option_spec {
    const char *name;
    char letter;
    enum option_argument argument;
    unsigned where; /* commands and sources */
    int (*apply)(struct option_parse *parse, const struct option_spec *spec, const char *value);
    unsigned field; /* the offset in struct search_options of what `apply` sets */
    int constant;   /* and what it sets it to */
};

/* NULL if there is none. */
const struct option_spec *option_by_letter(char letter);
/* With `abbreviated`, any prefix that fits one option will do. */
int option_by_name(struct option_parse *parse, const char *name, size_t length, bool abbreviated,
                   const struct option_spec **found);

/* `value` is NULL if none was given. */
int option_apply(struct option_parse *parse, const struct option_spec *spec, const char *value);
int option_finish(struct option_parse *parse);

#endif
