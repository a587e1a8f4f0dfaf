/* The slots behind vocab_attachment: values that are made once, by whoever first asks. */
#ifndef CODEC_ATTACHMENTS_H
#define CODEC_ATTACHMENTS_H

struct attachments;
struct vocab;

/* NULL if there is no memory. */
struct attachments *attachments_create(void);
/* Destroys the values too. `attachments` may be NULL. */
void attachments_destroy(struct attachments *attachments);
/* The value in the slot of `create`. Making one value does not hold up the users of another. */
void *attachments_get(struct attachments *attachments, const struct vocab *vocab,
                      void *(*create)(const struct vocab *), void (*destroy)(void *));

#endif
