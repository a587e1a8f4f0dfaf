/* The actions of the option table: each checks one kind of value and stores it. */
#ifndef FS_SEARCH_OPTIONS_VALUES_H
#define FS_SEARCH_OPTIONS_VALUES_H

#include "fs/search/options/table.h"

typedef int option_action(struct option_parse *parse, const struct option_spec *spec,
                          const char *value);

/* These use the spec's `field`, its `constant`, or both. */
option_action set_flag, set_enum, set_string, set_number, set_word_number, set_syntax, add_glob;

option_action set_nothing, set_max_count, set_context, set_separator, set_follow_links;
option_action add_path_glob, set_no_ignore, check_path_separator;
option_action set_color, set_binary_files, set_directories, set_devices, set_encoding;
option_action set_errors, set_word_flag, set_costs, set_stopwords, set_stopword_list, set_rank;
option_action add_pattern, add_encoded_pattern, add_pattern_file, add_glob_file, add_shown_as;

/* Left until all options are known, since -U says how to read them. */
int option_read_pattern_files(struct option_parse *parse);
/* Says what the option takes instead of `value`, and returns -EINVAL. */
int option_refuse_value(struct option_parse *parse, const struct option_spec *spec,
                        const char *value, const char *wanted);
/* Adds `--name` or `--name=value` to the request that a command line becomes. */
void option_forward(struct option_parse *parse, const char *name, const char *value);

#endif
