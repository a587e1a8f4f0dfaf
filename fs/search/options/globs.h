/* --include, --exclude and --exclude-dir, with GNU grep's rules. */
#ifndef FS_SEARCH_OPTIONS_GLOBS_H
#define FS_SEARCH_OPTIONS_GLOBS_H

#include "fs/search/options/options.h"

/* For a name met in a directory. */
bool globs_exclude(const struct search_options *options, const char *name, bool directory);
/* For a path that the user gave, which a glob may also match from after any slash. */
bool globs_exclude_operand(const struct search_options *options, const char *path, bool directory);

#endif
