#include "tools/command_line.h"

#include "tools/common/command.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

/* Above all characters, so that `optopt` tells a long option from a short one. */
enum {
    OPTION_HELP = 256,
    OPTION_FIRST
};

static int next_option(int argc, char **argv, const struct command_syntax *syntax)
{
    struct option options[COMMAND_OPTIONS_MAX + 2] = {{"help", no_argument, NULL, OPTION_HELP}};
    for (int i = 0; i < COMMAND_OPTIONS_MAX && syntax->options[i].name; i++)
        options[i + 1] =
            (struct option){syntax->options[i].name,
                            syntax->options[i].value_name ? required_argument : no_argument, NULL,
                            OPTION_FIRST + i};
    /* The colon keeps getopt from printing the user's bytes as they are. */
    return getopt_long(argc, argv, ":h", options, NULL);
}

/* Says what is wrong with the option that getopt has just refused. */
static int refuse_option(char **argv, const struct command_syntax *syntax)
{
    if (!optopt)
        return complain("unknown option %s; try scdc %s --help", argv[optind - 1], argv[0]);
    if (optopt < OPTION_HELP)
        return complain("unknown option -%c; try scdc %s --help", optopt, argv[0]);
    struct command_option option = optopt == OPTION_HELP ? (struct command_option){"help", NULL}
                                                         : syntax->options[optopt - OPTION_FIRST];
    return option.value_name ? complain("--%s needs %s", option.name, option.value_name)
                             : complain("--%s takes no value", option.name);
}

const char *command_line_value(const struct command_line *line, const char *name)
{
    for (int i = 0; i < COMMAND_OPTIONS_MAX && line->syntax->options[i].name; i++)
        if (strcmp(line->syntax->options[i].name, name) == 0)
            return line->values[i];
    return NULL;
}

int command_line_run(int argc, char **argv, const struct command_syntax *syntax,
                     int (*run)(const struct command_line *line))
{
    struct command_line line = {.syntax = syntax};
    for (int option; (option = next_option(argc, argv, syntax)) != -1;) {
        if (option == 'h' || option == OPTION_HELP) {
            fputs(syntax->help, stdout);
            return 0;
        }
        if (option < OPTION_FIRST)
            return refuse_option(argv, syntax);
        line.values[option - OPTION_FIRST] = optarg ? optarg : "";
    }
    line.operands = argv + optind;
    line.operand_count = argc - optind;
    if (line.operand_count < syntax->operand_count ||
        (line.operand_count > syntax->operand_count && !syntax->takes_more))
        return complain("expected %s; try scdc %s --help", syntax->operands, argv[0]);
    return run(&line);
}
