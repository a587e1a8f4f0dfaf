#include "fs/store/disk/generation.h"

#include "codec/cursor.h"
#include "fs/os/cores.h"
#include "fs/store/disk/guarded.h"

#include <stdlib.h>

static struct generation *generation_new(uint64_t number)
{
    struct generation *generation = calloc(1, sizeof *generation);
    if (generation) {
        generation->number = number;
        generation->references = 1;
    }
    return generation;
}

static void generation_destroy(struct generation *generation)
{
    vocab_destroy(generation->vocab);
    buffer_free(&generation->unbuilt);
    folder_unmap(&generation->file);
    free(generation);
}

static int write_file(const struct folder *folder, struct generation *generation)
{
    struct header header = folder_header(folder, FILE_VOCABULARY, generation->number);
    struct buffer payload = {0}, file = {0};
    buffer_put_u64(&payload, generation->trained_text);
    int result = vocab_save(generation->vocab, &payload);
    if (!result)
        result = buffer_status(&payload);
    if (!result)
        result = guarded_wrap(&header, buffer_bytes(&payload), &file);
    if (!result)
        result = folder_write(folder, FILE_VOCABULARY, generation->number, buffer_bytes(&file));
    if (!result)
        result = folder_map(folder, FILE_VOCABULARY, generation->number, &generation->file);
    generation->digest = guarded_digest(buffer_bytes(&payload));
    buffer_free(&payload);
    buffer_free(&file);
    return result;
}

int generation_create(const struct folder *folder, uint64_t number, struct vocab *vocab,
                      uint64_t trained_text, struct generation **generation)
{
    struct generation *made = generation_new(number);
    if (!made) {
        vocab_destroy(vocab);
        return -ENOMEM;
    }
    made->vocab = vocab;
    made->trained_text = trained_text;
    made->logged_size = vocab_trained_size(vocab);
    int result = write_file(folder, made);
    if (result)
        generation_destroy(made);
    else
        *generation = made;
    return result;
}

int generation_read(const struct folder *folder, uint64_t number, struct bytes file,
                    struct generation **generation)
{
    struct header header = folder_header(folder, FILE_VOCABULARY, number);
    struct guarded guarded;
    int result = guarded_unwrap(file, &header, &guarded);
    if (result)
        return result;
    struct generation *made = generation_new(number);
    if (!made) {
        buffer_free(&guarded.payload);
        return -ENOMEM;
    }
    struct cursor cursor = cursor_over(buffer_bytes(&guarded.payload));
    made->trained_text = cursor_u64(&cursor);
    made->unbuilt = guarded.payload;
    made->digest = guarded.digest;
    made->healed = guarded.healed;
    made->file = file;
    *generation = made;
    return 0;
}

int generation_build(struct generation *generation)
{
    if (generation->vocab)
        return 0;
    struct cursor cursor = cursor_over(buffer_bytes(&generation->unbuilt));
    cursor_u64(&cursor);
    int result = vocab_load_in_parallel(cursor_bytes(&cursor, cursor.left), cores_run_both,
                                        &generation->vocab);
    buffer_free(&generation->unbuilt);
    if (!result)
        generation->logged_size = vocab_size(generation->vocab);
    return result;
}

int generation_grow(struct generation *generation, struct bytes growth)
{
    int result = vocab_load_growth(generation->vocab, growth);
    if (result)
        return result;
    generation->logged_size = vocab_size(generation->vocab);
    generation->growth_bytes += growth.size;
    return 0;
}

struct generation *generation_hold(struct generation *generation)
{
    if (generation)
        generation->references++;
    return generation;
}

void generation_release(struct generation *generation)
{
    if (generation && --generation->references == 0)
        generation_destroy(generation);
}
