#include "tools/client/client.h"
#include "tools/client/help.h"
#include "tools/common/command.h"

/* clang-format off */
static const char help[] =
    "Usage: scdc query [OPTION...] QUERY [PATH...]\n"
    "List the files in a mount that satisfy QUERY, or the best ones. With no PATH, search the\n"
    "current directory. Exit with 0 if a file was listed, 1 if none was, and 2 on trouble.\n"
    "\n"
    "QUERY joins terms with AND, OR, NOT and parentheses. A term is a word, an element of\n"
    "scdc grep --words such as prob#, or a phrase in double quotes. Case is ignored. Terms side\n"
    "by side must all occur; with --rank, any of them will do.\n"
    "\n"
    "  scdc query 'information AND (storage OR retrieval) NOT \"magnetic tape\"' mnt\n"
    "  scdc query --rank=5 'whale harpoon' mnt\n"
    "\n"
    "Terms:\n"
    "      --no-ignore-case    tell upper case from lower case\n"
    "  -F, --fixed-strings     turn all operators off: QUERY is terms between blanks\n"
    "  -k, --errors=N          allow N character errors in each word\n"
    "      --word-errors=N     allow N words of a phrase to be inserted, missing or replaced\n"
    "      --near=N            find the words of a phrase within N words, in any order\n"
    HELP_WORDS
    "\n"
    "Output:\n"
    "      --rank[=N]          list the N best files by BM25 (10 unless given), each with its\n"
    "                          score and a matching line\n"
    "      --json              print one JSON object for each file\n"
    "  -Z, --null              print a NUL after each file name\n"
    "  -q, --quiet             print nothing\n"
    HELP_MESSAGES_AND_FILES
    "  -I                      skip binary files\n";
/* clang-format on */

int command_query(int argc, char **argv)
{
    return client_main(SEARCH_QUERY, help, argc, argv);
}
