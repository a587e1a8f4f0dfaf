/* The names of a store's files, spelled and parsed.
 *
 *   scdcfs-ID           empty, so that it cannot be damaged; names the store and carries the lock
 *   NUMBER.KIND         a segment, checkpoint, vocabulary or index
 *   NUMBER.KIND.tmp     one being written
 *   NUMBER.KIND.aside   one that the store no longer reads, kept for its owner to judge
 *   NUMBER-LENGTH.upto  empty; in a backup, the point at which its log ends
 */
#ifndef FS_STORE_DISK_FOLDER_NAMES_H
#define FS_STORE_DISK_FOLDER_NAMES_H

#include "fs/store/disk/header.h"

struct file_name {
    char text[64];
};

/* A place in the log. */
struct log_point {
    uint64_t number;
    uint64_t length;
};

struct folder_entry {
    enum file_kind kind;
    uint64_t number;
    bool temporary;
};

struct file_name folder_name(enum file_kind kind, uint64_t number);
struct file_name folder_temporary_name(enum file_kind kind, uint64_t number);
/* A second `copy` of the same file is NUMBER.KIND.2.aside, and so on. */
struct file_name folder_aside_name(enum file_kind kind, uint64_t number, unsigned copy);
struct file_name folder_identity_name(const struct store_id *id);
struct file_name folder_backup_end_name(const struct log_point *end);

/* Each is true only for a name that is spelled exactly as above. */
bool folder_parse_numbered(const char *name, struct folder_entry *entry);
bool folder_parse_identity(const char *name, struct store_id *id);
bool folder_parse_backup_end(const char *name, struct log_point *end);

#endif
