/* The lines of --help that scdc grep and scdc query have in common. */
#ifndef TOOLS_CLIENT_HELP_H
#define TOOLS_CLIENT_HELP_H

#define HELP_WORDS                                                                                 \
    "      --fold              ignore accents, width, ligatures and hyphens that split a word\n"   \
    "      --costs=I/D/S       the costs of an insertion, a deletion and a substitution\n"         \
    "      --stopwords[=FILE]  skip common English words, or those in FILE\n"
#define HELP_MESSAGES_AND_FILES                                                                    \
    "  -s, --no-messages       give no notices, and say nothing of unreadable files\n"             \
    "      --stats             say how the search went, and how much it decoded\n"                 \
    "\n"                                                                                           \
    "Files:\n"                                                                                     \
    "      --store=STORE       search an unmounted store; PATHs start from its root\n"             \
    "      --include=GLOB      search only the files whose names match\n"                          \
    "      --exclude=GLOB      skip the files whose names match\n"                                 \
    "      --exclude-dir=GLOB  skip the directories whose names match\n"                           \
    "  -g, --glob=GLOB         search only the paths that match, or with !GLOB skip them\n"        \
    "  -R, --follow            follow symbolic links in directories\n"                             \
    "      --search-zip        also search inside gzip, zstd, xz and bzip2 files\n"                \
    "      --encoding=NAME     read files that are not UTF-8 as NAME, such as windows-1252\n"      \
    "      --label=NAME        print NAME for standard input\n"

#endif
