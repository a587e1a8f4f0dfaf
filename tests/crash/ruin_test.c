/* Ruins 4 KiB at every position of a cleanly closed store, aligned and not.
 *
 * Only the blocks that the stretch overlaps may be lost. Reads, searches and `scdc check` must all
 * tell exactly that, before and after a repair.
 */
#include "fs/store/contents.h"
#include "fs/store/disk/segment.h"
#include "fs/store/tree_view.h"
#include "tests/support/random.h"
#include "tests/support/stores.h"
#include "tests/support/testing.h"

#include <dirent.h>
#include <stdio.h>
#include <string.h>

enum {
    FILES = 12,
    PIECES_MAX = 64,
    STRETCH = 4096
};

/* A part of a file, and where its block's record lies. */
struct piece {
    size_t file;
    uint64_t plain_offset;
    uint32_t size;
    struct file_name segment;
    size_t start, end;
};

struct sound {
    struct path path;
    struct buffer contents[FILES];
    struct piece pieces[PIECES_MAX];
    size_t piece_count;
    struct buffer description, matches;
};

struct trial {
    const struct sound *sound;
    struct path path;
    const char *name; /* of the ruined file */
    size_t start, end;
    bool lost[FILES], any_lost;
};

#define give_up(trial, format, ...)                                                                \
    fail_now("%s ruined at %zu: " format, (trial)->name, (trial)->start, __VA_ARGS__)

static struct file_name user_name(size_t file)
{
    struct file_name name;
    snprintf(name.text, sizeof name.text, "folder/file-%c", (char)('a' + file));
    return name;
}

static int search(const char *store, struct buffer *out)
{
    struct path scdc = program_path("scdc");
    struct buffer err = {0};
    int status = program_run(
        (const char *[]){scdc.text, "grep", "--store", store, "-aw", "needle", NULL}, out, &err);
    buffer_free(&err);
    return status;
}

static void put_files(struct sound *sound, struct store *store, size_t first, size_t end)
{
    static const size_t sizes[] = {150000, 20, 3000, 9000, 700, 30000};
    struct random random = random_seeded(first);
    for (size_t i = first; i < end; i++) {
        buffer_printf(&sound->contents[i], "needle %zu\n", i);
        (i % 6 == 3 ? random_bytes : random_text)(&random, sizes[i % 6], &sound->contents[i]);
        stores_put(store, user_name(i).text, buffer_bytes(&sound->contents[i]));
    }
}

static void map_pieces(struct sound *sound, struct store *store, size_t file)
{
    struct tree_view *view;
    assert_ok(tree_view_take(store, stores_find(store, user_name(file).text), &view));
    const struct text_file *text = &view->nodes[0].text;
    for (size_t i = 0; i < text->piece_count; i++) {
        const struct text_block *block = text->pieces[i].block;
        assert_true(sound->piece_count < PIECES_MAX);
        sound->pieces[sound->piece_count++] =
            (struct piece){file,
                           text->pieces[i].plain_offset,
                           text->pieces[i].size,
                           folder_name(FILE_SEGMENT, segment_of(block)->number),
                           block->stored_offset - RECORD_FRAME,
                           block->stored_offset + block->stored_size};
    }
    tree_view_release(view);
}

/* Half is trained and indexed; half comes later, with words that only the checkpoint has. */
static int make_sound_store(void **state)
{
    static struct sound sound;
    sound.path = scratch_create_in_memory();
    struct store *store = stores_open(
        sound.path.text, (struct store_options){.access = STORE_CREATE, .segment_size = 64 * 1024});
    put_files(&sound, store, 0, FILES / 2);
    stores_optimize(store, true);
    put_files(&sound, store, FILES / 2, FILES);
    assert_ok(store_close(store));
    store = stores_open(sound.path.text, (struct store_options){.access = STORE_READ});
    for (size_t i = 0; i < FILES; i++)
        map_pieces(&sound, store, i);
    assert_ok(stores_describe(store, &sound.description));
    assert_ok(store_close(store));
    assert_ok(search(sound.path.text, &sound.matches));
    *state = &sound;
    return 0;
}

static void check_piece(struct trial *trial, struct store *store, const struct piece *piece)
{
    static uint8_t plain[BLOCK_PLAIN_MAX];
    bool hit = strcmp(piece->segment.text, trial->name) == 0 && piece->start < trial->end &&
               trial->start < piece->end;
    size_t got = 0;
    int code = store_read(store, stores_find(store, user_name(piece->file).text),
                          piece->plain_offset, piece->size, plain, &got);
    const uint8_t *wanted = trial->sound->contents[piece->file].data + piece->plain_offset;
    if (code ? code != -EDAMAGED || !hit : got != piece->size || memcmp(plain, wanted, got) != 0)
        give_up(trial, "reading %s gives %d", user_name(piece->file).text, code);
    trial->lost[piece->file] |= code != 0;
    trial->any_lost |= code != 0;
}

static void check_reads(struct trial *trial, enum store_access access)
{
    struct store *store;
    struct error error;
    if (store_open(trial->path.text, &(struct store_options){.access = access}, &store, &error))
        give_up(trial, "%s", error.text);
    for (size_t i = 0; i < trial->sound->piece_count; i++)
        check_piece(trial, store, &trial->sound->pieces[i]);
    if (!trial->any_lost) {
        struct buffer description = {0};
        assert_ok(stores_describe(store, &description));
        assert_string_equal(description.data, trial->sound->description.data);
        buffer_free(&description);
    }
    assert_ok(store_close(store));
}

/* A search that says nothing of damage has missed nothing. */
static void check_search(const struct trial *trial)
{
    struct buffer found = {0};
    int status = search(trial->path.text, &found);
    bool complete = strcmp((char *)found.data, (char *)trial->sound->matches.data) == 0;
    if (status == 2 ? !trial->any_lost : status != 0 || !complete)
        give_up(trial, "the search exits with %d and finds\n%s", status, found.data);
    for (size_t i = 0; i < FILES; i++) {
        if (!trial->lost[i] && !strstr((char *)found.data, user_name(i).text))
            give_up(trial, "the search misses %s", user_name(i).text);
    }
    buffer_free(&found);
}

/* Returns the exit status. */
static int run_check(const struct trial *trial, const char *option)
{
    struct path scdc = program_path("scdc");
    struct buffer out = {0}, err = {0};
    int status = program_run((const char *[]){scdc.text, "check", option, trial->path.text, NULL},
                             &out, &err);
    buffer_put(&out, err.data, err.size + 1);
    for (size_t i = 0; i < FILES; i++) {
        if (trial->lost[i] != (strstr((char *)out.data, user_name(i).text) != NULL))
            give_up(trial, "check %s is wrong about %s:\n%s", option, user_name(i).text, out.data);
    }
    if (status > 1 || (trial->any_lost && status == 0))
        give_up(trial, "check %s exits with %d:\n%s", option, status, out.data);
    buffer_free(&out);
    buffer_free(&err);
    return status;
}

static void run_trial(struct trial *trial, const struct buffer *original, bool with_zeros)
{
    struct buffer ruined = {0};
    buffer_put(&ruined, original->data, original->size);
    for (size_t i = trial->start; i < trial->end && i < ruined.size; i++)
        ruined.data[i] = with_zeros ? 0 : (uint8_t)~ruined.data[i];
    bool changed = memcmp(ruined.data, original->data, ruined.size) != 0;
    scratch_remove(trial->path.text);
    directory_copy(trial->sound->path.text, trial->path.text);
    file_write(path_join(trial->path.text, trial->name).text, buffer_bytes(&ruined));
    buffer_free(&ruined);

    check_reads(trial, STORE_READ);
    check_search(trial);
    if (run_check(trial, "--") != changed)
        give_up(trial, "check says %s", changed ? "nothing" : "something");
    run_check(trial, "--repair");
    if (run_check(trial, "--") != trial->any_lost)
        give_up(trial, "%s", "damage is left after the repair");
    check_reads(trial, STORE_WRITE);
}

/* Stretches start every `step` bytes from `first`, which may lie before the file. */
static void ruin_everywhere(const struct sound *sound, long first, long step, bool with_zeros)
{
    struct path path = scratch_create_in_memory();
    struct buffer original = {0};
    struct dirent **names;
    int count = scandir(sound->path.text, &names, NULL, alphasort), losses = 0;
    for (int i = 0; i < count; i++) {
        const char *name = names[i]->d_name;
        buffer_clear(&original);
        if (name[0] != '.')
            file_read(path_join(sound->path.text, name).text, &original);
        for (long at = first; original.size && at < (long)original.size; at += step) {
            struct trial trial = {sound, path, name, (size_t)(at < 0 ? 0 : at),
                                  .end = (size_t)(at + STRETCH)};
            run_trial(&trial, &original, with_zeros);
            losses += trial.any_lost;
        }
        free(names[i]);
    }
    free(names);
    buffer_free(&original);
    assert_true(losses > 10);
}

static void a_zeroed_page_costs_only_its_blocks(void **state)
{
    ruin_everywhere(*state, 0, STRETCH, true);
}

static void an_unaligned_stretch_costs_only_its_blocks(void **state)
{
    struct random random = random_seeded(1);
    ruin_everywhere(*state, 1 + (long)random_below(&random, STRETCH - 1) - STRETCH, STRETCH, false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_zeroed_page_costs_only_its_blocks),
        cmocka_unit_test(an_unaligned_stretch_costs_only_its_blocks),
    };
    return cmocka_run_group_tests(tests, make_sound_store, NULL);
}
