#include "fs/fuse/search/help.h"

#include <errno.h>

/* clang-format off */
static const char help[] =
    "Search a file or directory of this mount by reading one of its attributes:\n"
    "\n"
    "  getfattr --only-values -n 'user.scdc.grep,i,n:white whale' PATH\n"
    "  getfattr --only-values -n 'user.scdc.query,rank=5:whale harpoon' PATH\n"
    "\n"
    "user.scdc.grep[,OPTION...]:PATTERN  the lines that match, as grep -r prints them\n"
    "user.scdc.query[,OPTION...]:QUERY   the files that have words, joined by AND, OR and NOT\n"
    "user.scdc.stat[,json]               how much the store holds, and how much that takes\n"
    "user.scdc.help                      this text\n"
    "\n"
    "Options are those of scdc grep and scdc query, without dashes, one after each comma.\n"
    "A value cannot hold a comma or a colon, and the whole name can have 255 bytes.\n"
    "\n"
    "  E F P               extended, fixed or Perl patterns\n"
    "  i w x v             any case, whole words, whole lines, the lines that do not match\n"
    "  n c l o             line numbers, counts, file names, only the matches\n"
    "  A=2 B=2 C=2         lines of context after, before or around\n"
    "  words errors=1      a phrase across punctuation and line breaks; with typos\n"
    "  fold                for words and query: ignore accents and typesetting\n"
    "  rank=10             for query: the best files, by BM25\n"
    "  include=*.txt       only these files; also exclude= and exclude-dir=\n"
    "  encoding=latin1     how to read files that are not UTF-8\n"
    "  json                one object for each line\n"
    "  s                   no notices\n"
    "  explain             say why a pattern or option is invalid, or may have missed text\n"
    "  skip=N              the next page of an answer that ends with \"scdc: more: skip=N\"\n"
    "\n"
    "An empty value means that nothing matched. Messages are lines that start with \"scdc: \".\n"
    "Compressed files and standard input need the scdc command; see scdc(1).\n";
/* clang-format on */

void attribute_help_reply(fuse_req_t request, size_t size)
{
    if (!size)
        fuse_reply_xattr(request, sizeof help - 1);
    else if (size < sizeof help - 1)
        fuse_reply_err(request, ERANGE);
    else
        fuse_reply_buf(request, help, sizeof help - 1);
}
