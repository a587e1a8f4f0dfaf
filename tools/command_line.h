/* The command line of a subcommand other than grep and query, whose parser the daemon shares.
 * Options are long, and may stand among the operands. An abbreviation that fits several means the
 * first of them, so that an option added at the end takes none away. */
#ifndef TOOLS_COMMAND_LINE_H
#define TOOLS_COMMAND_LINE_H

#include <stdbool.h>
#include <stddef.h>

enum {
    COMMAND_OPTIONS_MAX = 6
};

struct command_option {
    const char *name;
    const char *value_name; /* for "--NAME needs ..."; NULL if it takes no value */
};

struct command_syntax {
    const char *help;
    struct command_option options[COMMAND_OPTIONS_MAX]; /* besides -h and --help */
    const char *operands;                               /* for "expected ..." */
    int operand_count;
    bool takes_more; /* operands than that */
};

struct command_value {
    const char *name;  /* of the option, in full */
    const char *value; /* empty for a flag */
};

struct command_line {
    const struct command_syntax *syntax;
    char **argv;                  /* all of it, from the subcommand's name on */
    struct command_value *values; /* in the order given */
    size_t value_count;
    char **operands;
    int operand_count;
};

/* The last value of an option, which is empty for a flag; NULL if it is not given. */
const char *command_line_value(const struct command_line *line, const char *name);

/* Sets `*number` if the option is given. Prints a mistake, and then returns EXIT_TROUBLE. */
int command_line_number(const struct command_line *line, const char *name, unsigned least,
                        unsigned most, unsigned *number);

/* Parses the arguments and calls `run`, unless they ask for help or hold a mistake, which it
 * prints. Returns the exit status, as `run` does. */
int command_line_run(int argc, char **argv, const struct command_syntax *syntax,
                     int (*run)(const struct command_line *line));

#endif
