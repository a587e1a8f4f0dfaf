#include "tests/support/twins.h"

#include "fs/store/attributes.h"
#include "fs/store/contents.h"
#include "tests/support/patterns.h"
#include "tests/support/testing.h"

#include <string.h>
#include <sys/stat.h>

const char *const twins_names[TWINS_COUNT] = {
    "small/awkward.txt",
    "small/deep/empty",
    "small/deep/noise.bin",
    "small/deep/short.log",
    "small/mixed.log",
    "small/prose.txt",
    "small/z é.txt",
    "large",
    "long",
};

static void make_contents(size_t file, struct random *random, struct buffer *out)
{
    static const struct {
        size_t prose, awkward, noise;
    } recipes[TWINS_COUNT] = {{0, 1200, 0}, {0, 0, 0},         {0, 0, 400},
                              {40, 0, 0},   {900, 400, 0},     {3500, 0, 0},
                              {600, 0, 0},  {140000, 2000, 0}, {90000, 0, 0}};
    random_text(random, recipes[file].prose, out);
    patterns_awkward_text(random, recipes[file].awkward, out);
    random_bytes(random, recipes[file].noise, out);
    /* glibc takes some sequences that start with these bytes for characters beyond Unicode. */
    for (size_t i = 0; recipes[file].noise && i < out->size; i++)
        if (out->data[i] >= 0xf4 || out->data[i] == 0xed)
            out->data[i] = 0xff;
    for (size_t i = 2000; file == TWINS_LONG && i < 80000; i++)
        if (out->data[i] == '\n')
            out->data[i] = ' ';
}

static void write_plain(struct twins *twins, size_t file)
{
    assert_ok(buffer_status(&twins->contents[file]));
    file_write(path_join(twins->plain.text, twins_names[file]).text,
               buffer_bytes(&twins->contents[file]));
}

void twins_fill(struct twins *twins, struct random *random)
{
    assert_ok(mkdir(path_join(twins->plain.text, "small").text, 0755));
    assert_ok(mkdir(path_join(twins->plain.text, "small/deep").text, 0755));
    /* The order decides which text the first vocabulary is trained on. */
    size_t first = random_below(random, TWINS_COUNT);
    for (size_t i = 0; i < TWINS_COUNT; i++) {
        size_t file = (first + i) % TWINS_COUNT;
        make_contents(file, random, &twins->contents[file]);
        stores_put(twins->store, twins_names[file], buffer_bytes(&twins->contents[file]));
        write_plain(twins, file);
    }
}

static void resize(struct buffer *contents, size_t size)
{
    while (contents->size < size && !contents->failed)
        buffer_put_u8(contents, 0);
    contents->size = size;
}

static void edit(struct twins *twins, size_t file, struct random *random)
{
    struct buffer *contents = &twins->contents[file], text = {0};
    uint64_t ino = stores_find(twins->store, twins_names[file]);
    size_t kind = random_below(random, 10), offset = contents->size;
    if (kind == 0) {
        resize(contents, offset - random_below(random, offset / 8));
        struct stat wanted = {.st_size = (off_t)contents->size};
        assert_ok(store_setattr(twins->store, ino, SET_SIZE, &wanted, NULL));
        return;
    }
    if (kind == 1)
        offset += random_below(random, 20);
    else if (kind < 6)
        offset = random_below(random, offset);
    (random_below(random, 4) ? random_text
                             : patterns_awkward_text)(random, 1 + random_below(random, 90), &text);
    assert_ok(store_write(twins->store, ino, offset, buffer_bytes(&text)));
    if (contents->size < offset + text.size)
        resize(contents, offset + text.size);
    assert_ok(buffer_status(contents));
    memcpy(contents->data + offset, text.data, text.size);
    if (random_below(random, 4))
        assert_ok(store_flush(twins->store, ino));
    buffer_free(&text);
}

void twins_edit(struct twins *twins, struct random *random)
{
    for (size_t file = 0; file < TWINS_COUNT; file++) {
        for (size_t edits = random_below(random, 10); edits > 0; edits--)
            edit(twins, file, random);
        write_plain(twins, file);
    }
}

void twins_free(struct twins *twins)
{
    for (size_t file = 0; file < TWINS_COUNT; file++)
        buffer_free(&twins->contents[file]);
}
