/* The command line of scdcfs. */
#ifndef FS_FUSE_ARGUMENTS_H
#define FS_FUSE_ARGUMENTS_H

#include "fs/store/store.h"

#include <fuse_opt.h>
#include <stdbool.h>

struct arguments {
    const char *store, *mount_point;
    bool wants_help, wants_version;
    bool in_foreground, single_threaded, is_read_only, auto_optimize;
    bool may_create, follows, syncs_changes, may_hide_files, has_source_name, refuses_acls;
    struct owner_override owner;
    unsigned idle_seconds, lease_seconds;
    unsigned max_threads;
    struct fuse_args fuse; /* what is left for libfuse; the caller frees it */
};

extern const char arguments_help[];

int arguments_parse(int argc, char **argv, struct arguments *arguments, struct error *error);
/* Adds the options that every mount has. `store` is canonical. */
int arguments_complete(struct arguments *arguments, const char *store);

#endif
