/* libscdc: compresses text in blocks that decode by range, over a trained vocabulary.
 *
 * Link with `pkg-config --libs scdc`. Train a vocabulary on a sample of the text, save it, and
 * encode the text block by block. A block decodes only with the vocabulary that encoded it. Neither
 * carries a checksum: bytes that were changed give -EBADMSG or wrong text, but never a crash. The
 * formats are those of scdcfs, and will stay readable.
 *
 * Functions that return int give 0 or a negative errno, and -ENOMEM if memory runs out. Threads may
 * share a vocabulary, but not a trainer or a coder. The destroy functions accept NULL.
 */
#ifndef SCDC_H
#define SCDC_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Goes up when something is added to this header. Nothing in it is ever changed or removed. */
#define SCDC_API_VERSION 1

/* The most text in one block, and the most bytes that a block of `size` bytes of text takes. */
#define SCDC_BLOCK_MAX 65536
#define SCDC_ENCODE_BOUND(size) ((size) + 32)

struct scdc_trainer;
struct scdc_vocab;
struct scdc_coder;

/* The SCDC_API_VERSION of the library that is running. */
int scdc_api_version(void);

int scdc_trainer_create(struct scdc_trainer **trainer);
void scdc_trainer_destroy(struct scdc_trainer *trainer);
/* Adds text of any size to the sample. What is not text is ignored, and so is everything once the
 * sample is full, which takes about 160 MiB. */
int scdc_trainer_add(struct scdc_trainer *trainer, const void *text, size_t size);
/* Trains on the sample, which may be empty, in at most 800 MiB. -EINVAL the second time. */
int scdc_trainer_finish(struct scdc_trainer *trainer, struct scdc_vocab **vocab);

/* Gives the vocabulary's bytes, which the caller frees with free(). */
int scdc_vocab_save(const struct scdc_vocab *vocab, void **saved, size_t *size);
/* -EBADMSG if the bytes are not a saved vocabulary. */
int scdc_vocab_load(const void *saved, size_t size, struct scdc_vocab **vocab);
void scdc_vocab_destroy(struct scdc_vocab *vocab);

/* One thread's working memory. The vocabulary must outlive it. */
int scdc_coder_create(struct scdc_vocab *vocab, struct scdc_coder **coder);
void scdc_coder_destroy(struct scdc_coder *coder);

/* How many of these bytes the next block should take: all if they fit, else whole lines. */
size_t scdc_block_cut(const void *text, size_t size);
/* Encodes 1 to SCDC_BLOCK_MAX bytes of any kind; -EINVAL for another size. -ENOBUFS if the block
 * does not fit in `capacity` bytes. */
int scdc_encode(struct scdc_coder *coder, const void *text, size_t size, void *block,
                size_t capacity, size_t *block_size);
/* The size of the text in a block. */
int scdc_plain_size(const void *block, size_t block_size, size_t *size);
/* Writes bytes [offset, offset + size) of a block's text to `text`, decoding little else. -ERANGE
 * if the text ends before that. */
int scdc_decode(struct scdc_coder *coder, const void *block, size_t block_size, size_t offset,
                size_t size, void *text);

#ifdef __cplusplus
}
#endif

#endif
