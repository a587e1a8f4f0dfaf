/* Moves a file's unflushed writes into the log. The caller holds the file's lock. */
#ifndef FS_STORE_CORE_FLUSH_H
#define FS_STORE_CORE_FLUSH_H

#include "fs/store/core/core.h"

/* All of them, as one change. */
int flush_file(struct store *store, struct inode *inode);
/* Those before `plain_offset`. */
int flush_before(struct store *store, struct inode *inode, uint64_t plain_offset);
/* As much as keeps the file within its budget when more is written. */
int flush_to_make_room(struct store *store, struct inode *inode);

/* The rest take the locks themselves. */

/* A file that is gone needs no flush. */
int flush_by_number(struct store *store, uint64_t ino);
/* Each file with a name whose oldest unflushed write is `age_ms` old. Returns the first failure. */
int flush_all(struct store *store, uint64_t age_ms);
/* The files that have waited longest, until the store is within its budget. */
int flush_to_budget(struct store *store);

#endif
