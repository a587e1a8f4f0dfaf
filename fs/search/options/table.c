#include "fs/search/options/table.h"

#include "fs/search/options/values.h"

#include <string.h>

enum {
    ANYWHERE = FROM_COMMAND_LINE | FROM_ATTRIBUTE | FROM_REQUEST,
    COMMANDS = SEARCH_GREP | SEARCH_QUERY,
    GREP = SEARCH_GREP | ANYWHERE,
    QUERY = SEARCH_QUERY | ANYWHERE,
    BOTH = COMMANDS | ANYWHERE,
    /* Not copied into the request: the client acts on it, or the action forwards something else. */
    LOCAL = 32,
    /* Added after release 1.0. A prefix that fits an older option never means such a one. */
    NEWER = 64,
    REQUEST = COMMANDS | FROM_REQUEST,
    CLIENT = COMMANDS | FROM_COMMAND_LINE | LOCAL,
};

#define FIELD(name) offsetof(struct search_options, name)
#define FLAG(name, value) set_flag, FIELD(name), value
#define ENUM(name, value) set_enum, FIELD(name), value
#define WORDS_FIELD(name) FIELD(words.matching.name)

static const struct option_spec specs[] = {
    {"basic-regexp", 'G', ARGUMENT_NONE, GREP, set_syntax, 0, MATCHER_BASIC},
    {"extended-regexp", 'E', ARGUMENT_NONE, GREP, set_syntax, 0, MATCHER_EXTENDED},
    {"fixed-strings", 'F', ARGUMENT_NONE, BOTH, set_syntax, 0, MATCHER_FIXED},
    {"fixed-regexp", 0, ARGUMENT_NONE, GREP, set_syntax, 0, MATCHER_FIXED},
    {"perl-regexp", 'P', ARGUMENT_NONE, GREP, set_syntax, 0, MATCHER_PERL},
    {"regexp", 'e', ARGUMENT_REQUIRED, BOTH, add_pattern, 0, 0},
    {"file", 'f', ARGUMENT_REQUIRED, GREP | LOCAL, add_pattern_file, 0, 0},
    {"pattern-list", 0, ARGUMENT_REQUIRED, GREP, add_encoded_pattern, 0, 0},
    {"ignore-case", 'i', ARGUMENT_NONE, BOTH, ENUM(case_choice, CASE_IGNORED)},
    {"ignore-case", 'y', ARGUMENT_NONE, GREP, ENUM(case_choice, CASE_IGNORED)},
    {"no-ignore-case", 0, ARGUMENT_NONE, BOTH, ENUM(case_choice, CASE_HEEDED)},
    {"word-regexp", 'w', ARGUMENT_NONE, GREP, FLAG(matching.whole_words, true)},
    {"line-regexp", 'x', ARGUMENT_NONE, GREP, FLAG(matching.whole_lines, true)},
    {"invert-match", 'v', ARGUMENT_NONE, GREP, FLAG(invert, true)},
    {"max-count", 'm', ARGUMENT_REQUIRED, GREP, set_max_count, 0, 0},

    {"words", 0, ARGUMENT_NONE, GREP, FLAG(words.enabled, true)},
    {"errors", 'k', ARGUMENT_REQUIRED, BOTH, set_errors, WORDS_FIELD(errors), 0},
    {"costs", 0, ARGUMENT_REQUIRED, BOTH, set_costs, 0, 0},
    {"word-errors", 0, ARGUMENT_REQUIRED, BOTH, set_word_number, WORDS_FIELD(word_errors), 0},
    {"near", 0, ARGUMENT_REQUIRED, BOTH, set_word_number, WORDS_FIELD(near), 0},
    {"stopwords", 0, ARGUMENT_OPTIONAL, BOTH | LOCAL, set_stopwords, 0, 0},
    {"stopword-list", 0, ARGUMENT_REQUIRED, BOTH, set_stopword_list, 0, 0},
    {"fold", 0, ARGUMENT_NONE, BOTH | NEWER, set_word_flag, WORDS_FIELD(fold), true},
    {"rank", 0, ARGUMENT_OPTIONAL, QUERY, set_rank, 0, 0},

    {"count", 'c', ARGUMENT_NONE, GREP, FLAG(count, true)},
    {"files-with-matches", 'l', ARGUMENT_NONE, GREP, ENUM(report, REPORT_FILES_WITH)},
    {"files-without-match", 'L', ARGUMENT_NONE, GREP, ENUM(report, REPORT_FILES_WITHOUT)},
    {"quiet", 'q', ARGUMENT_NONE, BOTH, FLAG(quiet, true)},
    {"silent", 0, ARGUMENT_NONE, BOTH, FLAG(quiet, true)},
    {"no-messages", 's', ARGUMENT_NONE, BOTH, FLAG(no_messages, true)},
    {"only-matching", 'o', ARGUMENT_NONE, GREP, FLAG(only_matching, true)},
    {"line-number", 'n', ARGUMENT_NONE, GREP, FLAG(line_numbers, true)},
    {"byte-offset", 'b', ARGUMENT_NONE, GREP, FLAG(byte_offsets, true)},
    {"with-filename", 'H', ARGUMENT_NONE, GREP, ENUM(file_names, CHOICE_ALWAYS)},
    {"no-filename", 'h', ARGUMENT_NONE, GREP, ENUM(file_names, CHOICE_NEVER)},
    {"null", 'Z', ARGUMENT_NONE, BOTH, FLAG(null_after_name, true)},
    {"initial-tab", 'T', ARGUMENT_NONE, GREP, FLAG(initial_tab, true)},
    {"label", 0, ARGUMENT_REQUIRED, CLIENT, set_string, FIELD(label), 0},
    {"after-context", 'A', ARGUMENT_REQUIRED, GREP, set_context, 0, 0},
    {"before-context", 'B', ARGUMENT_REQUIRED, GREP, set_context, 0, 0},
    {"context", 'C', ARGUMENT_REQUIRED, GREP, set_context, 0, 0},
    {"group-separator", 0, ARGUMENT_REQUIRED, GREP, set_separator, FIELD(group_separator), 0},
    {"no-group-separator", 0, ARGUMENT_NONE, GREP, set_separator, FIELD(group_separator), 0},
    {"color", 0, ARGUMENT_OPTIONAL, GREP, set_color, 0, 0},
    {"colour", 0, ARGUMENT_OPTIONAL, GREP, set_color, 0, 0},
    {"palette", 0, ARGUMENT_REQUIRED, GREP, set_string, FIELD(colors), 0},
    {"unix-byte-offsets", 0, ARGUMENT_NONE, BOTH, set_nothing, 0, 0},
    {"line-buffered", 0, ARGUMENT_NONE, GREP, set_nothing, 0, 0},
    {"json", 0, ARGUMENT_NONE, BOTH, FLAG(json, true)},
    {"stats", 0, ARGUMENT_NONE, BOTH, FLAG(stats, true)},

    {"text", 'a', ARGUMENT_NONE, BOTH, ENUM(binary, BINARY_AS_TEXT)},
    {"skip-binary", 'I', ARGUMENT_NONE, BOTH, ENUM(binary, BINARY_SKIP)},
    {"binary-files", 0, ARGUMENT_REQUIRED, GREP, set_binary_files, 0, 0},
    {"binary", 'U', ARGUMENT_NONE, GREP, FLAG(matching.exact_line_ends, true)},
    {"encoding", 0, ARGUMENT_REQUIRED, BOTH, set_encoding, 0, 0},
    {"search-zip", 0, ARGUMENT_NONE, REQUEST | FROM_COMMAND_LINE | NEWER, FLAG(search_zip, true)},
    {"null-data", 'z', ARGUMENT_NONE, GREP, FLAG(null_data, true)},
    {"dereference-recursive", 'R', ARGUMENT_NONE, CLIENT, set_follow_links, 0, 0},
    {"recursive", 'r', ARGUMENT_NONE, BOTH, set_directories, 0, 0},
    {"directories", 'd', ARGUMENT_REQUIRED, GREP, set_directories, 0, 0},
    {"devices", 'D', ARGUMENT_REQUIRED, GREP, set_devices, 0, 0},
    {"include", 0, ARGUMENT_REQUIRED, BOTH, add_glob, 0, GLOB_INCLUDE},
    {"exclude", 0, ARGUMENT_REQUIRED, BOTH, add_glob, 0, GLOB_EXCLUDE},
    {"exclude-dir", 0, ARGUMENT_REQUIRED, BOTH, add_glob, 0, GLOB_EXCLUDE_DIRECTORY},
    {"exclude-from", 0, ARGUMENT_REQUIRED, BOTH | LOCAL, add_glob_file, 0, GLOB_EXCLUDE},

    {"skip", 0, ARGUMENT_REQUIRED, COMMANDS | FROM_ATTRIBUTE, set_number, FIELD(skip), 0},
    {"shown-as", 0, ARGUMENT_REQUIRED, REQUEST, add_shown_as, 0, 0},
    {"filtered", 0, ARGUMENT_NONE, REQUEST | NEWER, FLAG(filtered, true)},
    {"output-path", 0, ARGUMENT_REQUIRED, REQUEST | NEWER, set_string, FIELD(output_path), 0},
    {"explain", 0, ARGUMENT_NONE, COMMANDS | FROM_ATTRIBUTE | NEWER, FLAG(explain, true)},
    {"store", 0, ARGUMENT_REQUIRED, CLIENT, set_string, FIELD(store), 0},
    {"help", 0, ARGUMENT_NONE, CLIENT, FLAG(help, true)},
    {"version", 'V', ARGUMENT_NONE, CLIENT, FLAG(version, true)},

    /* From ripgrep, as editors call it. */
    {"column", 0, ARGUMENT_NONE, GREP | NEWER, FLAG(columns, true)},
    {"vimgrep", 0, ARGUMENT_NONE, GREP | NEWER, FLAG(line_per_match, true)},
    {"smart-case", 'S', ARGUMENT_NONE, GREP | NEWER, ENUM(case_choice, CASE_SMART)},
    {"case-sensitive", 0, ARGUMENT_NONE, BOTH | NEWER, ENUM(case_choice, CASE_HEEDED)},
    {"glob", 'g', ARGUMENT_REQUIRED, BOTH | NEWER, add_path_glob, 0, GLOB_PATH},
    {"files", 0, ARGUMENT_NONE, GREP | NEWER, FLAG(lists_files, true)},
    {"follow", 0, ARGUMENT_NONE, CLIENT | NEWER, set_follow_links, 0, 0},
    {"no-heading", 0, ARGUMENT_NONE, BOTH | NEWER, set_nothing, 0, 0},
    {"hidden", 0, ARGUMENT_NONE, BOTH | NEWER, set_nothing, 0, 0},
    {"no-config", 0, ARGUMENT_NONE, BOTH | NEWER, set_nothing, 0, 0},
    {"unrestricted", 'u', ARGUMENT_NONE, BOTH | NEWER, set_nothing, 0, 0},
    {"no-ignore", 0, ARGUMENT_NONE, BOTH | NEWER, set_no_ignore, 0, 0},
    {"no-ignore-vcs", 0, ARGUMENT_NONE, BOTH | NEWER, set_nothing, 0, 0},
    {"path-separator", 0, ARGUMENT_REQUIRED, BOTH | NEWER, check_path_separator, 0, 0},
    {"max-columns", 'M', ARGUMENT_REQUIRED, GREP | NEWER, set_number, FIELD(max_columns), 0},
};

static const struct option_spec *const specs_end = specs + sizeof specs / sizeof *specs;

const struct option_spec *option_by_letter(char letter)
{
    for (const struct option_spec *spec = specs; letter && spec < specs_end; spec++)
        if (spec->letter == letter)
            return spec;
    return NULL;
}

int option_by_name(struct option_parse *parse, const char *name, size_t length, bool abbreviated,
                   const struct option_spec **found)
{
    const struct option_spec *rival = NULL;
    int shown = length < 100 ? (int)length : 100;
    *found = NULL;
    for (const struct option_spec *spec = specs; length && spec < specs_end; spec++) {
        if (strncmp(spec->name, name, length) != 0)
            continue;
        if (!spec->name[length]) {
            *found = spec;
            return 0;
        }
        bool newer = spec->where & NEWER, found_newer = *found && ((*found)->where & NEWER);
        if (!abbreviated || (*found && newer && !found_newer))
            continue;
        if (!*found || (found_newer && !newer)) {
            *found = spec;
            rival = NULL;
        } else if (spec->apply != (*found)->apply || spec->field != (*found)->field ||
                   spec->constant != (*found)->constant) {
            rival = spec;
        }
    }
    if (!*found)
        return error_set(parse->error, -EINVAL, "unknown option --%.*s", shown, name);
    if (rival)
        return error_set(parse->error, -EINVAL, "--%.*s could mean --%s or --%s", shown, name,
                         (*found)->name, rival->name);
    return 0;
}

static int refuse(struct option_parse *parse, const struct option_spec *spec, const char *reason)
{
    if (spec->letter)
        return error_set(parse->error, -EINVAL, "-%c (--%s) %s", spec->letter, spec->name, reason);
    return error_set(parse->error, -EINVAL, "--%s %s", spec->name, reason);
}

int option_apply(struct option_parse *parse, const struct option_spec *spec, const char *value)
{
    if (!(spec->where & parse->options->command))
        return refuse(parse, spec,
                      spec->where & SEARCH_GREP ? "is for grep, not query" : "is for query only");
    if (!(spec->where & parse->source))
        return refuse(parse, spec, "cannot be used here");
    if (value && spec->argument == ARGUMENT_NONE)
        return refuse(parse, spec, "takes no value");
    if (!value && spec->argument == ARGUMENT_REQUIRED)
        return refuse(parse, spec, "needs a value");
    if (!(spec->where & LOCAL))
        option_forward(parse, spec->name, value);
    return spec->apply(parse, spec, value);
}
