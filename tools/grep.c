#include "codec/search/bloom/filter.h"
#include "tools/client/client.h"
#include "tools/client/help.h"
#include "tools/common/command.h"

/* clang-format off */
static const char help[] =
    "Usage: scdc grep [OPTION...] PATTERN [PATH...]\n"
    "Search files as grep -r would, and those in a mount without decoding them. The PATH - is\n"
    "standard input; with no PATH, search the current directory. Exit with 0 if a line was\n"
    "selected, 1 if none was, and 2 on trouble.\n"
    "\n"
    "Patterns:\n"
    "  -G, -E, -F, -P          basic (the default), extended, fixed or Perl patterns\n"
    "  -e PATTERN, -f FILE     give a pattern, or read one from each line of FILE\n"
    "  -i, --ignore-case       ignore case, in any script\n"
    "  -S, --smart-case        ignore case unless PATTERN has an upper-case letter\n"
    "  -w, --word-regexp       match whole words\n"
    "  -x, --line-regexp       match whole lines\n"
    "  -v, --invert-match      select the lines that do not match\n"
    "  -m, --max-count=N       stop after N selected lines in each file\n"
    "  -z, --null-data         lines end with NUL, so a pattern can match a newline\n"
    "\n"
    "Words:\n"
    "      --words             PATTERN is a phrase, found across punctuation and line breaks\n"
    "  -k, --errors=N          allow N character errors in each word; implies --words\n"
    "      --word-errors=N     allow N words to be inserted, missing or replaced\n"
    "      --near=N            find all the words within N words, in any order\n"
    HELP_WORDS
    "\n"
    "Output:\n"
    "  -c, -l, -L, -q          print counts, files with a match, files without, or nothing\n"
    "  -o, --only-matching     print only the matches\n"
    "  -n, -b                  print line numbers, or byte offsets\n"
    "      --column            print the line and column of the first match\n"
    "      --vimgrep           print FILE:LINE:COLUMN:TEXT for every match\n"
    "  -M, --max-columns=N     print a note in place of a line of N bytes or more\n"
    "  -T, --initial-tab       line up the numbers and the text\n"
    "  -H, -h, -Z              print file names always, never, or with a NUL after them\n"
    "  -A N, -B N, -C N        print N lines after, before or around each selected line\n"
    "      --color[=WHEN]      colour the matches: auto, always or never\n"
    "      --json              print one JSON object for each line\n"
    HELP_MESSAGES_AND_FILES
    "  -a, -I                  treat binary files as text, or skip them\n"
    "  -U, --binary            give CR, byte-order marks, UTF-16, UTF-32 and combining\n"
    "                          marks no special treatment\n"
    "      --files             take no PATTERN, and list the files that would be searched\n";
/* clang-format on */

int command_grep(int argc, char **argv)
{
    bloom_filters_disable();
    return client_main(SEARCH_GREP, help, argc, argv);
}
