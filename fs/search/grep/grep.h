/* The grep command: compiles the patterns and walks the files. Returns as search_run does. */
#ifndef FS_SEARCH_GREP_GREP_H
#define FS_SEARCH_GREP_GREP_H

#include "fs/search/walk/state.h"

int grep_run(struct search *search, struct error *error);

#endif
