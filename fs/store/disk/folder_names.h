/* The names of a store's files, spelled and parsed.
 *
 *   scdcfs-ID           empty, so that it cannot be damaged; names the store
 *   NUMBER.KIND         a segment, checkpoint, vocabulary or index
 *   NUMBER.KIND.tmp     one being written
 *   NUMBER.KIND.aside   one that the store no longer reads, kept for its owner to judge
 *   NUMBER-LENGTH.upto  empty; in a backup, the point at which its log ends
 *   lease-...           empty; a writer's claim to the store (lease.h)
 */
#ifndef FS_STORE_DISK_FOLDER_NAMES_H
#define FS_STORE_DISK_FOLDER_NAMES_H

#include "fs/store/disk/header.h"

/* A writer that holds a lease ends all its numbers in the same nine random digits, its tag. */
enum {
    FOLDER_TAGS = 1000 * 1000 * 1000,
    FOLDER_LEAST_TAG = FOLDER_TAGS / 10
};

struct file_name {
    char text[192];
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

/* What the name of a lease says. */
struct lease_holder {
    uint64_t tag;      /* random; tells this writer from all others */
    uint64_t renewals; /* so far */
    uint64_t term_ms;  /* for which it holds after a renewal */
    uint64_t system;   /* equal for processes that see each other under the same numbers */
    uint64_t pid;
    char host[65]; /* letters, digits, dots, hyphens and underscores */
};

struct file_name folder_name(enum file_kind kind, uint64_t number);
struct file_name folder_temporary_name(enum file_kind kind, uint64_t number);
/* A second `copy` of the same file is NUMBER.KIND.2.aside, and so on. */
struct file_name folder_aside_name(enum file_kind kind, uint64_t number, unsigned copy);
struct file_name folder_identity_name(const struct store_id *id);
struct file_name folder_backup_end_name(const struct log_point *end);
struct file_name folder_lease_name(const struct lease_holder *holder);

/* Each is true only for a name that is spelled exactly as above. */
bool folder_parse_numbered(const char *name, struct folder_entry *entry);
bool folder_parse_identity(const char *name, struct store_id *id);
bool folder_parse_backup_end(const char *name, struct log_point *end);
bool folder_parse_lease(const char *name, struct lease_holder *holder);

#endif
