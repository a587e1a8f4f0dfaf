/* A store's statistics in words, or as JSON. */
#ifndef FS_STORE_REPORT_H
#define FS_STORE_REPORT_H

#include "codec/buffer.h"
#include "fs/store/store.h"

void report_text(const struct store_stats *stats, struct buffer *out);
void report_json(const struct store_stats *stats, struct buffer *out);

#endif
