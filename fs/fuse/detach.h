/* Puts the daemon in the background. It forks before the store is opened, since a writer's lease
 * has a thread and names its process, and keeps the caller waiting until the mount is ready. */
#ifndef FS_FUSE_DETACH_H
#define FS_FUSE_DETACH_H

/* Returns in the child only, with a descriptor for detach_finish, or a negative errno. The parent
 * exits with 0 at detach_finish, or else with the child's status. */
int detach_begin(void);
/* Leaves the terminal, the working directory and the standard streams. */
void detach_finish(int parent);

#endif
