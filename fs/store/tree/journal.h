/* A ring of the inodes that changed last, from which a tree view is brought up to date. It is in
 * memory only. */
#ifndef FS_STORE_TREE_JOURNAL_H
#define FS_STORE_TREE_JOURNAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct journal;

/* NULL if memory runs out. */
struct journal *journal_create(void);
/* These two accept NULL. */
void journal_destroy(struct journal *journal);
void journal_note(struct journal *journal, uint64_t ino);

/* Returns the present position. */
uint64_t journal_mark(struct journal *journal);
/* Sets `changed[i]` for each `inos[i]` that has changed since the mark `since`. Returns how many it
 * set, or a negative errno if the ring does not reach back that far or memory runs out. */
int64_t journal_find(const struct journal *journal, uint64_t since, const uint64_t *inos,
                     size_t count, bool *changed);

#endif
