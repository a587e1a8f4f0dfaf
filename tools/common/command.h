/* The subcommands of scdc, and what they share.
 *
 * A subcommand gets its own name as argv[0], answers --help, and returns the exit status.
 */
#ifndef TOOLS_COMMON_COMMAND_H
#define TOOLS_COMMON_COMMAND_H

#include "fs/store/store.h"

enum {
    EXIT_DAMAGE = 1,
    EXIT_TROUBLE = 2
};

int command_backup(int argc, char **argv);
int command_cat(int argc, char **argv);
int command_check(int argc, char **argv);
int command_codes(int argc, char **argv);
int command_extract(int argc, char **argv);
int command_grep(int argc, char **argv);
int command_import(int argc, char **argv);
int command_optimize(int argc, char **argv);
int command_query(int argc, char **argv);
int command_snapshot(int argc, char **argv);
int command_stat(int argc, char **argv);
int command_umount(int argc, char **argv);

/* Prints "scdc: ", the sentence and a newline to standard error, with control characters escaped,
 * and returns EXIT_TROUBLE. */
int complain(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* The exit status for 0 or a negative errno. */
int exit_status_of(int code);
/* The exit status that stands for both: other trouble outranks damage. */
int exit_status_worse(int status, int other);

/* store_open, with its notices and its failure printed. */
int command_open_store(const char *path, struct store_options options, struct store **store);
/* In place of store_close, for a store that was only read by a command that is about to exit. The
 * kernel frees its memory much faster. */
void command_leave_store(struct store *store);

#endif
