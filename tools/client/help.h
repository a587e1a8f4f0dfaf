/* The lines of --help that scdc grep and scdc query have in common. */
#ifndef TOOLS_CLIENT_HELP_H
#define TOOLS_CLIENT_HELP_H

#define HELP_WORDS                                                                                 \
    "      --costs=I/D/S       the costs of an insertion, a deletion and a substitution\n"         \
    "      --stopwords[=FILE]  skip common English words, or those in FILE\n"
#define HELP_MESSAGES_AND_FILES                                                                    \
    "  -s, --no-messages       say nothing of files that cannot be read\n"                         \
    "      --stats             say how the search went, and how much it decoded\n"                 \
    "\n"                                                                                           \
    "Files:\n"                                                                                     \
    "      --store=STORE       search an unmounted store; PATHs start from its root\n"             \
    "      --include=GLOB      search only the files whose names match\n"                          \
    "      --exclude=GLOB      skip the files whose names match\n"                                 \
    "      --exclude-dir=GLOB  skip the directories whose names match\n"

#endif
