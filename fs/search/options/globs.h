/* The choice of files by name: --include, --exclude and --exclude-dir with GNU grep's rules, and -g
 * with ripgrep's. A file must pass both kinds. */
#ifndef FS_SEARCH_OPTIONS_GLOBS_H
#define FS_SEARCH_OPTIONS_GLOBS_H

#include "fs/search/options/options.h"

/* For what was met in a directory. `path` is as it would be printed. */
bool globs_exclude(const struct search_options *options, const char *path, bool directory);
/* For a path that the user gave. grep's globs may match it from after any slash; -g never does. */
bool globs_exclude_operand(const struct search_options *options, const char *path, bool directory);

#endif
