/* The subcommands of scdc, and what they share.
 *
 * A subcommand gets its own name as argv[0], answers --help, and returns the exit status.
 */
#ifndef TOOLS_COMMAND_H
#define TOOLS_COMMAND_H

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
int command_stat(int argc, char **argv);
int command_umount(int argc, char **argv);

/* Prints "scdc: ", the sentence and a newline to standard error, with control characters escaped,
 * and returns EXIT_TROUBLE. */
int complain(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* The exit status for 0 or a negative errno. */
int exit_status_of(int code);

/* The command line of a subcommand with at most one flag. */
struct usage_rules {
    const char *help;
    const char *flag;     /* its long name; may be NULL */
    const char *operands; /* their names, for the message if some are missing */
    int operand_count;
};

/* Returns the operands, or NULL with `*status` set after --help or a mistake. */
char **command_parse(int argc, char **argv, const struct usage_rules *rules, bool *has_flag,
                     int *status);

/* store_open, with its notices and its failure printed. */
int command_open_store(const char *path, struct store_options options, struct store **store);

/* Shows how far long work has come, if standard error is a terminal. `total` may be 0. */
void progress_show(const char *activity, uint64_t done, uint64_t total);
void progress_clear(void);

#endif
