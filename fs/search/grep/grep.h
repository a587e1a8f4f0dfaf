/* The grep command: searches each file of a walk, in the way that its kind of text calls for. */
#ifndef FS_SEARCH_GREP_GREP_H
#define FS_SEARCH_GREP_GREP_H

#include "fs/search/walk/state.h"

int grep_run(struct search *search, struct error *error);

#endif
