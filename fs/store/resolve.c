/* Follows a path, for the commands that work on a store with no kernel to do it. */
#include "fs/store/names.h"

#include "fs/store/core/core.h"
#include "fs/store/tree/node.h"

struct path_walk {
    const struct tree *tree;
    const struct inode *at;
    struct inode scratch;
    unsigned links_left;
};

static int go_to(struct path_walk *walk, uint64_t node)
{
    const struct inode *inode = node_find(walk->tree, node, &walk->scratch);
    if (inode)
        walk->at = inode;
    return inode ? 0 : -ENOENT;
}

static int step(struct path_walk *walk, struct bytes name)
{
    if (name.size == 2 && memcmp(name.data, "..", 2) == 0)
        return walk->at->ino == STORE_ROOT ? -EXDEV : go_to(walk, walk->at->parent);
    if (!name.size || (name.size == 1 && name.data[0] == '.'))
        return 0;
    uint64_t child;
    int result = node_find_child(walk->tree, walk->at->ino, name, &child);
    return result ? result : go_to(walk, child);
}

/* Recurses once for each symbolic link, of which there are at most `links_left`. */
static int walk_path(struct path_walk *walk, const char *path, bool follow_last)
{
    while (*path) {
        struct bytes name = {(const uint8_t *)path, strcspn(path, "/")};
        path += name.size;
        bool has_slash = *path == '/';
        path += strspn(path, "/");
        uint64_t directory = walk->at->ino;
        int result = step(walk, name);
        if (!result && S_ISLNK(walk->at->mode) && (has_slash || follow_last)) {
            const char *target = walk->at->target;
            go_to(walk, directory);
            result = *target == '/'            ? -EXDEV
                     : walk->links_left-- == 0 ? -ELOOP
                                               : walk_path(walk, target, true);
        }
        if (result || (has_slash && !S_ISDIR(walk->at->mode)))
            return result ? result : -ENOTDIR;
    }
    return 0;
}

int store_resolve(struct store *store, const char *path, bool follow_last, struct stat *status)
{
    enum {
        LINKS_FOLLOWED_MAX = 40
    };
    state_read(store);
    struct path_walk walk = {&store->tree, tree_find(&store->tree, STORE_ROOT),
                             .links_left = LINKS_FOLLOWED_MAX};
    int result = walk_path(&walk, path, follow_last);
    if (!result)
        core_status(store, walk.at, status);
    state_unlock(store);
    return result;
}
