/* Turns a command's paths into searches.
 *
 * What is in a store is left to the store's own search, with all below it. Other directories are
 * walked here, in bytewise name order, and their files become streams.
 */
#ifndef TOOLS_CLIENT_OPERANDS_H
#define TOOLS_CLIENT_OPERANDS_H

#include "tools/client/queue.h"

/* With no paths in the queue's options, takes the current directory. */
void operands_search(struct search_queue *queue);

#endif
