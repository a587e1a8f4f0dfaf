/* The options of grep and query, read by one parser from a command line, an attribute's name or
 * an ioctl request.
 *
 * Parsers return -EINVAL for what is wrong and -E2BIG for what is past a limit, with a sentence
 * that names the option. Free the options whatever a parser returned.
 */
#ifndef FS_SEARCH_OPTIONS_OPTIONS_H
#define FS_SEARCH_OPTIONS_OPTIONS_H

#include "codec/search/words/words.h"

enum {
    OPTIONS_REQUEST_MAX = 16 * 1024 * 1024, /* bytes of options, patterns and paths together */
    OPTIONS_GLOBS_MAX = 10000,
    OPTIONS_GLOB_SIZE_MAX = 4096,
    OPTIONS_RANK_DEFAULT = 10,
};
#define OPTIONS_UNLIMITED UINT64_MAX

enum search_command {
    SEARCH_GREP = 1,
    SEARCH_QUERY = 2,
};

enum search_report {
    REPORT_LINES,
    REPORT_COUNTS,        /* -c */
    REPORT_FILES_WITH,    /* -l */
    REPORT_FILES_WITHOUT, /* -L */
    REPORT_NOTHING,       /* -q */
};

enum search_choice {
    CHOICE_AUTO,
    CHOICE_NEVER,
    CHOICE_ALWAYS,
};

enum search_binary {
    BINARY_MENTION,
    BINARY_AS_TEXT, /* -a */
    BINARY_SKIP,    /* -I */
};

enum search_directories {
    DIRECTORIES_RECURSE,
    DIRECTORIES_SKIP,
    DIRECTORIES_REFUSE,
};

enum search_glob_kind {
    GLOB_INCLUDE,
    GLOB_EXCLUDE,
    GLOB_EXCLUDE_DIRECTORY,
};

struct search_glob {
    enum search_glob_kind kind;
    char *pattern;
};

struct string_list {
    char **items;
    size_t count, capacity;
};

/* How --words phrases and query terms match. */
struct word_settings {
    bool enabled;
    struct words_options matching; /* options_for_words completes it */
    struct buffer stopwords;       /* the user's file */
};

struct search_options {
    enum search_command command;
    struct buffer patterns; /* each followed by a newline; a query is one pattern */
    /* ignore_case starts true for a query */
    struct matcher_options matching;
    struct word_settings words;
    uint32_t rank; /* a query lists this many best files; 0 for a Boolean one */
    bool invert;
    uint64_t max_count;

    enum search_report report;
    bool count, quiet; /* as given; `report` is what comes of them */
    enum search_choice file_names;
    enum search_choice color; /* only CHOICE_ALWAYS colours; the client resolves CHOICE_AUTO */
    char *colors;             /* as in GREP_COLORS, or NULL */
    bool only_matching, line_numbers, byte_offsets, null_after_name, json, stats;
    bool no_messages; /* -s */
    uint64_t before, after;
    char *group_separator; /* NULL unless groups of lines are separated */

    enum search_binary binary;
    const char *encoding; /* from encoding_named, or NULL */
    enum search_directories directories;
    struct search_glob *globs;
    size_t glob_count, glob_capacity;

    struct string_list paths;
    struct string_list shown_as; /* requests only: a name for each path, or for the handle */
    uint64_t skip;               /* attributes only */

    /* Command lines only. */
    char *store;
    bool help, version;
    /* The command, options and patterns as an ioctl request, with named files read in. */
    struct buffer request;
};

/* Appends the contents of a file that an option names. */
typedef int options_file_reader(const char *path, struct buffer *contents);

/* `argv` does not include the command's name. */
int options_from_command_line(enum search_command command, size_t argc, char *const *argv,
                              options_file_reader *read_file, struct search_options *options,
                              struct error *error);
/* "user.scdc.grep[,OPTION...]:PATTERN" or the same with "query". -ENODATA for any other name. */
int options_from_attribute(const char *name, struct search_options *options, struct error *error);
/* The command's name and then its arguments, each followed by a NUL. */
int options_from_request(struct bytes request, struct search_options *options, struct error *error);
void options_free(struct search_options *options);

/* For the finder of words. The result borrows from `options`. */
struct words_options options_for_words(const struct search_options *options);

/* The cases, such as -m 0, in which GNU grep gives up without looking at a file, so that even -c
 * and a missing file are silent. */
bool options_select_nothing(const struct search_options *options);

#endif
