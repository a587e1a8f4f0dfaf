/* The path of an archive's member, and the place in a store to which it leads. */
#ifndef TOOLS_ARCHIVE_MEMBER_PATH_H
#define TOOLS_ARCHIVE_MEMBER_PATH_H

#include "fs/search/options/globs.h"
#include "fs/store/names.h"

/* Replaces `path` with the names in `text`, joined by single slashes, without "." and ending in a
 * NUL. It is empty for the top directory. Returns why no store can hold it, or NULL. */
const char *member_path_parse(const char *text, struct buffer *path);
/* Whether the globs leave out this member, or a directory above it. */
bool member_path_is_excluded(char *path, bool is_directory, const struct search_options *globs);

/* Finds the directory that holds the last name of a path. With `made`, missing ones are made like
 * that. -ELOOP if a symbolic link is in the way, and -ENOTDIR if another file is. */
int member_path_find_parent(struct store *store, char *path, const struct new_file *made,
                            uint64_t *parent, const char **name);

/* As store_lookup and store_make, but these hold nothing. */
int member_look_up(struct store *store, uint64_t parent, const char *name, struct stat *status);
int member_make(struct store *store, uint64_t parent, const char *name, const struct new_file *file,
                struct stat *status);

#endif
