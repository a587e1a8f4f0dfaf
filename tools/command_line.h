/* The command line of a subcommand other than grep and query, whose parser the daemon shares.
 *
 * Besides -h and --help, such a command has at most one flag and one option with a value. Options
 * may stand among the operands.
 */
#ifndef TOOLS_COMMAND_LINE_H
#define TOOLS_COMMAND_LINE_H

#include <stdbool.h>

struct command_syntax {
    const char *help;
    const char *flag;       /* its long name, or NULL */
    const char *setting;    /* the long name of the option with a value, or NULL */
    const char *value_name; /* for "--SETTING needs ..." */
    const char *operands;   /* for "expected ..." */
    int operand_count;
    bool takes_more; /* operands than that */
};

struct command_line {
    bool has_flag;
    const char *value; /* NULL if the option is not given */
    char **operands;
    int operand_count;
};

/* Parses the arguments and calls `run`, unless they ask for help or hold a mistake, which it
 * prints. Returns the exit status, as `run` does. */
int command_line_run(int argc, char **argv, const struct command_syntax *syntax,
                     int (*run)(const struct command_line *line));

#endif
