/* The options by which import and extract choose files. They are those of scdc grep. */
#ifndef TOOLS_GLOB_OPTIONS_H
#define TOOLS_GLOB_OPTIONS_H

#include "fs/search/options/options.h"
#include "tools/command_line.h"

/* For a struct command_syntax. */
#define GLOB_OPTIONS                                                                               \
    {"include", "GLOB"}, {"exclude", "GLOB"}, {"exclude-dir", "GLOB"},                             \
    {                                                                                              \
        "glob", "GLOB"                                                                             \
    }

#define GLOB_OPTIONS_HELP                                                                          \
    "  --include=GLOB       take only files whose names match\n"                                   \
    "  --exclude=GLOB       leave out files whose names match\n"                                   \
    "  --exclude-dir=GLOB   leave out directories whose names match\n"                             \
    "  --glob=GLOB          take only paths that match; with !GLOB, leave them out\n"

/* Fills in `globs` for globs_exclude. Prints what is wrong, and returns the exit status. After a
 * success, free them with options_free. */
int glob_options_parse(const struct command_line *line, struct search_options *globs);

#endif
