/* The path that a tree walk has reached, and the names under which it met files with several. */
#ifndef TOOLS_TRANSFER_TRAIL_H
#define TOOLS_TRANSFER_TRAIL_H

#include "codec/buffer.h"

#include <sys/stat.h>

/* How deep import and extract descend. Each level takes a descriptor and a stack frame. */
enum {
    TRAIL_DEPTH_MAX = 4096
};

/* Start it zeroed. */
struct trail {
    struct buffer path;
    unsigned depth;
    void *marks; /* a tsearch tree */
};

void trail_free(struct trail *trail);
/* The names entered so far, joined by slashes; empty at the top. */
const char *trail_path(const struct trail *trail);
/* What goes between the tree's own name and trail_path in a message. */
const char *trail_joint(const struct trail *trail);
int trail_enter(struct trail *trail, const char *name);
void trail_leave(struct trail *trail);

/* Remembers a copy of `size` bytes for the file with this device and inode number. */
int trail_mark(struct trail *trail, const struct stat *file, const void *value, size_t size);
/* What was remembered for the file, or NULL. */
const void *trail_recall(const struct trail *trail, const struct stat *file);

/* The names in an open directory, in bytewise order, without "." and "..". */
struct names {
    char **items;
    size_t count, capacity;
};

/* Free the names, which start zeroed, even after a failure. */
int trail_list(int dir, struct names *names);
void trail_free_names(struct names *names);

/* Lets the process open as many descriptors as it may. */
void trail_raise_file_limit(void);

#endif
