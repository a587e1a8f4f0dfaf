/* The search service: the user.scdc.grep and user.scdc.query attributes, and the search ioctl.
 *
 * Each function that takes a request replies to it, now or later from a thread of its own, so that
 * long searches do not use up the threads that serve reads.
 */
#ifndef FS_FUSE_SEARCH_SERVICE_H
#define FS_FUSE_SEARCH_SERVICE_H

#include "codec/buffer.h"
#include "fs/fuse/search/caller.h"

#include <fuse_lowlevel.h>

struct search_service;

/* Starts a thread that prepares for the first search, so call it after any fork. */
int search_service_create(struct store *store, struct search_service **created);
/* Ends the searches that still run. Called while their requests can still be answered. */
void search_service_destroy(struct search_service *service);

/* Who sent a request that is not answered yet. Free it with caller_free. */
struct caller search_service_identify(const struct search_service *service, fuse_req_t request);

/* Answers getxattr for a name under "user.scdc.", other than user.scdc.stat. */
void search_service_getxattr(struct search_service *service, fuse_req_t request, uint64_t ino,
                             const char *name, size_t size);
/* Answers an ioctl on a handle that is open for reading; ENOTTY if it is no search command.
 * `handle` tells open files apart. */
void search_service_ioctl(struct search_service *service, fuse_req_t request, uint64_t ino,
                          uint64_t handle, unsigned command, struct bytes input,
                          size_t output_size);
/* Ends the search on a handle that is being closed, if there is one. */
void search_service_release(struct search_service *service, uint64_t handle);

#endif
