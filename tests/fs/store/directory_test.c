#include "fs/store/tree/directory.h"

#include "fs/store/tree/tree.h"
#include "tests/support/random.h"
#include "tests/support/testing.h"

#include <stdio.h>

enum {
    NAMES = 700
};

/* Name number i belongs to inodes[i]. */
struct model {
    struct directory *directory;
    struct inode inodes[NAMES];
    char names[NAMES][STORE_NAME_MAX + 1];
    size_t made[NAMES]; /* when; 0: it is not there */
    size_t clock, count;
};

static void toggle(struct model *model, size_t i)
{
    struct bytes name = bytes_of_string(model->names[i]);
    struct inode *wanted = model->made[i] ? &model->inodes[i] : NULL;
    const struct entry *entry = directory_find(model->directory, name);
    assert_ptr_equal(entry ? entry->inode : NULL, wanted);
    assert_ptr_equal(directory_remove(&model->directory, name), wanted);
    if (!wanted)
        directory_add(&model->directory, name)->inode = &model->inodes[i];
    model->made[i] = wanted ? 0 : ++model->clock;
    model->count = wanted ? model->count - 1 : model->count + 1;
}

static void assert_in_order_of_making(const struct model *model)
{
    size_t position = 0, count = 0, last_made = 0;
    for (const struct entry *entry; (entry = directory_next(model->directory, &position));
         count++) {
        size_t i = (size_t)(entry->inode - model->inodes);
        assert_string_equal(entry->name, model->names[i]);
        assert_true(model->made[i] > last_made);
        last_made = model->made[i];
    }
    assert_int_equal(count, model->count);
    assert_int_equal(directory_count(model->directory), count);
    assert_int_equal(model->directory == NULL, count == 0);
}

static void names_are_kept_in_order_while_a_directory_grows_and_shrinks(void **state)
{
    (void)state;
    struct random random = random_seeded(1);
    struct model *model = calloc(1, sizeof *model);
    assert_non_null(model);
    for (size_t i = 0; i < NAMES; i++)
        snprintf(model->names[i], sizeof *model->names, "%0*zu", (int)(i % STORE_NAME_MAX) + 1, i);
    for (size_t round = 0; round < 40; round++) {
        size_t aim = round % 4 == 3 ? 0 : random_below(&random, round % 2 ? 8 : NAMES);
        while (model->count != aim) {
            size_t i = random_below(&random, NAMES);
            if ((model->made[i] != 0) == (model->count > aim))
                toggle(model, i);
        }
        assert_in_order_of_making(model);
        for (size_t i = random_below(&random, NAMES), turn = 0; turn < 2000; turn++)
            toggle(model, (i + turn % 2) % NAMES);
        assert_in_order_of_making(model);
    }
    directory_destroy(model->directory);
    free(model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_are_kept_in_order_while_a_directory_grows_and_shrinks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
