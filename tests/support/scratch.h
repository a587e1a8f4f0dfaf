/* Scratch directories, plain files and child programs for cmocka tests.
 *
 * Whatever goes wrong here fails the running test.
 */
#ifndef TESTS_SUPPORT_SCRATCH_H
#define TESTS_SUPPORT_SCRATCH_H

#include "codec/buffer.h"

/* A path by value, so that nothing needs freeing. */
struct path {
    char text[1024];
};

struct path path_join(const char *directory, const char *name);
/* The program of this name in $SCDC_BUILD, or in build/. */
struct path program_path(const char *name);

/* A new empty directory. All of them are removed when the process exits. */
struct path scratch_create(void);
/* The same in memory, where there is /dev/shm: for tests that open and sync thousands of small
 * stores. Page faults would be most of their work, so it also makes the process keep its freed
 * memory and do without huge pages. */
struct path scratch_create_in_memory(void);
/* Removes a tree, if it exists, without entering other filesystems. */
void scratch_remove(const char *path);

void file_write(const char *path, struct bytes contents);
/* Replaces the contents of `out`. */
void file_read(const char *path, struct buffer *out);
/* Copies the files of a flat directory, such as a store, to a new one. */
void directory_copy(const char *from, const char *to);
/* The sum of the sizes of the files in a flat directory. */
uint64_t directory_size(const char *path);

/* Runs a program, found on the PATH, and returns its exit status. `out` and `err` get what it
 * printed, followed by a NUL that their size leaves out; with NULL it goes to the test's own
 * stream. A signal, a sanitizer report or two minutes without an end fail the test. */
int program_run(const char *const *argv, struct buffer *out, struct buffer *err);

#endif
