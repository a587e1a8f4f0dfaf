/* Stores for cmocka tests, worked on by path and in the test's own process.
 *
 * Paths are relative to the store's root. Whatever goes wrong fails the running test, except in the
 * functions that return an int.
 */
#ifndef TESTS_SUPPORT_STORES_H
#define TESTS_SUPPORT_STORES_H

#include "fs/store/store.h"
#include "tests/support/scratch.h"

struct store *stores_open(const char *path, struct store_options options);
/* Makes an empty store in a scratch directory. `path` may be NULL. */
struct store *stores_create(struct path *path);

uint64_t stores_find(struct store *store, const char *path);
/* The inode of the directory that holds `path`, and the last name. */
int stores_parent(struct store *store, const char *path, uint64_t *parent, const char **name);
/* Makes or replaces a file, and any directories above it, and flushes it. Returns its inode. */
uint64_t stores_put(struct store *store, const char *path, struct bytes contents);
void stores_expect(struct store *store, const char *path, struct bytes contents);
void stores_optimize(struct store *store, bool index);

/* Replaces the contents of `out` with one line for each name in the store and its snapshots: its
 * path, type, mode, owner, links, size and a hash of its contents and extended attributes. Times
 * are left out. A NUL follows, which the size leaves out. */
int stores_describe(struct store *store, struct buffer *out);
/* The same for what lies below one directory. */
int stores_describe_tree(struct store *store, uint64_t top, struct buffer *out);

#endif
