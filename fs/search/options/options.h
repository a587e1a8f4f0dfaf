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

enum search_devices {
    DEVICES_IF_NAMED,
    DEVICES_SKIP,
    DEVICES_READ,
};

enum search_case {
    CASE_BY_DEFAULT,
    CASE_IGNORED,
    CASE_HEEDED,
    CASE_SMART, /* ignored unless a pattern has an upper-case letter */
};

enum search_glob_kind {
    GLOB_INCLUDE,
    GLOB_EXCLUDE,
    GLOB_EXCLUDE_DIRECTORY,
    GLOB_PATH, /* -g */
};

struct search_glob {
    enum search_glob_kind kind;
    char *pattern;
};

struct string_list {
    char **items;
    size_t count, capacity;
};

/* Adds a copy. */
int string_list_add(struct string_list *list, const char *text);
void string_list_free(struct string_list *list);

/* How --words phrases and query terms match. */
struct word_settings {
    bool enabled;
    struct words_options matching; /* options_for_words completes it */
    struct buffer stopwords;       /* the user's file */
};

struct search_options {
    enum search_command command;
    uint32_t rank;          /* a query lists this many best files; 0 for a Boolean one */
    struct buffer patterns; /* each followed by a newline; a query is one pattern */
    struct word_settings words;
    uint64_t max_count;
    struct matcher_options matching;
    enum search_case case_choice; /* as given; matching.ignore_case is what comes of it */
    bool invert, null_data;

    bool count, quiet, lists_files; /* as given; `report` is what comes of them */
    bool only_matching, line_numbers, byte_offsets, null_after_name, json, stats;
    bool columns, line_per_match, initial_tab;
    bool no_messages; /* -s */
    enum search_report report;
    enum search_choice file_names;
    enum search_choice color; /* only CHOICE_ALWAYS colours; the client resolves CHOICE_AUTO */
    char *colors;             /* as in GREP_COLORS, or NULL */
    uint64_t before, after;
    uint64_t max_columns;  /* a line of this many bytes is too long to print; 0 if none is */
    char *group_separator; /* NULL unless groups of lines are separated */

    struct string_list paths;
    struct search_glob *globs;
    size_t glob_count, glob_capacity;
    const char *encoding; /* from encoding_named, or NULL */
    enum search_binary binary;
    enum search_directories directories;
    enum search_devices devices;
    bool search_zip;

    /* Requests only. */
    bool filtered;               /* the paths have passed the globs already */
    struct string_list shown_as; /* a name for each path, or for the handle */
    char *output_path;           /* the file that the caller prints to */

    /* Attributes only. */
    uint64_t skip;
    bool explain; /* set even if the parser fails */

    /* Command lines only. */
    bool follow_links, took_standard_input;
    bool help, version;
    char *store;
    char *label; /* of standard input, or NULL */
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

static inline bool options_match_words(const struct search_options *options)
{
    return options->words.enabled || options->command == SEARCH_QUERY;
}

/* Whether the patterns are UTF-8 and not ASCII. */
bool options_are_wide(const struct search_options *options);

/* -aU, under which all is as in GNU grep. */
static inline bool options_take_bytes(const struct search_options *options)
{
    return options->binary == BINARY_AS_TEXT && options->matching.exact_line_ends;
}

static inline bool options_want_notices(const struct search_options *options)
{
    return !options->no_messages && options->report != REPORT_NOTHING && !options->lists_files &&
           !options_take_bytes(options);
}

/* The cases, such as -m 0, in which GNU grep gives up without looking at a file, so that even -c
 * and a missing file are silent. */
bool options_select_nothing(const struct search_options *options);

#endif
