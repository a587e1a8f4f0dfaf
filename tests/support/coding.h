/* Training, encoding and decoding for tests of the codec. Each fails the test on any error. */
#ifndef TESTS_SUPPORT_CODING_H
#define TESTS_SUPPORT_CODING_H

#include "codec/block.h"
#include "tests/support/random.h"

struct vocab *coding_train(struct bytes text);
/* What a mount would get from the saved form of `vocab`, growth included. */
struct vocab *coding_reload(const struct vocab *vocab);

/* Replaces `stored` by one block, and checks that it decodes to `plain`. */
struct block coding_round_trip(struct block_coder *coder, struct vocab *vocab, unsigned options,
                               struct bytes plain, struct buffer *stored);
/* The same for text of any size. Returns the size of its blocks. */
size_t coding_stored_size(struct vocab *vocab, bool grow, struct bytes text);

/* Each appends exactly `size` bytes. */

/* Lines of a server's log, with times, UUIDs and hashes. */
void coding_log_text(struct random *random, size_t size, struct buffer *out);
/* A table or a log whose columns are of random kinds: counters, measurements, rare jumps, leading
 * zeros, digits inside words, and runs that are too long for a number. */
void coding_number_text(struct random *random, size_t size, struct buffer *out);
/* Pieces that strain a tokenizer: long runs, lone spaces, broken and unusual UTF-8. */
void coding_awkward_text(struct random *random, size_t size, struct buffer *out);

#endif
